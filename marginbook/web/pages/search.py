"""One box for trades, accounts, instruments, days, events and postings."""

import datetime as dt
import re
from collections.abc import Iterator
from itertools import islice
from typing import Annotated, NamedTuple

from fastapi import APIRouter, Query, Request, Response

from marginbook.web.page import PAGE_ROWS, Page
from marginbook.web.parameters import Moment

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
    # Most searches are for a recent trade, and a sender may use its ids again each day.
    firsts = dict.fromkeys([page.last_day(None), None])
    if any(page.report("trades", 1, trade=text, start=first) for first in firsts):
        yield Match("Trade", text, link("/trade", id=text))
    if re.fullmatch("[1-9][0-9]{0,14}", text):
        number = int(text)
        if number <= page.at:
            yield Match("Event", number, link(f"/events/{number}"))
        if _is_posted(page, number):
            yield Match("Posting", number, link("/explain", entry=number))
    declared = page.report("account-terms", _ROWS_SEARCHED)
    named = [row["account"] for row in declared if _has(row["name"] or "", text)]
    accounts = [name for name in page.ledger.account_names(known_at=page.at) if _has(name, text)]
    for account in dict.fromkeys([*sorted(accounts, key=len), *named]):
        yield Match("Account", account, link("/account", account=account))
    for kind, report in (("Contract", "contracts"), ("FX instrument", "instruments")):
        for code in _codes(page, report, text):
            yield Match(kind, code, link("/contract", instrument=code))
    for day in sorted({*page.days, *page.status.to_restate, *page.status.to_clear}):
        if day.isoformat().startswith(text):
            yield Match("Day", day, link("/day", date=day))


def _has(name: str, text: str) -> bool:
    return text.casefold() in name.casefold()


def _is_posted(page: Page, entry: int) -> bool:
    """It may yet have been booked after the moment shown. Its explanation then says so."""
    return bool(page.ledger.postings_after(entry - 1, limit=1))


def _codes(page: Page, report: str, text: str) -> list[str]:
    """The codes with the text in them, shortest first. The ledger also resolves short codes."""
    exact = {row["instrument"] for row in page.report(report, 1, instrument=text)}
    codes = {row["instrument"] for row in page.report(report, _ROWS_SEARCHED)}
    partial = {code for code in codes if _has(code, text)}
    return sorted(exact | partial, key=lambda code: (len(code), code))
