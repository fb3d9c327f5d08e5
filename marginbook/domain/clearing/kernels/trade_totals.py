"""All that a day's trades add to each holder, in one pass over them."""

import datetime as dt
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextvars import copy_context
from decimal import Decimal
from typing import Any, NamedTuple

import polars as pl

from marginbook.domain.basics.money import to_hundredths
from marginbook.domain.basics.netting import FEW_ROWS
from marginbook.domain.basics.results import magnitude, prove_within_bounds, table
from marginbook.domain.clearing.kernels.commission import CHARGED_BY, commission_by_side, may_charge
from marginbook.domain.clearing.kernels.holders import HOLDER, engine_for, summed
from marginbook.domain.clearing.kernels.trade_vm import QUOTE, Valuations, with_vm_of_one
from marginbook.domain.clearing.kernels.whole_prices import WholePrices
from marginbook.domain.facts.cells import CCP
from marginbook.domain.instruments.commission import commission_of
from marginbook.domain.instruments.futures.marks import Mark
from marginbook.domain.instruments.fx.deals import Deal
from marginbook.domain.instruments.options.premium import paying
from marginbook.domain.log.trading_day import PARTIES, SIGNS
from marginbook.domain.market.market import Market

AMOUNTS = ["position", "vm_hundredths"]
_Trade = Mapping[str, Any]
_NO_COMMISSION = pl.DataFrame(schema=dict.fromkeys(HOLDER, pl.String) | {"hundredths": pl.Int64})


class Totals(NamedTuple):
    """Both tables are in order of holder. In `vm`, a premium option's amount is its premium."""

    vm: pl.DataFrame
    turnover: int  # a bound on what `vm` can add to any sum
    commission: pl.DataFrame = _NO_COMMISSION


class TradeTotals:
    """Keeps the last few. A restatement clears a day twice, mostly with the same trades."""

    def __init__(self) -> None:
        self._known: deque[tuple[Hashable, Callable[[], Totals]]] = deque(maxlen=3)

    def of(self, market: Market, day: dt.date, marks: Mapping[str, Mark]) -> Totals:
        trades = _DaysTrades(market, day, marks)
        if known := dict(self._known).get(inputs := trades.inputs()):
            return known()
        totals = trades.added_up()
        self._known.append((inputs, lambda: totals))
        return totals

    def begin(
        self, market: Market, day: dt.date, marks: Mapping[str, Mark], pool: Executor
    ) -> None:
        """Add up a coming day's in `pool`. They are used only if that day asks for the same."""
        trades = _DaysTrades(market, day, marks)
        if not trades.charges:  # commission reads the log, which no other thread may do
            totals = pool.submit(copy_context().run, trades.added_up)
            self._known.append((trades.inputs(), totals.result))


class _DaysTrades:
    """One pass over a day's trades. `charges` says whether it works out commission too."""

    def __init__(self, market: Market, day: dt.date, marks: Mapping[str, Mark]) -> None:
        self._market, self._day = market, day
        self._valuations = _valuations(marks, market.traded(day))
        self._turnover = 0
        self.charges = may_charge(market, day)
        self._recorded = recorded = market.history.trading_day(day)
        self._is_small = recorded.count(market.at) <= FEW_ROWS
        columns = [*QUOTE, "quantity", *PARTIES.values()]
        if self.charges:  # also on what has no VM
            self._chunks = recorded.trades(market.at, [*columns, *CHARGED_BY])
        else:
            self._chunks = recorded.trades(market.at, columns, self._valuations)

    def inputs(self) -> Hashable:
        """All that the totals depend on. Commission may depend on any fact."""
        at = self._market.at
        return (
            tuple(batch.event_number for batch in self._recorded.batches_at(at)),
            tuple(self._recorded.voids(at)),
            tuple(self._valuations.items()),
            self._market if self.charges else None,
        )

    def added_up(self) -> Totals:
        if not self._is_small:
            return self._in_columns()
        trades = [row for chunk in self._chunks for row in chunk.iter_rows(named=True)]
        vm = self._vm_by_row([t for t in trades if t["instrument"] in self._valuations])
        if not (self.charges and trades):
            return Totals(vm, self._turnover)
        return Totals(vm, self._turnover, self._commission_by_row(trades))

    def _vm_by_row(self, trades: Sequence[_Trade]) -> pl.DataFrame:
        positions, amounts = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
        for trade in trades:
            code = trade["instrument"]
            (each,) = self._valuations[code].hundredths([Decimal(trade["price"])])
            self._add_turnover(2 * (abs(each) + 1) * trade["quantity"])
            for account, position in _members(trade):
                positions[account, code] += position
                amounts[account, code] += position * each
        return table("vm", [(*holder, positions[holder], amounts[holder]) for holder in positions])

    def _commission_by_row(self, trades: Sequence[_Trade]) -> pl.DataFrame:
        paid = Counter[tuple[str, str]]()
        for trade in trades:
            deal, own = Deal._make(trade[name] for name in Deal._fields), trade["own_commission"]
            for account, position in _members(trade):
                if due := commission_of(self._market, self._day, account, deal, abs(position), own):
                    paid[account, deal.instrument] += to_hundredths(due.amount)
        prove_within_bounds(self._day, sum(map(abs, paid.values())))
        rows = [(*holder, amount) for holder, amount in sorted(paid.items()) if amount]
        return pl.DataFrame(rows, _NO_COMMISSION.schema, orient="row")

    def _in_columns(self) -> Totals:
        amounts = [*AMOUNTS, "hundredths"] if self.charges else AMOUNTS
        if (sums := summed(self._chunks, self._sides, amounts)) is None:
            return Totals(table("vm"), 0)
        if not self.charges:
            return Totals(sums, self._turnover)
        vm = sums[*HOLDER, *AMOUNTS].filter(pl.col("instrument").is_in(list(self._valuations)))
        # It was added in 128 bits, where no sum can wrap.
        paid = sums[*HOLDER, "hundredths"].filter(pl.col("hundredths") != 0)
        prove_within_bounds(self._day, magnitude(paid["hundredths"]))
        return Totals(vm, self._turnover, paid.cast({"hundredths": pl.Int64}))

    def _sides(self, trades: pl.DataFrame) -> list[pl.LazyFrame]:
        market, day, prices = self._market, self._day, WholePrices(trades["price"])
        trades, each = with_vm_of_one(day, trades, self._valuations, prices), pl.col("each")
        turnover = 2 * ((each.abs().cast(pl.Int128) + 1) * pl.col("quantity")).sum()
        self._add_turnover(trades.lazy().select(turnover).collect(engine=engine_for(trades)).item())
        parts = []
        for side, party in PARTIES.items():
            sides = trades.rename({party: "account"})
            rows = commission_by_side(market, day, sides, prices) if self.charges else sides
            position = SIGNS[side] * pl.col("quantity")
            parts.append(rows.lazy().with_columns(position=position, vm_hundredths=position * each))
        return parts

    def _add_turnover(self, turnover: int) -> None:
        self._turnover += turnover
        prove_within_bounds(self._day, self._turnover)


def _members(trade: _Trade) -> Iterator[tuple[str, int]]:
    """Each account that the trade has, with what it adds to its position."""
    for side, party in PARTIES.items():
        if trade[party] not in (None, CCP):
            yield trade[party], SIGNS[side] * trade["quantity"]


def _valuations(marks: Mapping[str, Mark], traded: set[str]) -> Valuations:
    return {
        code: paying(mark.valuation) if mark.contract.pays_premium else mark.valuation
        for code, mark in sorted(marks.items())
        if code in traded
    }
