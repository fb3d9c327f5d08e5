"""What lots earn. This is the only place where the rule stands.

A lot's result is its VM: that of one contract from its price on its first day, plus each later
day's as a carried contract, less that from the closing price on its last. So realised and
unrealised results add up to the VM that was posted, even where the tick's value moves.

The carried VM is summed once for each contract. A deal's `level` is that sum after its day, less
the day's VM from the deal's price. One long contract's result is then the level at which it is
closed less the level at which it was opened. A premium option has no VM, so its level is its value.

All money is in hundredths. Clearing has proved that each day's VM of a lot fits 64 bits, so its
result over any number of days fits 128.
"""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from itertools import islice

import polars as pl

from marginbook.domain.basics.calendars import ONE_DAY
from marginbook.domain.basics.money import to_hundredths
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.futures.marks import mark_contract
from marginbook.domain.instruments.futures.settlement import previous_price
from marginbook.domain.instruments.futures.vm import Valuation
from marginbook.domain.instruments.options.premium import paying, value_in_force
from marginbook.projections.lots.day import Day, Step

_RUN = ["date", "instrument", "step"]
_QUOTE = [*_RUN, "price"]


class Levels:
    """It walks through the days once, so ask in order of date."""

    def __init__(self, days: Sequence[Day]) -> None:
        self._coming = iter(days)
        self._carried_vm: dict[str, int] = {}  # of one long contract, since its first deal here
        self._begin(next(self._coming))

    def of(self, deals: pl.DataFrame) -> pl.Series:
        quotes = deals[_QUOTE].unique().sort("date", pl.col("instrument").to_physical(), "step")
        prices, levels = map(Decimal, quotes["price"].to_list()), []
        runs = quotes.group_by(_RUN, maintain_order=True).len()
        for date, code, step, count in runs.iter_rows():
            self._go_to(date)
            levels += self._at(code, step, list(islice(prices, count)))
        quotes = quotes.with_columns(level=pl.Series(levels, dtype=pl.Int128))
        return deals[_QUOTE].join(quotes, _QUOTE, "left", maintain_order="left")["level"]

    def closing(self, code: str, date: dt.date) -> int:
        self._go_to(date)
        if contract_on(self._market, code, date).pays_premium:
            return to_hundredths(value_in_force(self._market, code, date).value)
        return self._carried_vm.setdefault(code, 0)

    def _at(self, code: str, step: int, prices: list[Decimal]) -> list[int]:
        market, date = self._market, self._day.date
        if step >= Step.OPENING:
            return [self.closing(code, date)] * len(prices)
        if contract_on(market, code, date).pays_premium:
            if step == Step.UNPRICED_TRANSFER:
                return [to_hundredths(value_in_force(market, code, date - ONE_DAY).value)]
            return [-premium for premium in paying(self._valuation(code)).hundredths(prices)]
        closing = self.closing(code, date)
        if step == Step.UNPRICED_TRANSFER:
            return [closing - self._days_carried_vm(code)]
        return [closing - vm for vm in self._valuation(code).hundredths(prices)]

    def _go_to(self, date: dt.date) -> None:
        while (eve := self._day).date < date:
            self._begin(next(self._coming))
            # A contract that nobody holds may have no previous price, and needs none.
            for code in self._carried_vm:
                if code in eve.contracts and eve.contracts[code].open_interest:
                    self._carried_vm[code] += self._days_carried_vm(code)

    def _begin(self, day: Day) -> None:
        self._day, self._market = day, day.market()

    def _days_carried_vm(self, code: str) -> int:
        market, date = self._market, self._day.date
        if not contract_on(market, code, date).clears_on(date):
            return 0
        price = previous_price(market, code, date).value
        return self._valuation(code).hundredths([price], carried=True)[0]

    def _valuation(self, code: str) -> Valuation:
        market, date = self._market, self._day.date
        return market.remember(
            (Valuation, code),
            lambda: mark_contract(market, contract_on(market, code, date), date).valuation,
        )
