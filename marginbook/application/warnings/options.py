"""What is said of options before and after they end."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

import polars as pl

from marginbook.domain.basics.errors import Fault
from marginbook.domain.basics.faults import RowWarning, Warnings
from marginbook.domain.clearing.day import DayResult
from marginbook.domain.facts import Exercise, Listing
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.options.terms import long_code_of
from marginbook.domain.log.trading_day import PARTIES, SIGNS
from marginbook.domain.market.market import Market


def listed_as_future(listing: Listing) -> RowWarning | None:
    if listing.strike is not None or not (said := long_code_of(listing.instrument)):
        return None
    problem = f"{listing.instrument} is listed as a future, so it will never be exercised"
    remedy = (
        "With --amend, import a contracts table: instrument,underlying,strike,right / "
        f"{listing.instrument},{said.future},{said.strike},{said.right}"
    )
    return RowWarning("option as future", problem, remedy, "instrument")


def next_expiry(market: Market, held: set[str]) -> Iterator[tuple[dt.date, str]]:
    """The first day on which held options expire."""
    contracts = (contract_on(market, code) for code in held)
    ends = [(c.dates().execution_day, c.option.underlying) for c in contracts if c.option]
    if ends:
        first = min(ends)[0]
        futures = sorted({future for day, future in ends if day == first})
        count, named = sum(day == first for day, _ in ends), ", ".join(futures[:4])
        yield (
            first,
            f"{count:,} series of options on {named}{', …' * (len(futures) > 4)} will expire. To "
            "decline an exercise, or to give the assignments, first import `exercises`",
        )


def warn_of_exercises(market: Market, result: DayResult, to: Warnings) -> None:
    _warn_of_idle_declines(market, result, to)
    if result.exercises.is_empty():
        return
    day, asked = result.day, {row.fact.key for row in market.entries(Exercise, result.day)}
    prices = dict(result.marks.select("instrument", "settlement_price").rows())
    for account, code, exercised, lapsed, future, strike in result.exercises.iter_rows():
        is_drawn = exercised + lapsed < 0 and Decimal(prices[future]) == Decimal(strike)
        if is_drawn and (day, account, code) not in asked:
            problem = (
                f"it expires at the money on {day}, so the clearing house draws who is assigned. "
                f"{account} is taken to be assigned {-exercised} of {-exercised - lapsed}"
            )
            remedy = "Import its assignments as an exercises table, with --amend once it is cleared"
            to.add("at the money", Fault(file=code, problem=problem, remedy=remedy))
    _warn_of_trades_at_the_strike(market, result, to)


def _warn_of_idle_declines(market: Market, result: DayResult, to: Warnings) -> None:
    """A 0 that names the wrong series or day would leave the right one to be exercised."""
    rows = [row for row in market.entries(Exercise, result.day) if not row.fact.quantity]
    ended = set(result.exercises.select("account", "instrument").rows()) if rows else ()
    for row in rows:
        if (row.fact.account, row.fact.instrument) not in ended:
            problem = (
                f"it declines nothing: {row.fact.account} has no such option that expires that day"
            )
            remedy = "Check the account, the code and the date"
            fault = Fault(file=row.origin.file, row=row.row, problem=problem, remedy=remedy)
            to.add("idle decline", fault)


def _warn_of_trades_at_the_strike(market: Market, result: DayResult, to: Warnings) -> None:
    """An exchange or a broker may write the future's side of an exercise as a trade."""
    futures, opened = set(result.exercises["underlying"]), Counter[tuple[str, str, Decimal, bool]]()
    for change in result.position_changes:
        if change.at is not None and change.instrument in futures:
            key = change.account, change.instrument, change.at, change.quantity > 0
            opened[key] += abs(change.quantity)
    trading_day, accounts = market.history.trading_day(result.day), {key[0] for key in opened}
    columns = ["instrument", "price", "quantity", "event_number", "row", *PARTIES.values()]
    at_a_strike = pl.col("price").cast(pl.String).is_in(result.exercises["strike"].implode())
    for trades in trading_day.trades(market.at, columns, futures, accounts) if opened else ():
        for trade in trades.filter(at_a_strike).iter_rows(named=True):
            for side, party in PARTIES.items():
                key = trade[party], trade["instrument"], Decimal(trade["price"]), SIGNS[side] > 0
                if trade["quantity"] == opened[key]:
                    problem = f"{trade[party]} also gets just these contracts by an exercise"
                    remedy = "If this row only records that exercise, cancel it"
                    file = trading_day.origin(trade["event_number"]).file
                    fault = Fault(file=file, row=trade["row"], problem=problem, remedy=remedy)
                    to.add("exercise as a trade", fault)
