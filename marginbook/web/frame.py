"""What every page has around its content: the moment shown, and links that keep it."""

from dataclasses import dataclass, replace

from fastapi import Request

from marginbook import Ledger, MarginbookError, Status, UsageError
from marginbook.web.links import Links, address


@dataclass(frozen=True, slots=True)
class Frame:
    """`subject` is the page's query, less its moment and its place among the pages."""

    links: Links
    path: str
    subject: dict[str, str]
    status: Status | None = None
    latest: int = 0

    @property
    def is_behind(self) -> bool:
        return self.status is not None and self.status.position < self.latest

    @property
    def looks_back(self) -> bool:
        return self.is_behind and self.links.known_at is not None

    @property
    def present(self) -> str:
        return address("", self.subject)


def bare_frame(request: Request) -> Frame:
    """It tells nothing of the ledger."""
    return Frame(Links(None), request.scope["path"], {})


def frame_at(request: Request, status: Status) -> Frame:
    ledger: Ledger = request.app.state.ledger
    subject = {name: text for name, text in request.query_params.items() if text}
    known_at, pinned, _ = (subject.pop(name, None) for name in ("known_at", "pinned", "offset"))
    latest = ledger.status().position if known_at or pinned else status.position
    return Frame(Links(known_at), request.scope["path"], subject, status, latest)


def asked_frame(request: Request) -> Frame:
    """For a page that must be shown even if the moment is misspelt, or the ledger is damaged."""
    ledger: Ledger = request.app.state.ledger
    if not (known_at := request.query_params.get("known_at")):
        return bare_frame(request)
    try:
        return frame_at(request, ledger.status(known_at=known_at))
    except UsageError:  # no link with that moment would work
        return bare_frame(request)
    except MarginbookError:
        return replace(bare_frame(request), links=Links(known_at))
