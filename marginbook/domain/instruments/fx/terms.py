"""The terms of an FX instrument on one trade date."""

import datetime as dt
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import Fact, FxInstrument, FxTerms
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.market.market import Market


class Terms(NamedTuple):
    """`instrument.from_` is the date of the latest fact that spoke of the lot."""

    instrument: FxInstrument
    value_date: dt.date | None  # as the exchange published it for that day
    sources: tuple[Sourced[Fact], ...]

    @property
    def is_built_in(self) -> bool:
        return self.sources[0].row is None


def modes_on(market: Market, code: str, day: dt.date) -> dict[str, Sourced[FxInstrument]]:
    """The row of `instruments` that is in force in each mode."""
    rows = market.having(FxInstrument, code)
    return {row.fact.mode: row for row in rows if (row.fact.from_ or day) <= day}


def deal_terms(
    market: Market, code: str, mode: str | None, day: dt.date, lot: Decimal | None = None
) -> Terms:
    """An empty mode is the only one, else book. `lot` is a trade's own, which no terms change."""
    row = _row_in_force(market, code, mode, day)
    instrument = row.fact
    published = [each for each in market.of_contract(FxTerms, code) if each.fact.date <= day]
    since = instrument.from_ or dt.date.min
    later = [e for e in published if e.fact.mode == instrument.mode and e.fact.date > since]
    sources: list[Sourced[Fact]] = [row]
    if ticked := next((each for each in reversed(later) if each.fact.tick), None):
        instrument = replace(instrument, tick=ticked.fact.tick)
        sources.append(ticked)
    if later:
        instrument = replace(instrument, lot=later[-1].fact.lot, from_=later[-1].fact.date)
        sources.append(later[-1])
    if lot:
        instrument = replace(instrument, lot=lot)
    dated = [each for each in published if each.fact.date == day and each.fact.value_date]
    dated = [each for each in dated if each.fact.mode == instrument.mode] or dated
    value_date = dated[0].fact.value_date if dated else None
    return Terms(instrument, value_date, tuple(dict.fromkeys([*sources, *dated[:1]])))


def _row_in_force(
    market: Market, code: str, mode: str | None, day: dt.date
) -> Sourced[FxInstrument]:
    modes = modes_on(market, code, day)
    if not modes:
        first = min(row.fact.from_ or day for row in market.having(FxInstrument, code))
        remedy = "Check the date, or import its earlier terms as an instruments table"
        raise RuleError(f"the terms of {code} begin on {first}", remedy, "date")
    mode = mode or (next(iter(modes)) if len(modes) == 1 else "book")
    if mode not in modes:
        raise RuleError(f"{code} does not allow mode {mode}", f"Use {' or '.join(modes)}", "mode")
    return modes[mode]
