"""An account: its money, positions and VM, all that entered its book, and its statement."""

import datetime as dt
from itertools import groupby
from operator import itemgetter
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from marginbook.web.charts import Chart, vm_chart
from marginbook.web.page import PAGE_ROWS, Page
from marginbook.web.parameters import Filters, Period
from marginbook.web.tables import Table, having

# Every posting has one of these on a side, so their statements are as long as the ledger.
_HOUSE_ACCOUNTS = "CCP", "BANK"
_DAYS = 20
_ROWS = 10
_DUE_ROWS = 20
_CHART_POINTS = 10_000

router = APIRouter()


class AccountQuery(Period):
    account: str


@router.get("/account")
def account(request: Request, query: Annotated[AccountQuery, Query()]) -> Response:
    page = Page(request, query)
    period = page.period(query, _DAYS) | Filters(account=query.account)
    closing = Filters(account=query.account, end=query.end)
    if query.account in _HOUSE_ACCOUNTS:
        return page.render("house_account", period=period)
    terms = page.report("account-terms", PAGE_ROWS, account=query.account)
    if any(row["type"] == "group" for row in terms):
        below = Filters(under=query.account, end=query.end)
        return page.render("group", period=period, below=below, start=query.start)
    money = page.report("accounts", PAGE_ROWS, sort="-contracts", **closing)
    last = page.last_day(query.end)
    return page.render(
        "account",
        period=period,
        periods=page.periods(),
        last=last,
        first_day=query.start or (last and last.replace(day=1)),
        notices=money.notices,
        calls=list(page.report("margin-calls", PAGE_ROWS, **closing)),
        money=page.table(money, "currency balance trading margin vm", **closing),
        closing=closing,
        charts=_charts(page, period),
        daily=page.excerpt("daily-vm", sort="-date", totalled=True, **period),
        movements=_movements(page, period),
        due=_due_after(page, query.account, last) if last else None,
        rows=PAGE_ROWS if query.start else _ROWS,
    )


def _due_after(page: Page, account: str, day: dt.date) -> Table | None:
    """The FX deals that had been made by that day, and had not settled."""
    later = Filters(account=account, start=day + dt.timedelta(1))
    if not page.report("ladder", 1, **later):  # it reads no trades
        return None
    found = page.report("obligations", _DUE_ROWS + 1, **later)  # the oldest deals come first
    due = having(found, lambda row: row["date"] <= day, _DUE_ROWS)
    return page.table(due, "value_date amount currency trade_id instrument date", **later)


def _charts(page: Page, period: Filters) -> list[Chart]:
    currency = itemgetter("currency")
    rows = sorted(page.report("daily-vm", _CHART_POINTS, **period), key=currency)
    return [vm_chart(list(days)) for _, days in groupby(rows, currency)]


def _movements(page: Page, period: Filters) -> Table:
    """The latest postings, signed as the account sees them, without opening and closing lines."""
    found = page.report("statement", _ROWS + 1, 0, "-entry", **period)
    return page.table(
        having(found, itemgetter("entry"), _ROWS),
        "entry date effective_date kind instrument register amount currency",
        **period,
    )
