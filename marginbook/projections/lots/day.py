"""What one cleared day has that opens and closes lots, as its seal saw it."""

import datetime as dt
from collections.abc import Callable, Iterator
from decimal import Decimal
from enum import IntEnum
from functools import cached_property, partial
from typing import NamedTuple

import polars as pl

from marginbook.domain.accounts import PositionChange
from marginbook.domain.basics.money import plain
from marginbook.domain.instruments.futures.entries import opening_changes, transfer_changes
from marginbook.domain.instruments.futures.settlement import previous_price, price_in_force
from marginbook.domain.instruments.options.exercise import exercise_changes
from marginbook.domain.log.events import Seal
from marginbook.domain.log.trading_day import FEES, PARTIES, TRADE_KEY, TradingDay, unpacked
from marginbook.domain.market.market import Market
from marginbook.projections.reports.options import outcomes_of
from marginbook.projections.sql.tables import MARKS
from marginbook.projections.view import Row, View

PLACE = ["event_number", "row"]
_TRADE = [*TRADE_KEY, *PLACE, "time", *PARTIES.values(), "quantity", "price"]
_CHARGES = [*FEES.values(), "fee_currency", "own_commission"]


class Step(IntEnum):
    """The order of a day."""

    UNPRICED_TRANSFER = 1  # it moves carried contracts, so the day's VM is the receiver's
    TRADE = 2
    PRICED_CHANGE = 3  # a transfer with a price, then an exercise
    OPENING = 4  # the last two are at the day's own price, and have no VM after it
    EXECUTION = 5


class Contract(NamedTuple):
    """The stored mark of a contract that is in play."""

    currency: str
    marked_on: dt.date
    open_interest: int
    settlement_price: str | None
    final_price: str | None


class Day:
    """Only the view's account and instrument count."""

    def __init__(self, view: View, seal: Seal, market_at: Callable[[int], Market]) -> None:
        self.view, self.seal, self.date = view, seal, seal.event.day
        self.market = partial(market_at, seal.event_number)

    @cached_property
    def contracts(self) -> dict[str, Contract]:
        query = self.view.select(MARKS, self.seal, "instrument", *Contract._fields)
        return {code: Contract(*cells) for code, *cells in self.view.rows(query)}

    def trades(self) -> Iterator[pl.DataFrame]:
        """In no order."""
        accounts = None if self.view.account is None else [self.view.account]
        day, at = self.view.journal.trading_day(self.date), self.seal.event_number
        for trades in day.trades(at, [*_TRADE, *_CHARGES], self.contracts, accounts):
            dates = pl.Series("date", [self.date]).new_from_index(0, trades.height)
            yield _in_first_places(trades, day, at).hstack([dates])

    def changes(self) -> Iterator[Row]:
        """Each is date, step, account, instrument, trade_id, quantity and price.

        An execution has no account or quantity yet: it closes whatever is held by then.
        """
        market, day = self.market(), self.date
        exercises = exercise_changes(market, day, outcomes_of(self.view, self.seal))
        for change in (*transfer_changes(market, day), *exercises, *opening_changes(market, day)):
            account, code = change.account, change.instrument
            if code in self.contracts and self.view.account in (None, account):
                step, price = _step_and_price(market, day, change)
                reference = change.transfer.transfer_id if change.transfer else None
                yield day, step, account, code, reference, change.quantity, plain(price)
        for code, contract in sorted(self.contracts.items()):
            if contract.final_price is not None:
                yield day, Step.EXECUTION, None, code, None, 0, contract.settlement_price


def _step_and_price(market: Market, day: dt.date, change: PositionChange) -> tuple[Step, Decimal]:
    if change.price is not None:
        return Step.PRICED_CHANGE, change.price
    if change.transfer:
        return Step.UNPRICED_TRANSFER, previous_price(market, change.instrument, day).value
    return Step.OPENING, price_in_force(market, change.instrument, day).value


def _in_first_places(trades: pl.DataFrame, day: TradingDay, at: int) -> pl.DataFrame:
    """A trade that was corrected, if only in its fee, stands where it was first recorded."""
    if not (corrected := [void.trade_id for void in day.voids(at)]):
        return trades
    versions = unpacked(
        day.batches_at(at), [*TRADE_KEY, *PLACE], pl.col("trade_id").is_in(corrected)
    )
    first = pl.concat(versions).sort(PLACE).unique(TRADE_KEY, keep="first")
    both = trades.join(
        first, TRADE_KEY, "left", suffix=" first", nulls_equal=True, maintain_order="left"
    )
    places = (pl.coalesce(f"{name} first", name).alias(name) for name in PLACE)
    return both.with_columns(places).select(trades.columns)
