"""A future as an instrument: it is held, and takes VM each day until it is executed."""

import datetime as dt
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import ClassVar

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.money import ZERO
from marginbook.domain.facts import Fixing
from marginbook.domain.instruments.futures.contracts import contract_on, find_contract
from marginbook.domain.instruments.futures.marks import tick_value_on
from marginbook.domain.instruments.futures.vm import Valuation
from marginbook.domain.instruments.fx.deals import Deal
from marginbook.domain.instruments.instrument import Admission, Holding, require_open
from marginbook.domain.instruments.price_grid import PriceGrid
from marginbook.domain.log.events import TradeRow
from marginbook.domain.log.fact_sheet import add
from marginbook.domain.market.derived import if_known
from marginbook.domain.market.market import Market
from marginbook.domain.market.rates import fixings_of, rate_on


@dataclass(slots=True)
class FutureHolding(Holding):
    contracts: dict[str, int] = field(default_factory=dict)  # by price
    _valued: tuple[Valuation, Decimal] | None = None  # the last VM worked out, kept up to date

    def _count_terms(self, trade: TradeRow, sign: int) -> None:
        assert trade.price is not None
        add(self.contracts, trade.price, sign * trade.quantity)
        if self._valued:
            base, vm = self._valued
            self._valued = base, vm + sign * trade.quantity * base.vm(Decimal(trade.price))

    def size(self) -> int:
        return len(self.contracts)

    def vm(self, valuation: Valuation) -> Decimal:
        base, shift = valuation.split
        if self._valued is None or not (self._valued[0] is base or self._valued[0] == base):
            each = (count * base.vm(Decimal(price)) for price, count in self.contracts.items())
            self._valued = base, sum(each, ZERO)
        return self._valued[1] + self.position * shift


@dataclass(frozen=True, slots=True)
class Future:
    HOLDING: ClassVar[type[Holding]] = FutureHolding

    market: Market
    code: str

    def is_defined(self) -> bool:
        return find_contract(self.market, self.code) is not None

    def admit(
        self, day: dt.date, mode: str | None, value_date: dt.date | None, names_ccp: bool
    ) -> Admission:
        code, contract = self.code, contract_on(self.market, self.code, day)
        contract.require_tick()
        if mode == "wap":
            remedy = "Use book or negotiated, or average for a price off the tick"
            raise RuleError(f"{code} does not allow mode wap", remedy, "mode")
        last = contract.dates().last_trading_day
        if day > last:
            remedy = "Check the date and the code, or list the contract's real last_trading_day"
            raise RuleError(f"it is after the last trading day of {code}, {last}", remedy, "date")
        contract.require_begun(day)
        require_open(self.market, contract.terms.calendar, day)
        tick = None if mode == "average" else contract.terms.tick
        return Admission(mode or "book", None, PriceGrid("future", tick))

    def price_currency(self) -> tuple[str, bool]:
        contract = contract_on(self.market, self.code)
        # A bare listing may get its tick value in roubles each day, whatever its price is in.
        is_sure = bool(contract.month or contract.terms.tick_currency)
        return contract.terms.tick_currency or contract.terms.currency, is_sure

    def lot_currency(self) -> None:
        return None

    def fee_currency(self, day: dt.date) -> str:
        return self.settlement_currency(day)

    def settlement_currency(self, day: dt.date) -> str:
        return contract_on(self.market, self.code, day).terms.currency

    def contract_value(self, day: dt.date, deal: Deal) -> Fraction:
        # One Fraction and not three, since a check before a trade waits for this.
        price, over = Decimal(deal.price or 0).as_integer_ratio()
        point = self.point_value(day)
        return Fraction(abs(price) * point.numerator, over * point.denominator)

    def point_value(self, day: dt.date) -> Fraction:
        """W / R"""

        def find() -> Fraction:
            contract = contract_on(self.market, self.code, day)
            assert contract.terms.tick
            tick_value = tick_value_on(self.market, contract, day)[0].value
            return Fraction(tick_value) / Fraction(contract.terms.tick)

        return self.market.remember((Future.point_value, self.code, day), find)

    def rates_used(self, day: dt.date) -> list[Fixing]:
        terms = contract_on(self.market, self.code).terms
        if not terms.needs_rate:
            return []
        return fixings_of(if_known(rate_on, self.market, terms.rate_source, terms.pair, day))
