"""Trades against an account's status, and clients' money that is not kept apart."""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import polars as pl

from marginbook.domain.accounts import PositionChange
from marginbook.domain.basics.calendars import ONE_DAY, days_from
from marginbook.domain.basics.errors import Fault, RuleError
from marginbook.domain.basics.faults import RowWarning, Warnings
from marginbook.domain.basics.money import from_hundredths
from marginbook.domain.clearing.day import DayResult
from marginbook.domain.facts import AccountTerms, Cash
from marginbook.domain.facts.firm import CLIENT, CLOSED, HOUSE, OPEN
from marginbook.domain.instruments.futures.entries import opening_changes, transfer_changes
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.log.trading_day import PARTIES, SIGNS
from marginbook.domain.market.account_tree import accounts_on
from marginbook.domain.market.market import Market
from marginbook.domain.market.segregation import segregation
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.snapshots import load_book

_COLUMNS = ["instrument", "quantity", "time", "event_number", "row", *PARTIES.values()]


def is_restricted(market: Market, account: str | None) -> bool:
    """Whether it is ever closed or reduce-only."""
    rows = market.having(AccountTerms, account) if account else ()
    return any(row.fact.status not in (None, OPEN) for row in rows)


def warn_of_statuses(
    journal: Journal, accounts: Collection[str], days: Collection[dt.date], after: int, to: Warnings
) -> None:
    """Of those accounts' trades on those days, as far as they were recorded after that event."""
    market = journal.market()
    if {None, OPEN}.issuperset(journal.sheet(AccountTerms.TABLE).values("status")):
        return
    if not (days and (restricted := {name for name in accounts if is_restricted(market, name)})):
        return
    for day, account, trade, was, now in _sides(journal, restricted, min(days), max(days)):
        status, code = accounts_on(market, day).terms(account).status, trade["instrument"]
        if trade["event_number"] <= after or status in (None, OPEN):
            continue
        problem = f"{account} is {status} on {day}"
        if status != CLOSED:
            is_held = instrument_of(market, code).lot_currency() is None
            if not (is_held and (abs(now) > abs(was) or now * was < 0)):
                continue
            problem += f", and the trade takes its position in {code} from {was} to {now}"
        error = RuleError(problem, "It is booked, since it happened. Check its account", "account")
        file = journal.trading_day(day).origin(trade["event_number"]).file
        to.add(f"account {status}", error.at(file, trade["row"], account))


def _sides(
    journal: Journal, accounts: set[str], first: dt.date, last: dt.date
) -> Iterator[tuple[dt.date, str, dict[str, Any], int, int]]:
    """Each side that those accounts have traded, in order, with the position before and after."""
    market, clearing = journal.market(), journal.clearing().state()
    seal = clearing.before(min(first, clearing.reopened_from or first))
    held = load_book(journal, seal).positions.filter(pl.col("account").is_in(list(accounts)))
    positions = Counter({(account, code): position for account, code, position in held.rows()})
    for day in days_from(seal.event.day + ONE_DAY if seal else market.first_day() or first, last):
        moves = transfer_changes(market, day) + opening_changes(market, day)
        positions.update(
            _summed(move for move in moves if move.kind == "transfer" and move.price is None)
        )
        frames = list(journal.trading_day(day).trades(market.at, _COLUMNS, None, accounts))
        for frame in [pl.concat(frames)] if frames else ():
            for trade in frame.sort("time", "event_number", "row", nulls_last=True).to_dicts():
                for side, party in PARTIES.items():
                    if (key := (trade[party], trade["instrument"]))[0] in accounts:
                        was = positions[key]
                        positions[key] += SIGNS[side] * trade["quantity"]
                        yield day, trade[party], trade, was, positions[key]
        positions.update(
            _summed(move for move in moves if move.kind != "transfer" or move.price is not None)
        )


def _summed(moves: Iterable[PositionChange]) -> Counter[tuple[str, str]]:
    sums = Counter[tuple[str, str]]()
    for move in moves:
        sums[move.account, move.instrument] += move.quantity
    return sums


def house_warning(market: Market, cash: Cash) -> RowWarning | None:
    giver, *receivers = sorted(legs := cash.legs(), key=legs.__getitem__)
    tree = accounts_on(market, cash.date)
    if not (cash.amount and receivers and tree.type_of(receivers[0]) == HOUSE):
        return None
    if tree.type_of(giver) != CLIENT:
        return None
    problem = (
        f"it moves {abs(cash.amount):,.2f} {cash.currency} from the client {giver} to the house"
    )
    return RowWarning("client to house", problem, "Check that the client owes it", "amount")


def _equities(result: DayResult) -> Iterator[tuple[str, str, str, int]]:
    yield from result.book.balances.iter_rows()
    if result.options["value_hundredths"].sum():
        options = result.options.join(result.marks["instrument", "currency"], "instrument")
        valued = options["instrument"].filter(options["value_hundredths"] != 0).implode()
        positions = result.book.positions.filter(pl.col("instrument").is_in(valued))
        held = positions.join(options, "instrument")
        value = pl.col("position") * pl.col("value_hundredths")
        values = held.group_by("account", "currency").agg(value.cast(pl.Int128).sum())
        yield from values.select("account", pl.lit(""), "currency", "position").iter_rows()


def warn_of_shortfall(market: Market, result: DayResult, to: Warnings) -> None:
    tree = accounts_on(market, result.day)
    for row in segregation(tree, _equities(result)) if tree.declared else ():
        if row.excess < 0:
            short = f"{from_hundredths(-row.excess):,} {row.currency}"
            problem = f"clients are owed {short} more than is held for them"
            remedy = "Collect the deficits, or pay that into a cover account"
            to.add(
                "segregation", Fault(file=f"The day {result.day}", problem=problem, remedy=remedy)
            )
