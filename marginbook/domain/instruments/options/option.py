"""An option as an instrument. It is held and marked as a future is."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.instruments.futures.contracts import contract_on, find_contract
from marginbook.domain.instruments.futures.future import Future, FutureHolding
from marginbook.domain.instruments.instrument import Admission, Holding, Payment
from marginbook.domain.instruments.options.premium import premium_of
from marginbook.domain.log.events import TradeRow
from marginbook.domain.market.market import Market


@dataclass(slots=True)
class OptionHolding(FutureHolding):
    code: str = ""

    def _count_terms(self, trade: TradeRow, sign: int) -> None:
        self.code = trade.instrument
        FutureHolding._count_terms(self, trade, sign)

    def payments(self, market: Market, day: dt.date) -> Iterator[Payment]:
        if self.contracts and (contract := contract_on(market, self.code, day)).pays_premium:
            for price, bought in self.contracts.items():
                each = premium_of(market, self.code, day, Decimal(price))
                yield Payment(day, contract.terms.currency, -bought * each)


@dataclass(frozen=True, slots=True)
class Option(Future):
    HOLDING: ClassVar[type[Holding]] = OptionHolding

    def is_defined(self) -> bool:
        contract = find_contract(self.market, self.code)
        return bool(contract and contract.option)

    def admit(
        self, day: dt.date, mode: str | None, value_date: dt.date | None, names_ccp: bool
    ) -> Admission:
        check_future_of(self.market, self.code)
        admission = Future.admit(self, day, mode, value_date, names_ccp)
        return admission._replace(grid=admission.grid._replace(kind="option"))


def check_future_of(market: Market, code: str) -> None:
    """The future must be there to be opened, on every day of the option's life."""
    contract = contract_on(market, code)
    assert contract.option
    name, expiry = contract.option.underlying, contract.dates().execution_day
    future = find_contract(market, name)
    if future is None or future.option or future.terms.perpetual:
        row = f"instrument,last_trading_day,tick,tick_value / {name},<date>,<tick>,<value>"
        remedy = f"Check the code, or import a contracts table: {row}"
        raise RuleError(f"{name} is not a known future that expires", remedy, "underlying")
    future.require_tick()
    if expiry > (execution := future.dates().execution_day):
        problem = f"{code} expires on {expiry}, after {name} is executed on {execution}"
        raise RuleError(problem, "Check both days", "last_trading_day")
    if not future.clears_on(expiry):
        remedy = f"Import a contracts table: instrument,last_trading_day / {code},<date>"
        raise RuleError(
            f"{code} expires on {expiry}, when {name} does not clear", remedy, "instrument"
        )
