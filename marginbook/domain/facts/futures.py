"""The terms and the prices of futures."""

from dataclasses import dataclass
from typing import Annotated

from marginbook.domain.facts import cells
from marginbook.domain.facts.cells import one_of
from marginbook.domain.facts.fact import Fact


@dataclass(frozen=True, slots=True, kw_only=True)
class Product(Fact):
    """The terms that all contracts of one future share. A `?` in `code` stands for a grade."""

    TABLE = "products"
    KEY = ("code",)

    code: cells.Label
    name: cells.Name
    short_code: cells.Label | None = None
    two_digit_month: cells.Flag = False
    calendar: cells.Label = "MOEX"
    tick: cells.Positive | None = None
    tick_value: cells.Positive | None = None
    tick_currency: cells.Currency | None = None
    currency: cells.Currency = "RUB"
    rate_source: cells.RateSource = "MOEX"
    formula: cells.Formula = "rounded-values"
    expiry: Annotated[
        str,
        one_of("listed", "before-last-days", "first-trading-day", "before-date", "first-thursday"),
    ] = "listed"
    expiry_days: cells.Small | None = None
    execution_lag: cells.Small = 0
    final_price: Annotated[
        str, one_of("settlement", "reference", "high-low-mean", "weighted-mean")
    ] = "settlement"
    reference_divisor: cells.PowerOfTen = 1
    reference_currency: cells.Currency | None = None
    reference_calendar: cells.Label | None = None
    reference_days_from_end: cells.Small | None = None
    capped: cells.Flag = False
    reduce_only: cells.Flag = False
    delivery_days: cells.Small | None = None
    vm_clause: cells.Name | None = None
    final_price_clause: cells.Name | None = None
    cap_clause: cells.Name | None = None
    rounding: cells.Rounding = "half-up"

    @property
    def perpetual(self) -> bool:
        return self.formula == "perpetual"

    @property
    def needs_rate(self) -> bool:
        return self.tick_currency not in (None, self.currency)

    @property
    def pair(self) -> str:
        """The pair whose rate turns the tick value into the settlement currency."""
        return f"{self.tick_currency}/{self.currency}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Listing(Fact):
    """A contract as its exchange listed it. What is given beats the product's terms.

    With an `underlying` future, a `strike` and a `right` it is an option.
    """

    TABLE = "contracts"
    KEY = ("instrument",)

    instrument: cells.Name
    last_trading_day: cells.Day | None = None
    short_code: cells.Name | None = None
    execution_day: cells.Day | None = None
    first_trading_day: cells.Day | None = None
    initial_price: cells.Number | None = None
    initial_margin: cells.Margin | None = None
    price_limit: cells.NotNegative | None = None
    tick: cells.Positive | None = None
    tick_value: cells.Positive | None = None
    tick_currency: cells.Currency | None = None
    currency: cells.Currency | None = None
    rate_source: cells.RateSource | None = None
    formula: cells.Formula | None = None
    calendar: cells.Label | None = None
    rounding: cells.Rounding | None = None
    underlying: cells.Name | None = None
    strike: cells.Number | None = None
    right: Annotated[str, one_of("call", "put")] | None = None
    style: Annotated[str, one_of("margined", "premium")] | None = None
    at_the_money: Annotated[str, one_of("half", "calls", "none")] | None = None
    european: cells.Flag | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Decision(Fact):
    """An exchange's decision, which binds open positions from `date` on."""

    TABLE = "decisions"
    KEY = ("instrument", "date", "decision")

    date: cells.Day
    instrument: cells.Name
    decision: Annotated[str, one_of("amend", "terminate")]
    last_trading_day: cells.Day | None = None
    execution_day: cells.Day | None = None
    settlement_price: cells.Number | None = None
    tick: cells.Positive | None = None
    tick_value: cells.Positive | None = None
    reason: cells.Note | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Price(Fact):
    """A contract's settlement price. Margin and limit hold until a later row gives another.

    `funding` and `dividend` are a perpetual's, for one unit of what it is priced in.
    `short_margin` is an option's, for one that is written.
    """

    TABLE = "prices"
    KEY = ("instrument", "date")
    STREAM = "month"

    date: cells.Day
    instrument: cells.Name
    settlement_price: cells.Number | None = None
    initial_margin: cells.Margin | None = None
    price_limit: cells.NotNegative | None = None
    tick_value: cells.Positive | None = None
    funding: cells.Number | None = None
    dividend: cells.Number | None = None
    short_margin: cells.Margin | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Reference(Fact):
    """The foreign market's price, from which a final price is derived."""

    TABLE = "references"
    KEY = ("instrument", "date")
    STREAM = "contract"

    date: cells.Day
    instrument: cells.Name
    reference_price: cells.Number | None = None
    high: cells.Number | None = None
    low: cells.Number | None = None
