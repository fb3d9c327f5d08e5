"""Runs the audit replay and shows its result."""

import hmac
import secrets
import threading
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response

from marginbook import Ledger, Verification
from marginbook.web.parameters import Parameters
from marginbook.web.rendering import render

router = APIRouter()


class Verifier:
    """A replay is heavy. So one runs at a time, and only for a ticket from one of our pages,
    which another site cannot read.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.ticket = secrets.token_urlsafe()
        self._ledger = ledger
        self._running = threading.Lock()

    def run(self, ticket: str) -> Verification | None:
        """The verdict, or None if the ticket is not ours."""
        if not hmac.compare_digest(ticket.encode(), self.ticket.encode()):
            return None
        if not self._running.acquire(blocking=False):
            raise HTTPException(409, "A verification is under way. Try again when it has ended.")
        try:
            return self._ledger.verify()
        finally:
            self._running.release()


class VerifyQuery(Parameters):
    ticket: str = ""


@router.get("/verify")
def verify(request: Request, query: Annotated[VerifyQuery, Query()]) -> Response:
    verifier: Verifier = request.app.state.verifier
    # It is not a Page: a ledger too damaged to give its status must still get its verdict.
    result = verifier.run(query.ticket)
    return render("verify", 200, result=result, ticket=verifier.ticket)
