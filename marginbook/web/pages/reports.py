"""The list of reports, any one of them with its filters, order, totals and downloads, and help."""

from dataclasses import dataclass
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from marginbook import Report
from marginbook.web import reading
from marginbook.web.catalogue import CATALOGUE, GROUPS, HISTORY
from marginbook.web.page import PAGE_ROWS, QUICK_ROWS, Page
from marginbook.web.parameters import Filters, Moment, PagedSelection, Pinned
from marginbook.web.reading import check_report, reads_it_all, too_long
from marginbook.web.tables import Column

# These get their order without being read to the end, so a total must cost less.
_QUICK_BY_DAY = 5_000
_AFTER_A_DAY = "accounts", "groups", "balances", "margin-calls", "positions", "lots", "options"
_LARGEST_FIRST = "money", "decimal", "integer", "date", "time", "numeral"
# A later row may take back an earlier one, or a new clearing may, so a sum would mislead.
_NO_TOTAL = "amendments", "restatements"

router = APIRouter()


class ReportQuery(Pinned, PagedSelection):
    totals: Literal["all"] | None = None


@dataclass(frozen=True, slots=True)
class Order:
    """How a report's page is sorted, and where each heading leads."""

    page: Page
    sort: str | None

    def direction(self, column: Column) -> str | None:
        return {column.name: "ascending", f"-{column.name}": "descending"}.get(self.sort or "")

    def link(self, column: Column) -> str:
        now = self.direction(column)
        descends = now == "ascending" if now else column.style in _LARGEST_FIRST
        return self.page.here(sort="-" * descends + column.name)


@router.get("/reports")
def reports(request: Request, query: Annotated[Moment, Query()]) -> Response:
    return Page(request, query).render("reports", groups=GROUPS)


@router.get("/help")
def guide(request: Request, query: Annotated[Moment, Query()]) -> Response:
    return Page(request, query).render("help")


@router.get("/reports/{name}")
def report(request: Request, name: str, query: Annotated[ReportQuery, Query()]) -> Response:
    check_report(name)
    page, entry = Page(request, query), CATALOGUE[name]
    filters = page.filters(query)
    form = {
        "entry": entry,
        "filters": filters,
        "offered": page.ledger.filters_of(name),
        "asked_sort": query.sort,
        "after": page.last_day(query.end) if name in _AFTER_A_DAY else None,
    }
    if name == "statement" and not query.account:
        notices = ["These are for one account. Name it."]
        return page.render("report", notices=notices, table=None, **form)
    totals = _totals(page, name, query, filters)
    sort = query.sort or entry.sort
    if totals is not None and totals.more and reads_it_all(name, sort):
        sort = None
    found = page.report(name, PAGE_ROWS, query.offset, sort, **filters)
    columns = HISTORY if name == "trades" and query.trade else entry.columns
    counted = totals is not None and not totals.more
    return page.render(
        "report",
        notices=found.notices,
        table=page.table(found, columns, None if name in _NO_TOTAL else totals, **filters),
        order=Order(page, sort) if totals is not None else None,
        count=sum(total["rows"] for total in totals or ()) if counted else None,
        count_all=page.here(totals="all") if totals is not None and totals.more else None,
        paging=page.paging(query.offset, found, page.at),
        adjusted_later=name == "postings" and _may_be_adjusted_later(page, query),
        downloads={
            format: page.links.to(
                f"/downloads/{name}.{format}", pinned=page.at, sort=query.sort, **filters
            )
            for format in ("csv", "xlsx")
        },
        **form,
    )


def _may_be_adjusted_later(page: Page, query: ReportQuery) -> bool:
    """An adjustment is dated on the last cleared day, and not on the day that it restates."""
    if query.end is None or query.end >= max(page.days, default=query.end):
        return False
    days = (day for day in page.days if (query.start or day) <= day <= query.end)
    return any(page.days[day]["status"] == "restated" for day in days)


def _totals(page: Page, name: str, query: ReportQuery, filters: Filters) -> Report | None:
    """A long report is read to its end only at the visitor's wish."""
    if name == "events" and not query.sort:  # it has its order, and nothing to add up
        return None
    if not (query.totals or reads_it_all(name, query.sort)):
        return page.totals(name, _QUICK_BY_DAY if CATALOGUE[name].by_day else QUICK_ROWS, **filters)
    totals = page.totals(name, reading.MOST_ROWS, **filters)
    if totals.more:
        raise too_long()
    return totals
