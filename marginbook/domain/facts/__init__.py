"""The facts that a ledger records: one class for each input table, one field for each column."""

import datetime as dt
from dataclasses import dataclass
from typing import Annotated, ClassVar

from marginbook.domain.facts import cells
from marginbook.domain.facts.cells import one_of


@dataclass(frozen=True, slots=True, kw_only=True)
class Fact:
    """One row of a table. Two rows with the same KEY speak of the same thing."""

    TABLE: ClassVar[str]
    KEY: ClassVar[tuple[str, ...]]

    @property
    def key(self) -> tuple[object, ...]:
        return tuple(getattr(self, column) for column in self.KEY)


@dataclass(frozen=True, slots=True, kw_only=True)
class Trade(Fact):
    """A trade between `buyer` and `seller`, or between `account` and the CCP.

    `date` is the trading day, and may be left to follow from `time`. `quantity` is needed unless
    `action` is "cancel". `replaces` is the id of a trade that this one corrects under a new id.
    """

    TABLE = "trades"
    KEY = ("source", "instrument", "date", "trade_id")

    trade_id: cells.Name
    date: cells.Day | None = None
    instrument: cells.Name
    quantity: cells.Quantity | None = None
    price: cells.Number | None = None
    buyer: cells.Party | None = None
    seller: cells.Party | None = None
    account: cells.Account | None = None
    side: cells.Side | None = None
    time: cells.Moment | None = None
    mode: cells.Mode | None = None
    base_rate: cells.Positive | None = None
    value_date: cells.Day | None = None
    source: cells.Name | None = None
    action: cells.Action | None = None
    replaces: cells.Name | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Price(Fact):
    """A contract's settlement price. Margin and limit hold until a later row gives another."""

    TABLE = "prices"
    KEY = ("instrument", "date")

    date: cells.Day
    instrument: cells.Name
    settlement_price: cells.Number | None = None
    initial_margin: cells.Margin | None = None
    price_limit: cells.NotNegative | None = None
    tick_value: cells.Positive | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Fixing(Fact):
    """The price of `nominal` units (1 if not given) of the pair's first currency."""

    TABLE = "fixings"
    KEY = ("source", "pair", "date")

    date: cells.Day
    source: cells.FixingSource
    pair: cells.Pair
    rate: cells.Positive
    nominal: cells.PowerOfTen | None = None
    lower: cells.Positive | None = None
    upper: cells.Positive | None = None
    published: cells.Moment | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Reference(Fact):
    """The foreign market's price, from which a final price is derived."""

    TABLE = "references"
    KEY = ("instrument", "date")

    date: cells.Day
    instrument: cells.Name
    reference_price: cells.Number | None = None
    high: cells.Number | None = None
    low: cells.Number | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Cash(Fact):
    """A deposit, or with a negative amount a withdrawal."""

    TABLE = "cash"
    KEY = ("transfer_id",)

    transfer_id: cells.Name
    date: cells.Day
    account: cells.Account
    currency: cells.Currency
    amount: cells.Amount
    memo: cells.Note | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Listing(Fact):
    """A futures contract as its exchange listed it. What is given beats the product's terms."""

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
class CalendarDay(Fact):
    """One day of an exchange's or a currency's calendar. It beats the built-in calendar."""

    TABLE = "calendar"
    KEY = ("calendar", "date")

    calendar: cells.Label
    date: cells.Day
    open: cells.Flag


@dataclass(frozen=True, slots=True, kw_only=True)
class Place(Fact):
    """A place of delivery. A discount is a negative premium; capacity is in tonnes."""

    TABLE = "places"
    KEY = ("instrument", "place")

    instrument: cells.Name
    place: cells.Name
    premium: cells.Number
    capacity: cells.Count | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Nomination(Fact):
    """A seller's notice of the tonnes that it will deliver at a place."""

    TABLE = "nominations"
    KEY = ("instrument", "account", "place")

    instrument: cells.Name
    account: cells.Account
    place: cells.Name
    quantity: cells.Quantity
    time: cells.Moment | None = None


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

    @property
    def needs_rate(self) -> bool:
        return self.tick_currency not in (None, self.currency)

    @property
    def pair(self) -> str:
        """The pair whose rate turns the tick value into the settlement currency."""
        return f"{self.tick_currency}/{self.currency}"


@dataclass(frozen=True, slots=True, kw_only=True)
class FxInstrument(Fact):
    """An FX or metal instrument in one trading mode.

    `days` is the n of T+n, and `far_days` the d of a swap's t+d. `base_precision` and
    `final_precision` are the steps, such as 0.0001, of a swap's near and far rates.
    """

    TABLE = "instruments"
    KEY = ("instrument", "mode")

    instrument: cells.Label
    kind: Annotated[str, one_of("spot", "fix", "wap", "swap")]
    mode: cells.Mode
    lot_currency: cells.Currency
    counter_currency: cells.Currency
    lot: cells.Lot
    tick: cells.Positive | None = None
    quote_unit: cells.PowerOfTen = 1
    days: cells.Small
    far_days: cells.Small | None = None
    base_precision: cells.Positive | None = None
    final_precision: cells.Positive | None = None

    @property
    def pair(self) -> str:
        return f"{self.lot_currency}/{self.counter_currency}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Alias(Fact):
    """Another name for an instrument, such as the exchange's own id."""

    TABLE = "aliases"
    KEY = ("alias",)

    alias: cells.Label
    instrument: cells.Name


@dataclass(frozen=True, slots=True, kw_only=True)
class StatementLine(Fact):
    """A row of a clearing house's statement. It is reconciled, never recorded."""

    TABLE = "statement"
    KEY = ("date", "account", "instrument")

    date: cells.Day
    account: cells.Name
    instrument: cells.Name
    position: cells.Whole
    vm: cells.Number


@dataclass(frozen=True, slots=True, kw_only=True)
class CalendarYear(Fact):
    """A year of a built-in calendar: Monday to Friday are open, but for the `exceptions`.

    Days from `estimated_from` on are estimated, not taken from the calendar's own record.
    """

    TABLE = "calendar-years"
    KEY = ("calendar", "year")

    calendar: str
    year: int
    exceptions: tuple[dt.date, ...]
    estimated_from: dt.date | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class FirstSeen(Fact):
    """The earliest days on which an instrument has any fact and a trade: no search goes further."""

    TABLE = "first-seen"
    KEY = ("instrument",)

    instrument: str
    date: dt.date
    traded: dt.date | None = None


# In the order in which an import takes them: each may rely on those before it.
INPUT_TABLES: tuple[type[Fact], ...] = (
    CalendarDay,
    Product,
    FxInstrument,
    Listing,
    Alias,
    Decision,
    Price,
    Fixing,
    Reference,
    Cash,
    Trade,
    Place,
    Nomination,
)
