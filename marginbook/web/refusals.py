"""Turns a refusal into an answer: JSON under /api, and a page anywhere else."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from marginbook import LedgerBusyError, MarginbookError, NotFoundError, UsageError
from marginbook.web.frame import asked_frame, bare_frame
from marginbook.web.rendering import render

REFUSALS = HTTPException, RequestValidationError, MarginbookError


def refuse(request: Request, error: Exception, *, admitted: bool = True) -> Response:
    """A visitor who is not `admitted` learns nothing of the ledger."""
    status, message = _reason(error)
    response: Response
    if request.scope["path"].startswith("/api/"):
        response = JSONResponse({"detail": message}, status)
    else:
        frame = asked_frame(request) if admitted else bare_frame(request)
        too_early = frame.looks_back and isinstance(error, NotFoundError)
        title = "Not recorded yet" if too_early else HTTPStatus(status).phrase.capitalize()
        context = {"message": message, "too_early": too_early, "failed": status == 500}
        response = render("refusal", status, frame, title=title, **context)
    if isinstance(error, HTTPException):
        response.headers.update(error.headers or {})
    return response


def _reason(error: Exception) -> tuple[int, str]:
    match error:
        case HTTPException(status_code=404, detail="Not Found"):
            return 404, "There is nothing at this address."
        case HTTPException(status_code=405):
            return 405, "The audit browser only reads. Use GET."
        case HTTPException():
            return error.status_code, error.detail
        case RequestValidationError():
            return 400, " ".join(map(_fault, error.errors()))
        case NotFoundError():
            return 404, str(error)
        case UsageError():
            return 400, str(error)
        case LedgerBusyError():
            return 503, str(error)
    return 500, str(error)


def _fault(fault: Mapping[str, Any]) -> str:
    name = fault["loc"][-1]
    if fault["type"] == "extra_forbidden":
        return f"There is no parameter {name!r} here."
    if fault["type"] == "missing":
        return f"The parameter {name!r} is missing."
    return f"The parameter {name!r}: {fault['msg'].removeprefix('Value error, ')}."
