"""One box for trades, accounts, instruments, days, events and postings."""

import datetime as dt
import re
from collections.abc import Iterator
from itertools import islice
from typing import Annotated, NamedTuple

from fastapi import APIRouter, Query, Request, Response

from marginbook.web.page import PAGE_ROWS, Page
from marginbook.web.parameters import Filters, Moment

_ROWS_SEARCHED = 200_000

router = APIRouter()


class SearchQuery(Moment):
    q: str = ""


class Match(NamedTuple):
    kind: str
    name: str | int | dt.date
    link: str


@router.get("/search")
def search(request: Request, query: Annotated[SearchQuery, Query()]) -> Response:
    page, text = Page(request, query), query.q.strip()
    matches = list(islice(_matches(page, text), PAGE_ROWS + 1)) if text else []
    return page.render(
        "search", text=text, matches=matches[:PAGE_ROWS], more=len(matches) > PAGE_ROWS
    )


def _matches(page: Page, text: str) -> Iterator[Match]:
    link = page.links.to
    if page.report("trades", 1, trade=text):
        yield Match("Trade", text, link("/trade", id=text))
    if re.fullmatch("[1-9][0-9]{0,14}", text):
        number = int(text)
        if number <= page.at:
            yield Match("Event", number, link(f"/events/{number}"))
        if _is_posted(page, number):
            yield Match("Posting", number, link("/explain", entry=number))
    declared = page.report("account-terms", _ROWS_SEARCHED)
    named = (
        row["account"]
        for row in declared
        if text.casefold() in f"{row['account']} {row['name'] or ''}".casefold()
    )
    for account in dict.fromkeys([*_names(page, "balances", "account", text), *named]):
        yield Match("Account", account, link("/account", account=account))
    for kind, report in (("Contract", "contracts"), ("FX instrument", "instruments")):
        for code in _names(page, report, "instrument", text):
            yield Match(kind, code, link("/contract", instrument=code))
    for day in page.days:
        if day.isoformat().startswith(text):
            yield Match("Day", day, link("/day", date=day))


def _is_posted(page: Page, entry: int) -> bool:
    """It may yet have been booked after the moment shown. Its explanation then says so."""
    return bool(page.ledger.postings_after(entry - 1, limit=1))


def _names(page: Page, report: str, column: str, text: str) -> list[str]:
    """The names with the text in them, shortest first. The ledger also resolves short codes."""
    filters = Filters(account=text) if column == "account" else Filters(instrument=text)
    exact = {row[column] for row in page.report(report, 1, **filters)}
    names = {row[column] for row in page.report(report, _ROWS_SEARCHED)}
    partial = {name for name in names if text.casefold() in name.casefold()}
    return sorted(exact | partial, key=lambda name: (len(name), name))
