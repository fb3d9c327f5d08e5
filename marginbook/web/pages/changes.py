"""What entered the ledger: with one import, or since an event, a time or a checkpoint."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response

from marginbook import NotFoundError
from marginbook.web.page import PAGE_ROWS, Page
from marginbook.web.parameters import LARGEST_NUMBER, Moment, Since
from marginbook.web.tables import Table, having, tabulate

router = APIRouter()


@router.get("/changes")
def changes(request: Request, query: Annotated[Since, Query()]) -> Response:
    page = Page(request, query)
    since = page.since(query)
    if since is None:
        return page.render("changes", asked="", then=None)
    since = min(since, page.at)
    then = page.ledger.status(known_at=since)
    signed = {row["date"] for row in page.ledger.report("days", known_at=since)}
    sealed = {day for day, seal in page.days.items() if seal["event"] > since}
    # A day that was signed off may since have been restated, or reopened and not cleared again.
    last_signed = then.cleared_through
    changed = {day for day in sealed if last_signed and day <= last_signed}
    return page.render(
        "changes",
        asked=query.since,
        then=then,
        changed=sorted(changed | (signed - page.days.keys())),
        new_days=sorted(sealed - changed),
    )


@router.get("/imports/{number}")
def one_import(
    request: Request,
    number: Annotated[int, Path(ge=1, le=LARGEST_NUMBER)],
    query: Annotated[Moment, Query()],
) -> Response:
    """An import has the number of its first event."""
    page = Page(request, query)
    later = page.ledger.report("imports", known_at=page.at, since=min(number - 1, page.at))
    files = having(later, lambda row: row["import"] == number)
    if not files:
        raise NotFoundError(f"There is no import {number}. The report of imports lists them.")
    # Its amendment comes after its last row, and all events of a transaction share their time.
    first = next(iter(files))
    ended = page.ledger.status(known_at=first["recorded_at"]).position
    following = [row["import"] - 1 for row in later if row["import"] > number]
    last = min(ended, page.at, *following)

    def within(name: str, columns: str) -> Table:
        found = page.ledger.report(name, since=number - 1, known_at=last, limit=PAGE_ROWS)
        link = page.links.to(f"/reports/{name}", since=number - 1, pinned=last)
        return tabulate(found, page.links, columns=columns, link=link)

    return page.render(
        "import",
        first=first,
        files=tabulate(files, page.links, columns="file table rows event sha256"),
        amendments=within("amendments", "change table date account key old new approved_by"),
        events=within("events", "event summary"),
    )
