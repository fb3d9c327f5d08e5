"""The first page: where the ledger stands, and what calls for attention."""

import datetime as dt
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from marginbook import Report
from marginbook.web.money import money_after
from marginbook.web.page import Page
from marginbook.web.parameters import Moment
from marginbook.web.reading import MOST_ROWS
from marginbook.web.tables import Table, having

_ROWS = 6
_RECENT_DAYS = 10
_EVENTS = 200  # imports are gathered from the log, which may be very long

router = APIRouter()


@router.get("/")
def overview(request: Request, query: Annotated[Moment, Query()]) -> Response:
    page = Page(request, query)
    last = page.status.cleared_through
    days = page.last_days(_RECENT_DAYS)
    calls = page.totals("margin-calls", MOST_ROWS)
    columns = "account amount currency since days"
    return page.render(
        "overview",
        ticket=request.app.state.verifier.ticket,
        money=money_after(page, last),
        call_count=sum(total["rows"] for total in calls),
        calls=page.table(page.report("margin-calls", _ROWS, 0, "since"), columns, calls),
        recent_days=len(days),
        breaches=page.table(_recent_breaches(page, days), start=min(days, default=None)),
        restated_days=sum(seal["status"] == "restated" for seal in page.days.values()),
        amendments=page.excerpt("amendments", _ROWS, sort="-amendment"),
        restatements=_latest_restatement(page),
        imports=page.excerpt("imports", _ROWS, sort="-import", since=max(page.at - _EVENTS, 0)),
    )


def _latest_restatement(page: Page) -> Table:
    """What the last clearing changed, which may follow a reopening. Else the last restatement."""
    seals = list(page.days.values())
    for kind in (seals, [seal for seal in seals if seal["status"] == "restated"]):
        # The seals of one clearing are recorded together.
        latest = max((seal["recorded_at"] for seal in kind), default=None)
        events = (seal["event"] - 1 for seal in kind if seal["recorded_at"] == latest)
        table = page.excerpt("restatements", _ROWS, since=min(events, default=page.at))
        if table.rows:
            break
    return table


def _recent_breaches(page: Page, days: list[dt.date]) -> Report:
    """Newest day first. A day's margin calls come last, so its first rows are enough."""
    pages = [page.report("breaches", _ROWS + 1, start=day, end=day) for day in reversed(days)]
    found = replace(page.report("breaches", 0), rows=[row for p in pages for row in p.rows])
    return having(found, lambda row: row["rule"] != "margin-call", _ROWS)
