"""How each instrument is valued on the day under way, at a caller's prices or else the last."""

import datetime as dt
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from marginbook.domain.basics.money import ZERO
from marginbook.domain.instruments.futures.contracts import find_contract
from marginbook.domain.instruments.futures.vm import Valuation
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.instruments.margins import margin_set, value_added
from marginbook.domain.market.market import Market
from marginbook.projections.live.account import last_price, last_vm_day, takes_margin
from marginbook.projections.live.positions import is_priced_by_trades, live_valuation
from marginbook.projections.live.uncleared import Uncleared


class Quote(NamedTuple):
    """`day` is that of its last VM. What leaves no position has no price and no valuation."""

    code: str
    currency: str
    day: dt.date
    price: Decimal | None = None
    valuation: Valuation | None = None
    takes_margin: bool = False
    is_in_doubt: bool = False  # its price, or the margin of a long or of a short, is not known
    ends: bool = False  # by the day under way
    added_if_short: Decimal = ZERO  # what a premium option's value has risen by, at this price


class Quotes(dict[str, Quote]):
    """By code, each made when it is first asked for. They serve while no trade is recorded.

    A quote stays the same object for as long as it is right, so what follows from it can be kept.
    """

    def __init__(
        self, log: Uncleared, first: dt.date, day: dt.date, prices: Mapping[str, Decimal]
    ) -> None:
        """What takes margin on `first`, the orders' day, does so even if it expires by `day`."""
        super().__init__()
        self._log, self._first, self._day, self._prices = log, first, day, prices
        self._kept = log.remember(_kept, first, day)
        self.valued: dict[str, Any] = {}  # by account: what a caller has worked out with them

    def __missing__(self, code: str) -> Quote:
        given, kept = self._prices.get(code), self._kept.get(code)
        self[code] = kept[1] if kept and kept[0] == given else self._new(code, given)
        return self[code]

    def _new(self, code: str, given: Decimal | None) -> Quote:
        log, day = self._log, self._day
        quote = Quote(code, instrument_of(log.market, code).settlement_currency(day), day)
        if log.remember(find_contract, code):
            quote = _of_contract(log, quote, given, self._first)
            if is_priced_by_trades(log.contract(code, quote.day)):
                return quote
        self._kept[code] = given, quote
        return quote


QuotesOn = Callable[[dt.date, dt.date], Quotes]  # by those two days, which orders can move


def _kept(_: Market, first: dt.date, day: dt.date) -> dict[str, tuple[Decimal | None, Quote]]:
    """The last quote of each code, after the price that was given for it."""
    return {}


def _of_contract(log: Uncleared, bare: Quote, given: Decimal | None, first: dt.date) -> Quote:
    day = log.remember(last_vm_day, bare.code, dt.date.min, bare.day)
    is_open = log.remember(takes_margin, bare.code, first)
    price = given if given is not None else last_price(log, bare.code, day)
    # What is flat is worth the same at any price, but for the rounding.
    valuation = live_valuation(log, bare.code, ZERO if price is None else price, day)
    margins = (margin_set(log.market, bare.code, bare.day, is_short) for is_short in (False, True))
    is_in_doubt = price is None or None in margins
    contract = log.contract(bare.code)
    # Until its expiry is cleared, an option may still turn into its future.
    is_open |= bool(contract.option)
    ends = contract.dates().execution_day <= bare.day
    added = max(ZERO, value_added(log.market, bare.code, bare.day, price))
    return Quote(bare.code, bare.currency, day, price, valuation, is_open, is_in_doubt, ends, added)
