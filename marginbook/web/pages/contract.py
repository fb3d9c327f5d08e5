"""A future, an option or an FX instrument: its terms, prices and holders."""

from collections import defaultdict
from itertools import groupby, zip_longest
from operator import itemgetter
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from marginbook import NotFoundError
from marginbook.web.charts import Chart, price_chart
from marginbook.web.page import PAGE_ROWS, Page
from marginbook.web.parameters import Filters, Period

_DAYS = 60
_CHART_POINTS = 10_000

router = APIRouter()


class ContractQuery(Period):
    instrument: str


@router.get("/contract")
def contract(request: Request, query: Annotated[ContractQuery, Query()]) -> Response:
    page = Page(request, query)
    code = query.instrument
    period = page.period(query, _DAYS) | Filters(instrument=code)
    # Links to reports keep only the visitor's dates: an adjustment may be booked long after expiry.
    asked = Filters(instrument=code, start=query.start, end=query.end)
    if modes := page.report("instruments", PAGE_ROWS, instrument=code):
        return page.render(
            "fx_instrument",
            period=period,
            asked=asked,
            periods=page.periods(),
            modes=page.table(modes, instrument=code),
            chart=_chart(page, "fx-rates", "rate", period),
        )
    contracts = page.report("contracts", 1, instrument=code)
    if not contracts:
        raise NotFoundError(f"The ledger has no contract or FX instrument {code!r}.")
    (terms,) = contracts
    if terms["final_price"] is not None and not (query.start or query.end):
        # An executed contract is shown up to its end, however long ago that was.
        period |= page.period(query.model_copy(update={"end": terms["execution_day"]}), _DAYS)
    return page.render(
        "contract",
        terms=terms,
        asked=asked,
        chain=_chain(page, code, period),
        final_price=page.table(contracts, "final_price", instrument=code),
        period=period,
        periods=page.periods(),
        chart=_chart(page, "prices", "settlement_price", period),
    )


def _chain(page: Page, code: str, period: Filters) -> dict[Any, list[tuple[Any, Any, Any]]]:
    """A future's options by expiry: each strike, with its call and its put."""
    series = page.report("options", _CHART_POINTS, instrument=code, end=period.get("end"))
    chain: dict[Any, list[tuple[Any, Any, Any]]] = defaultdict(list)
    on_it = (row for row in series if row["underlying"] == code)
    for (expiry, strike), alike in groupby(on_it, itemgetter("expiry", "strike")):
        rows = list(alike)
        calls, puts = ([row for row in rows if row["right"] == right] for right in ("call", "put"))
        chain[expiry] += [(strike, call, put) for call, put in zip_longest(calls, puts)]
    return chain


def _chart(page: Page, name: str, column: str, period: Filters) -> Chart | None:
    rows = list(page.report(name, _CHART_POINTS, **period))
    return price_chart(rows, column) if rows else None
