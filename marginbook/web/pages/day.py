"""A trading day: its seal, money, prices and breaches, and all that is dated on it."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from marginbook.web.money import money_after
from marginbook.web.page import PAGE_ROWS, Page
from marginbook.web.parameters import Date, Filters, Moment
from marginbook.web.reading import MOST_ROWS
from marginbook.web.tables import having

router = APIRouter()


class DayQuery(Moment):
    date: Date


@router.get("/day")
def day(request: Request, query: Annotated[DayQuery, Query()]) -> Response:
    page = Page(request, query)
    period = Filters(start=query.date, end=query.date)
    seal = page.days.get(query.date)
    contracts = page.report("contracts", MOST_ROWS, **period)
    executed = having(contracts, lambda row: row["execution_day"] == query.date, PAGE_ROWS)
    return page.render(
        "day",
        period=period,
        seal=seal,
        executed=page.table(executed, "instrument last_trading_day final_price", **period),
        previous=max((other for other in page.days if other < query.date), default=None),
        next=min((other for other in page.days if other > query.date), default=None),
        money=money_after(page, query.date) if seal else None,
    )
