"""Exchange rates, and the terms of FX and metal instruments."""

from dataclasses import dataclass
from typing import Annotated

from marginbook.domain.facts import cells
from marginbook.domain.facts.cells import one_of
from marginbook.domain.facts.fact import Fact


@dataclass(frozen=True, slots=True, kw_only=True)
class Fixing(Fact):
    """The price of `nominal` units (1 if not given) of the pair's first currency."""

    TABLE = "fixings"
    KEY = ("source", "pair", "date")
    STREAM = "month"

    date: cells.Day
    source: cells.FixingSource
    pair: cells.Pair
    rate: cells.Positive
    nominal: cells.PowerOfTen | None = None
    lower: cells.Positive | None = None
    upper: cells.Positive | None = None
    published: cells.Moment | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class FxInstrument(Fact):
    """An FX or metal instrument in one trading mode.

    `days` is the n of T+n, and `far_days` the d of a swap's t+d. `base_precision` and
    `final_precision` are the steps, such as 0.0001, of a swap's near and far rates. `from_`
    is the column `from`: the first trade date that these terms bind.
    """

    TABLE = "instruments"
    KEY = ("instrument", "mode", "from_")

    instrument: cells.Label
    kind: Annotated[str, one_of("spot", "fix", "wap", "swap")]
    mode: cells.FxMode
    lot_currency: cells.Currency
    counter_currency: cells.Currency
    lot: cells.Lot
    tick: cells.Positive | None = None
    quote_unit: cells.PowerOfTen = 1
    days: cells.Small
    far_days: cells.Small | None = None
    base_precision: cells.Positive | None = None
    final_precision: cells.Positive | None = None
    from_: cells.Day | None = None
    day_count: Annotated[str, one_of("calendar", "settlement")] = "calendar"

    @property
    def pair(self) -> str:
        return f"{self.lot_currency}/{self.counter_currency}"


@dataclass(frozen=True, slots=True, kw_only=True)
class FxTerms(Fact):
    """What the exchange published for an FX instrument on one trading day.

    The lot and the tick bind from `date` on, and `value_date` that day's trades alone.
    """

    TABLE = "fx-terms"
    KEY = ("instrument", "mode", "date")
    STREAM = "contract"

    date: cells.Day
    instrument: cells.Name
    mode: cells.FxMode
    lot: cells.Lot
    tick: cells.Positive | None = None
    value_date: cells.Day | None = None
