"""What a query looks at: the ledger as known at one event, and the rows that are wanted."""

import datetime as dt
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import sqlalchemy as sa

from marginbook.domain.basics.errors import UsageError
from marginbook.domain.log.clearing_record import ClearingState
from marginbook.domain.log.events import Seal
from marginbook.domain.market.market import Market
from marginbook.infrastructure.builtin import builtin_year
from marginbook.infrastructure.journal import Journal
from marginbook.projections.sql.tables import LAYERED, key_of

KnownAt: TypeAlias = int | str | dt.datetime | dt.date | None
Row: TypeAlias = tuple[Any, ...]

_ROWS_FETCHED = 2000


@dataclass(frozen=True)
class View:
    journal: Journal
    cursors: ExitStack  # closed before the transaction ends, even if their rows are left unread
    at: int
    account: str | None = None
    instrument: str | None = None
    start: dt.date | None = None
    end: dt.date | None = None
    since: int = 0  # only what was recorded after this event
    trade: str | None = None
    by_time: bool = False  # `at` or `since` was given as a time
    accounts: tuple[str, ...] = ()  # only these, where more than one is wanted
    under: str | None = None  # only the accounts under this group

    @property
    def notices(self) -> tuple[str, ...]:
        """What holds for any answer from this view."""
        warnings = tuple(f"Warning: {text}" for text in self.journal.warnings)
        return warnings + (self.journal.notices if self.by_time else ()) + self.unfinished

    @property
    def unfinished(self) -> tuple[str, ...]:
        """A notice, if the moment lies between two events of one import."""
        if not 0 < self.at < self.journal.last_event:
            return ()
        origin = getattr(self.journal.event(self.at + 1), "origin", None)
        if not (origin and origin.import_number and origin.import_number <= self.at):
            return ()
        return (
            f"Event {self.at} is inside import {origin.import_number}, which was recorded as a "
            "whole, so the ledger never stood like this. `report imports` has its last event.",
        )

    @cached_property
    def clearing(self) -> ClearingState:
        return self.journal.clearing().state(self.at)

    @cached_property
    def market(self) -> Market:
        if self.at == self.journal.last_event:
            return self.journal.market()
        return Market(self.journal, self.at, builtin_year)

    @property
    def last_day(self) -> dt.date:
        """The day that a report with no dates speaks of."""
        days = filter(None, (self.end, self.clearing.cleared_through))
        return min(days, default=dt.date.max)

    def market_at(self, seal: Seal) -> Market:
        """The facts that the seal saw."""
        return Market(self.journal, seal.event_number)

    def covers(self, day: dt.date) -> bool:
        return (self.start or day) <= day <= (self.end or day)

    def days(self) -> list[Seal]:
        """The seals in force for the wanted days."""
        return [seal for day, seal in self.clearing.days.items() if self.covers(day)]

    def on(self, day: dt.date) -> "View":
        return replace(self, start=day, end=day)

    def select(self, table: sa.Table, seal: Seal, *columns: str) -> sa.Select[Any]:
        """A seal's rows of the wanted account and instrument, in the order of their key."""
        layers = self.journal.clearing().layers(seal) if table in LAYERED else []
        seals = tuple(layers) if len(layers) > 1 else (seal.event_number,)
        return _select(table, columns, seals, self.account, self.instrument)

    def rows(self, query: sa.Select[Any]) -> Iterator[Row]:
        execute = self.journal.connection.execute
        if self.account is not None:
            return map(tuple, execute(query).all())
        result = execute(query, execution_options={"yield_per": _ROWS_FETCHED})
        return map(tuple, self.cursors.enter_context(result))


@lru_cache(maxsize=1024)  # for a small day, building it costs more than running it
def _select(
    table: sa.Table,
    columns: tuple[str, ...],
    layers: tuple[int, ...],
    account: str | None,
    instrument: str | None,
) -> sa.Select[Any]:
    query = sa.select(*table.c[columns]).where(*_of_layers(table, layers))
    for name, wanted in (("account", account), ("instrument", instrument)):
        if wanted is not None and name in table.c:
            query = query.where(table.c[name] == wanted)
    return query.order_by(*table.c[tuple(key_of(table))])


def _of_layers(table: sa.Table, layers: tuple[int, ...]) -> list[sa.ColumnElement[bool]]:
    if len(layers) == 1:
        return [table.c.seal == layers[0]]
    later = table.alias()
    hidden = sa.exists().where(
        later.c.seal.in_(layers[1:]),
        later.c.seal > table.c.seal,
        *(later.c[column] == table.c[column] for column in key_of(table)),
    )
    return [table.c.seal.in_(layers), LAYERED[table].is_not(None), ~hidden]


@contextmanager
def view_of(journal: Journal) -> Iterator[View]:
    """All that the journal holds now, also inside a transaction that writes."""
    with ExitStack() as cursors:
        yield View(journal, cursors, journal.last_event)


def event_known_at(journal: Journal, known_at: KnownAt, argument: str = "known_at") -> int:
    """A time with no offset is UTC, and a date means the end of that day."""
    moment = _parsed(known_at, argument) if isinstance(known_at, str) else known_at
    if moment is None:
        return journal.last_event
    if isinstance(moment, int):
        if not 0 <= moment <= journal.last_event:
            message = f"There is no event {moment}: the log ends at {journal.last_event}."
            raise UsageError(message, argument=argument)
        return moment
    if not isinstance(moment, dt.date):
        message = f"{argument} must be an event number or a time, not {moment!r}."
        raise UsageError(message, argument=argument)
    if not isinstance(moment, dt.datetime):
        moment = dt.datetime.combine(moment, dt.time.max)
    if not 1 < moment.year < dt.MAXYEAR:  # a shift to UTC could leave the calendar
        return 0 if moment.year == 1 else journal.last_event
    return journal.recorder.last_event_by(
        moment if moment.tzinfo else moment.replace(tzinfo=dt.UTC)
    )


def is_a_time(moment: object) -> bool:
    with suppress(UsageError):
        return isinstance(_parsed(moment, "") if isinstance(moment, str) else moment, dt.date)
    return False


def _parsed(text: str, argument: str) -> int | dt.date:
    for parse in (int, dt.date.fromisoformat, dt.datetime.fromisoformat):
        try:
            return parse(text)
        except ValueError:
            continue
    raise UsageError(
        f"{text!r} is not an event number or a time. Write 42, or 2025-03-14T18:00:00+03:00.",
        argument=argument,
    )
