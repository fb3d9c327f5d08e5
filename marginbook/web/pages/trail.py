"""The audit trail: from a figure to its working, and from there to events and source rows."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response

from marginbook import NotFoundError
from marginbook.web.page import PAGE_ROWS, Page
from marginbook.web.parameters import LARGEST_NUMBER, Figure, Filters, Moment, Number
from marginbook.web.tables import tabulate

router = APIRouter()


class EventQuery(Moment):
    row: Number | None = None
    offset: Number = 0


@router.get("/explain")
def explain(request: Request, query: Annotated[Figure, Query()]) -> Response:
    page = Page(request, query)
    explanation = page.explain(query)
    postings = tabulate(explanation.postings, page.links)
    versions = None
    if explanation.vm is not None:
        day, account, code = explanation.date, explanation.account, explanation.instrument
        figure = Filters(account=account, instrument=code, start=day, end=day)
        found = page.report("restatements", PAGE_ROWS, **figure)
        versions = page.table(found, "earlier_vm vm currency event", **figure)
    return page.render("explanation", explanation=explanation, postings=postings, versions=versions)


@router.get("/events/{position}")
def event(
    request: Request,
    position: Annotated[int, Path(ge=0, le=LARGEST_NUMBER)],
    query: Annotated[EventQuery, Query()],
) -> Response:
    page = Page(request, query)
    if position > page.at:
        raise NotFoundError(f"There is no event {position}: the log ends at {page.at}.")
    found = page.ledger.event(position, row=query.row, offset=query.offset, limit=PAGE_ROWS)
    if query.row is not None and not (found.rows and "row" in found.rows.columns):
        raise NotFoundError(f"Event {position} did not record a row {query.row}.")
    return page.render(
        "event",
        event=found,
        row=query.row,
        table=tabulate(found.rows, None),
        paging=page.paging(query.offset, found.rows, None),
    )
