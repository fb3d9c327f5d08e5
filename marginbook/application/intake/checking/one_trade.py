"""Checking one trade by the rules of a batch, but with no frame."""

import datetime as dt
from functools import cache, partial
from typing import NamedTuple

from marginbook.application.intake.checking.lot_changes import lot_changes_due
from marginbook.application.names import Names
from marginbook.application.warnings.firm import is_restricted
from marginbook.application.warnings.trade_prices import price_warning
from marginbook.domain.admission import trade_cells
from marginbook.domain.admission.account_rules import check_account, check_own_commission
from marginbook.domain.admission.sessions import Clock, stated_date
from marginbook.domain.facts import Fact, Trade
from marginbook.domain.facts.cells import CCP, spell
from marginbook.domain.facts.columns import columns_of
from marginbook.domain.instruments.fx.sizes import Size, lots_of
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.log.events import TradeRow
from marginbook.domain.market.market import Market
from marginbook.infrastructure.legacy.readings import clocks_of_any_format

Parties = tuple[str | None, str | None]


class Reading(NamedTuple):
    """A trade's day and its stored row.

    One that is not plain takes an import: it is no simple booking, there is a warning to give, or
    it may contradict an opening position.
    """

    day: dt.date
    row: TradeRow
    is_plain: bool


class TermsLackingError(Exception):
    """The trade cannot be read until these built-in terms are in the log."""

    def __init__(self, *facts: Fact) -> None:
        super().__init__()
        self.facts = facts


class OneTrade:
    """The checks of a trade. They remember their answers, so they last only for one market."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._names = Names(market)
        self._instrument = cache(self._find)
        self._is_plain_account = cache(self._check_account)
        self._lots = cache(partial(lots_of, market))
        self._admit = cache(lambda code, *cells: instrument_of(market, code).admit(*cells))
        self._lot_changes = cache(partial(lot_changes_due, market))

    @classmethod
    def of(cls, market: Market) -> "OneTrade":
        return market.remember(OneTrade.read, lambda: cls(market))

    def read(self, given: Trade, number: int = 1) -> Reading:
        """`number` is that of its row. It raises RuleError or TermsLackingError."""
        trade = _read(given)
        trade_cells.check_id("trade_id", trade.trade_id)
        buyer, seller = parties = _parties(trade)
        code, clocks = self._instrument(trade.instrument, stated_date(trade.date, trade.time))
        placed, *by_earlier_clocks = (clock.place(trade.date, trade.time) for clock in clocks)
        day, time, warning = placed
        if changes := self._lot_changes(code, day):
            raise TermsLackingError(*changes)
        are_plain_accounts = [self._is_plain_account(party, day) for party in parties]
        if trade.own_commission:
            check_own_commission(self._market, day, *parties)
        size = self._size(trade, code, day)
        trade_cells.check_quantity(size.quantity is not None, cancels=False)
        admission = self._admit(code, day, size.mode, trade.value_date, CCP in parties)
        admission.grid.check(trade.price, trade.base_rate)
        warning = warning or price_warning(self._market, code, day, spell(trade.price))
        is_plain = (
            not (trade.action or trade.replaces)
            and not (warning or size.warning or admission.warning)
            and all(each == placed for each in by_earlier_clocks)
            and all(are_plain_accounts)
            and day > (self._market.last_opening_day or dt.date.min)
        )
        assert size.quantity
        buyer_fee, seller_fee = _fees(trade, parties)
        row = TradeRow(
            row=number,
            trade_id=trade.trade_id,
            instrument=code,
            buyer=buyer,
            seller=seller,
            quantity=size.quantity,
            price=spell(trade.price),
            mode=admission.mode,
            time=time.isoformat(timespec="microseconds") if time else None,
            base_rate=spell(trade.base_rate),
            value_date=spell(admission.value_date),
            source=trade.source,
            buyer_fee=buyer_fee,
            seller_fee=seller_fee,
            fee_currency=trade.fee_currency,
            lot=spell(size.lot),
            own_commission=spell(trade.own_commission),
        )
        return Reading(day, row, is_plain)

    def _check_account(self, account: str | None, day: dt.date) -> bool:
        check_account(self._market, account, day, "account")
        return not is_restricted(self._market, account)

    def _find(self, text: str, on: dt.date) -> tuple[str, list[Clock]]:
        """The code and its clocks."""
        self._names.used.clear()
        code = self._names.resolve(text, on)
        if lacking := [f for f in self._names.used if not self._market.get(type(f), *f.key)]:
            raise TermsLackingError(*lacking)
        return code, clocks_of_any_format(self._market, code)

    def _size(self, trade: Trade, code: str, day: dt.date) -> Size:
        if (trade.units or trade.amount) and instrument_of(self._market, code).lot_currency():
            lots = self._lots(code, day, trade.mode)
            return lots.size(
                trade.quantity, trade.units, trade.amount, trade.price, trade.base_rate
            )
        return Size(trade.quantity, trade.mode)


def _read(given: Trade) -> Trade:
    cells = {
        name: column.value(spell(value))
        for name, column in columns_of(Trade).items()
        if (value := getattr(given, name)) is not None or column.required
    }
    return Trade(**cells)


def _parties(trade: Trade) -> Parties:
    cells = trade.buyer, trade.seller, trade.account, trade.side
    buyer, seller, account, side = (cell is not None for cell in cells)
    only_ccp = trade.buyer == trade.seller == CCP
    trade_cells.check_parties(buyer, seller, account, side, only_ccp, cancels=False)
    if trade.side:
        return (trade.account, None) if trade.side == "buy" else (None, trade.account)
    return trade.buyer, trade.seller


def _fees(trade: Trade, parties: Parties) -> tuple[str | None, str | None]:
    buyer, seller = (party not in (None, CCP) for party in parties)
    given = bool(trade.fee), bool(trade.buyer_fee), bool(trade.seller_fee)
    trade_cells.check_fees(*given, buyer, seller)
    buyer_fee, seller_fee = (
        spell(trade.fee or (trade.fee if side_fee is None else side_fee))
        for side_fee in (trade.buyer_fee, trade.seller_fee)
    )
    return buyer_fee if buyer else None, seller_fee if seller else None
