"""The events of the log. They are the only truth: everything else is replayed from them."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Generic, NamedTuple, Protocol, TypeVar

from marginbook.domain.basics.breach_details import worded
from marginbook.domain.facts import Fact

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True, slots=True)
class Origin:
    """Where facts came from and who recorded them. Only an amendment has a `reason`.

    An import is known by the number of its first event. An undo is an import that `undoes` one.
    """

    file: str
    sha256: str | None
    by: str
    reason: str | None = None
    import_number: int | None = None  # a trade that is recorded alone has none
    undoes: int | None = None
    profile: str | None = None
    profile_sha256: str | None = None


@dataclass(frozen=True, slots=True)
class Event:
    """A new field needs a new version of the format, so that a release that lacks it refuses.

    For any other change of shape, raise VERSION too, and add an upcast in infrastructure/legacy.
    """

    TOPIC: ClassVar[str]
    VERSION: ClassVar[int] = 2

    @property
    def topic(self) -> str:
        return self.TOPIC


class Entry(NamedTuple):
    row: int | None
    fact: Fact
    cancelled: bool = False


@dataclass(frozen=True, slots=True)
class FactsRecorded(Event):
    """Rows of one table. An entry supersedes any earlier one with its key."""

    origin: Origin
    entries: tuple[Entry, ...]

    @property
    def topic(self) -> str:
        return f"{self.entries[0].fact.TABLE}.recorded"


class TradeRow(NamedTuple):
    """A trade as it is stored. Numbers and times are plain text, and a side may be absent."""

    row: int
    trade_id: str
    instrument: str
    buyer: str | None
    seller: str | None
    quantity: int
    price: str | None
    mode: str
    time: str | None
    base_rate: str | None
    value_date: str | None
    source: str | None
    buyer_fee: str | None = None
    seller_fee: str | None = None
    fee_currency: str | None = None
    lot: str | None = None  # that of `quantity`, if the row gave its size in units
    own_commission: str | None = None  # only a row with one account has it


class PackedTrades(Protocol):
    """Many trades that stay compressed until some of their columns are needed."""

    @property
    def data(self) -> bytes: ...

    @property
    def columns(self) -> tuple[str, ...]: ...

    @property
    def ids(self) -> tuple[str, ...]: ...

    def __len__(self) -> int: ...

    def id_range(self) -> Sequence[str]: ...

    def unpack(self, columns: Sequence[str], *wanted: pl.Expr) -> pl.DataFrame: ...

    def scan(self, columns: Sequence[str], *wanted: pl.Expr) -> pl.LazyFrame: ...


@dataclass(frozen=True, slots=True)
class TradesRecorded(Event):
    TOPIC = "trades.recorded"

    origin: Origin
    instruments: tuple[str, ...]
    trades: tuple[TradeRow, ...] | PackedTrades
    # The rows that were dated on a closed day, and so belong to this one: by that date, in ISO.
    moved: dict[str, list[int]] = field(default_factory=dict, hash=False)

    @property
    def packed(self) -> PackedTrades | None:
        return None if isinstance(self.trades, tuple) else self.trades

    def fills(self, column: str) -> bool:
        """Whether any of its rows has a value there."""
        if isinstance(self.trades, tuple):
            return any(getattr(trade, column) for trade in self.trades)
        return column in self.trades.columns

    def rows(self) -> tuple[TradeRow, ...]:
        if isinstance(self.trades, tuple):
            return self.trades
        return tuple(map(TradeRow._make, self.trades.unpack(TradeRow._fields).iter_rows()))


@dataclass(frozen=True, slots=True)
class Void:
    """Withdraws one side of the trade in `row` of the event at `position`."""

    position: int  # an event's number. The stored format has this name for it
    row: int
    trade_id: str
    side: str
    by_row: int
    replaced_by: str | None = None  # the correcting trade's id; a cancellation has none

    @property
    def voided(self) -> tuple[int, int, str, str]:
        return self.position, self.row, self.trade_id, self.side


@dataclass(frozen=True, slots=True)
class TradesVoided(Event):
    TOPIC = "trades.voided"

    origin: Origin
    voids: tuple[Void, ...]


@dataclass(frozen=True, slots=True)
class TradesUndone(Event):
    """From here on, those earlier `events` of the same day count for nothing."""

    TOPIC = "trades.undone"

    origin: Origin
    events: tuple[int, ...]
    rows: int = 0  # how many of the import's rows they hold


@dataclass(frozen=True, slots=True, kw_only=True)
class Change:
    """One cancelled, corrected or late fact, in the words that its report gives."""

    change: str
    table: str
    date: dt.date | None = None
    instrument: str | None = None
    accounts: tuple[str, ...] = ()
    key: str
    old: str | None = None
    new: str | None = None
    file: str
    row: int | None = None


@dataclass(frozen=True, slots=True)
class AmendmentMade(Event):
    TOPIC = "amendment.made"

    by: str
    reason: str
    first_day: dt.date | None  # the first cleared day that it touches
    changes: tuple[Change, ...]


@dataclass(frozen=True, slots=True)
class DaysReopened(Event):
    TOPIC = "days.reopened"

    first_day: dt.date


@dataclass(frozen=True, slots=True, kw_only=True)
class DayCleared(Event):
    """Seals a day's results, so that any later replay proves that it gets the same."""

    TOPIC = "day.cleared"

    day: dt.date
    follows: int | None  # the event number of the seal whose book the day started from
    adjusted_on: dt.date | None  # the date of its adjustments, if this is a restatement
    replaces: int | None  # the event number of the seal that it restates
    entries: int  # how many postings it booked
    last_value_date: dt.date | None  # of the FX deals made that day
    digests: dict[str, str]
    edition: int  # of the rules that made it

    @property
    def booked_on(self) -> dt.date:
        return self.adjusted_on or self.day

    @property
    def is_idle(self) -> bool:
        """Whether the day had nothing to clear, so that it seals only the book as it was."""
        return self.digests.keys() <= {"positions", "balances", "unsettled"}

    @property
    def patches(self) -> int | None:
        """A restatement stores only how it differs from this seal."""
        return self.replaces

    def breach_in_words(self, detail: str) -> str:
        return worded(detail)

    @property
    def restates(self) -> bool:
        return self.adjusted_on is not None

    @property
    def ends_restatement(self) -> bool:
        """A restatement runs up to the last cleared day, and is booked on that day."""
        return self.restates and self.day == self.adjusted_on


EventT_co = TypeVar("EventT_co", bound=Event, covariant=True)


@dataclass(frozen=True, slots=True)
class Recorded(Generic[EventT_co]):
    """An event in its place: in the whole log, and in the stream of one aggregate."""

    event_number: int
    recorded_at: dt.datetime
    originator_id: str
    originator_version: int
    event: EventT_co


Seal = Recorded[DayCleared]


def seal_place(seal: Seal) -> str:
    return f"the seal of {seal.event.day} (event {seal.event_number})"
