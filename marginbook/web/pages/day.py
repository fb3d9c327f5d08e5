"""A trading day: its seal, money, prices and breaches, and all that is dated on it."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from marginbook.web.money import money_after
from marginbook.web.page import Page
from marginbook.web.parameters import Date, Filters, Moment

_ROWS = 20

router = APIRouter()


class DayQuery(Moment):
    date: Date


@router.get("/day")
def day(request: Request, query: Annotated[DayQuery, Query()]) -> Response:
    page = Page(request, query)
    period = Filters(start=query.date, end=query.date)
    seal = page.days.get(query.date)
    return page.render(
        "day",
        period=period,
        seal=seal,
        previous=max((other for other in page.days if other < query.date), default=None),
        next=min((other for other in page.days if other > query.date), default=None),
        money=money_after(page, query.date) if seal else None,
        prices=page.excerpt(
            "prices",
            _ROWS,
            "instrument settlement_price open_interest rate tick_value initial_margin currency",
            **period,
        ),
        rates=page.excerpt("fx-rates", _ROWS, "instrument rate", **period),
        vm=page.excerpt("vm", _ROWS, "account instrument position vm currency", **period),
        breaches=page.excerpt(
            "breaches", _ROWS, "rule instrument account trade_id detail", **period
        ),
        trades=page.excerpt(
            "trades", _ROWS, "trade_id instrument buyer seller quantity price", **period
        ),
        cash=page.excerpt(
            "cash", _ROWS, "transfer_id account counter_account amount currency memo", **period
        ),
        transfers=page.excerpt(
            "transfers", _ROWS, "transfer_id instrument from_account to_account quantity", **period
        ),
        openings=page.excerpt(
            "openings", _ROWS, "account instrument position balance currency", **period
        ),
        postings=page.excerpt("postings", _ROWS, **period),
        margins=page.excerpt("margins", _ROWS, "account required_margin currency", **period),
    )
