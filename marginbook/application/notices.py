"""What the reader of a report could otherwise take amiss."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import replace
from difflib import get_close_matches

import sqlalchemy as sa

from marginbook.domain.facts import AccountTerms
from marginbook.domain.facts.cells import BANK, CCP
from marginbook.domain.instruments.futures.codes import folded
from marginbook.domain.market.account_tree import accounts_on
from marginbook.projections.account_names import account_names
from marginbook.projections.reports import definition
from marginbook.projections.reports.general_ledger import unmapped
from marginbook.projections.sql.tables import VM
from marginbook.projections.view import View


def notices(name: str, view: View, empty: bool) -> tuple[str, ...]:
    given = {
        "account": view.account or view.accounts,
        "under": view.under,
        "instrument": view.instrument,
        "from": view.start,
        "to": view.end,
        "since": view.since,
        "trade": view.trade,
    }
    filters = definition(name).filters.split()
    filters += ["under"] * ("account" in filters)
    idle = [f for f, value in given.items() if value and f not in filters]
    found = [f"The {name} report has no {f!r} filter, so it was not applied." for f in idle]
    if view.instrument and name != "instruments" and view.instrument not in view.market.codes():
        advice = _nearest(view.instrument, view.market.codes()) or "Check the code."
        found.append(f"The ledger has nothing in {view.instrument}. {advice}")
    if "account" in filters:
        unsure = [view.account] if view.account is not None and empty else view.accounts
        found += (notice for name in unsure for notice in _unknown_account(view, name))
    if view.trade is not None and "trade" in filters and empty:
        found.append(f"No trade {view.trade!r} fits. An id keeps its case and leading zeros.")
    if name == "opening-balances" and (due := _unsettled_fx(view)):
        found.append(
            f"FX deals that settle up to {due} are in no balance yet. Give a new ledger what "
            "`report ladder` shows for those days as cash."
        )
    if name == "journal" and (lacking := unmapped(view)):
        found.append(
            f"The chart lacks rows, so postings may stand under: {', '.join(lacking)}. Import a "
            "chart table: type,register,gl_account."
        )
    if reopened := view.clearing.reopened_from:
        found.append(f"An amendment touches the days from {reopened}. `clear` will restate them.")
    return (*view.notices, *found)


def _unsettled_fx(view: View) -> dt.date | None:
    """The last value date of the deals made up to the report's day, if it is later."""
    days = [day for day in view.clearing.days if day <= (view.end or day)]
    value_dates = (view.clearing.days[day].event.last_value_date for day in days)
    due = max(filter(None, value_dates), default=None)
    return due if due and due > days[-1] else None


def _unknown_account(view: View, account: str) -> list[str]:
    known = {CCP, BANK}
    if accounts_on(view.market, view.last_day).is_group(account):
        return [f"{account} is a group. For the accounts under it, use --under."]
    if account in known or view.market.having(AccountTerms, account):
        return []
    for name in _accounts(replace(view, account=None, instrument=None, end=None), account):
        if account == name:
            return []
        known.add(name)
    advice = _nearest(account, known) or "`report accounts` lists those that it has."
    return [f"The ledger has no account {account!r}. {advice}"]


def _accounts(view: View, wanted: str) -> Iterator[str]:
    yield from account_names(view)
    # An account whose VM was always zero has no balance.
    for seal in view.clearing.seals:
        query = sa.select(VM.c.account).filter_by(seal=seal.event_number, account=wanted)
        yield from view.journal.connection.scalars(query.limit(1))


def _nearest(name: str, known: Iterable[str]) -> str | None:
    by_spelling = {folded(each): each for each in sorted(known)}
    near = get_close_matches(folded(name.strip()), by_spelling, n=1)
    return f"Did you mean {by_spelling[near[0]]}?" if near else None
