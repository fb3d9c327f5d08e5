"""One cleared day's deals, in the order in which they open and close lots."""

import datetime as dt
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cache

import polars as pl

from marginbook.domain.accounts import PositionChange
from marginbook.domain.basics.calendars import ONE_DAY
from marginbook.domain.basics.money import plain, to_hundredths
from marginbook.domain.facts.cells import CCP
from marginbook.domain.instruments.commission import commission_of
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.futures.entries import opening_changes, transfer_changes
from marginbook.domain.instruments.futures.marks import mark_contract
from marginbook.domain.instruments.futures.settlement import previous_price, price_in_force
from marginbook.domain.instruments.futures.vm import Valuation
from marginbook.domain.instruments.fx.deals import Deal
from marginbook.domain.instruments.options.exercise import Outcome, exercise_changes
from marginbook.domain.instruments.options.premium import value_at, value_in_force
from marginbook.domain.log.events import TradeRow
from marginbook.domain.log.trading_day import TRADE_KEY, TradingDay, unpacked
from marginbook.domain.market.account_tree import accounts_on
from marginbook.domain.market.market import Market
from marginbook.projections.lots.matching import ClosedPart, ContractLots, Lot


class LotsDay:
    """`market` has the facts that the day's seal saw. With an `account`, only its lots are kept."""

    def __init__(
        self, market: Market, day: dt.date, contracts: dict[str, ContractLots], account: str | None
    ) -> None:
        self._market, self._day, self._contracts, self._account = market, day, contracts, account
        self._accounts = accounts_on(market, day)
        self._valuation = cache(self._find_valuation)
        self._level = cache(self._find_level)

    def closed_parts(self, outcomes: Iterable[Outcome]) -> Iterator[ClosedPart]:
        market, day = self._market, self._day
        transfers = self._wanted(transfer_changes(market, day))
        # With no price it moves carried contracts, so the day's VM is the receiver's.
        for change in (each for each in transfers if each.price is None):
            price = previous_price(market, change.instrument, day).value
            yield from self._change(
                change, price, self._closing_level(change.instrument, day - ONE_DAY)
            )
        self._carry()
        for trade in self._trades():
            yield from self._trade(trade)
        for change in (*transfers, *self._wanted(exercise_changes(market, day, outcomes))):
            if (given := change.price) is not None:
                yield from self._change(change, given, self._level(change.instrument, plain(given)))
        # These two are at the day's own price, and have no VM after it.
        for change in self._wanted(opening_changes(market, day)):
            yield from self._at_the_close(change)
        for change in list(self._executions()):
            yield from self._at_the_close(change)

    def _carry(self) -> None:
        market, day = self._market, self._day
        for code, lots in self._contracts.items():
            contract = contract_on(market, code, day)
            if contract.pays_premium:
                lots.carried_vm = self._closing_level(code, day)
            elif lots.held and contract.clears_on(day):
                price = previous_price(market, code, day).value
                lots.carried_vm += self._valuation(code).hundredths([price], carried=True)[0]

    def _closing_level(self, code: str, day: dt.date) -> int:
        """A premium option's level is its value, since it has no VM."""
        if contract_on(self._market, code, self._day).pays_premium:
            return to_hundredths(value_in_force(self._market, code, day).value)
        return self._contracts[code].carried_vm

    def _trades(self) -> Iterator[TradeRow]:
        """By time, then as recorded. Those with no time come last."""
        if self._day not in self._market.trade_days:
            return
        accounts = None if self._account is None else [self._account]
        columns = [*TradeRow._fields, "event_number"]
        trading_day = self._market.history.trading_day(self._day)
        if frames := list(trading_day.trades(self._market.at, columns, self._contracts, accounts)):
            trades = self._in_first_places(pl.concat(frames), trading_day)
            trades = trades.sort("time", "event_number", "row", nulls_last=True)
            yield from map(TradeRow._make, trades.drop("event_number").iter_rows())

    def _in_first_places(self, trades: pl.DataFrame, day: TradingDay) -> pl.DataFrame:
        """A trade that was corrected, if only in its fee, stands where it was first recorded."""
        at, place = self._market.at, ["event_number", "row"]
        if not (corrected := [void.trade_id for void in day.voids(at)]):
            return trades
        versions = unpacked(
            day.batches_at(at), [*TRADE_KEY, *place], pl.col("trade_id").is_in(corrected)
        )
        first = pl.concat(versions).sort(place).unique(TRADE_KEY, keep="first")
        both = trades.join(first, TRADE_KEY, "left", suffix=" first", nulls_equal=True)
        return both.with_columns(
            pl.coalesce(f"{name} first", name).alias(name) for name in place
        ).select(trades.columns)

    def _trade(self, trade: TradeRow) -> Iterator[ClosedPart]:
        """An account that is on both sides buys first."""
        assert trade.price is not None
        lots, level = self._contracts[trade.instrument], self._level(trade.instrument, trade.price)
        sides = (trade.buyer, 1, trade.buyer_fee), (trade.seller, -1, trade.seller_fee)
        for account, sign, fee in sides:
            if account is None or account == CCP or self._account not in (None, account):
                continue
            lot = Lot(self._day, trade.trade_id, sign * trade.quantity, trade.price, level)
            if fee:
                lot.fees[trade.fee_currency or lots.currency] = to_hundredths(Decimal(fee))
            if commission := self._commission(trade, account):
                lot.fees[lots.currency] = lot.fees.get(lots.currency, 0) + commission
            yield from lots.deal(account, lot)

    def _commission(self, trade: TradeRow, account: str) -> int:
        if not (trade.own_commission or self._accounts.terms(account).tariff):
            return 0
        deal = Deal(*(getattr(trade, name) for name in Deal._fields))
        paid = commission_of(
            self._market, self._day, account, deal, trade.quantity, trade.own_commission
        )
        return to_hundredths(paid.amount) if paid else 0

    def _executions(self) -> Iterator[PositionChange]:
        for code, lots in self._contracts.items():
            if lots.held and self._is_executed(code):
                for account, held in sorted(lots.held.items()):
                    position = sum(lot.quantity for lot in held)
                    yield PositionChange("execution", account, code, -position)

    def _is_executed(self, code: str) -> bool:
        contract = contract_on(self._market, code, self._day)
        return contract.dates().execution_day <= self._day and contract.clears_on(self._day)

    def _at_the_close(self, change: PositionChange) -> Iterator[ClosedPart]:
        price = price_in_force(self._market, change.instrument, self._day).value
        return self._change(change, price, self._contracts[change.instrument].carried_vm)

    def _change(self, change: PositionChange, price: Decimal, level: int) -> Iterator[ClosedPart]:
        reference = change.transfer.transfer_id if change.transfer else None
        lot = Lot(self._day, reference, change.quantity, plain(price), level)
        return self._contracts[change.instrument].deal(change.account, lot)

    def _wanted(self, changes: list[PositionChange]) -> list[PositionChange]:
        return [
            change
            for change in changes
            if change.instrument in self._contracts and self._account in (None, change.account)
        ]

    def _find_level(self, code: str, price: str) -> int:
        if contract_on(self._market, code, self._day).pays_premium:
            return to_hundredths(value_at(self._market, code, self._day, Decimal(price)).value)
        (vm,) = self._valuation(code).hundredths([Decimal(price)])
        return self._contracts[code].carried_vm - vm

    def _find_valuation(self, code: str) -> Valuation:
        contract = contract_on(self._market, code, self._day)
        return mark_contract(self._market, contract, self._day).valuation
