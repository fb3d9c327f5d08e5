"""Runs the audit replay and shows its result."""

import hmac
import secrets
import threading
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from marginbook import Ledger, Verification
from marginbook.web.frame import asked_frame
from marginbook.web.parameters import Moment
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
        self._verdict: Verification | None = None

    def run(self, ticket: str) -> Verification | None:
        """The verdict, or None if the ticket is not ours. Who comes during a run shares it."""
        if not hmac.compare_digest(ticket.encode(), self.ticket.encode()):
            return None
        stale = self._verdict
        with self._running:
            if self._verdict is stale:
                self._verdict = self._ledger.verify()
            return self._verdict


class VerifyQuery(Moment):
    ticket: str = ""


@router.get("/verify")
def verify(request: Request, query: Annotated[VerifyQuery, Query()]) -> Response:
    verifier: Verifier = request.app.state.verifier
    # It is not a Page: a ledger too damaged to give its status must still get its verdict.
    result = verifier.run(query.ticket)
    return render("verify", 200, asked_frame(request), result=result, ticket=verifier.ticket)
