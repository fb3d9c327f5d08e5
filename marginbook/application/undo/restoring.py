"""The events of an undo."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

import polars as pl

from marginbook.application.intake.amending.trade_changes import changes_of
from marginbook.application.intake.state import Arrival, FactChange, Intake
from marginbook.domain.facts import Fact, FirstSeen, Trade
from marginbook.domain.log.events import Entry, FactsRecorded, Origin, TradesUndone
from marginbook.domain.log.fact_sheet import Key, Sourced
from marginbook.domain.log.trading_day import TRADE_SCHEMA, TradingDay, trade_frame
from marginbook.importers import Table
from marginbook.infrastructure import builtin
from marginbook.infrastructure.journal import Journal
from marginbook.projections.imports import Import, Part

_STORED_ROW = ["event_number", "row", "trade_id", "buyer", "seller"]


def parts_of(imports: Iterable[Import]) -> Iterator[Part]:
    return (part for each in imports for part in each.parts)


def facts_of(journal: Journal, parts: Iterable[Part]) -> Iterator[tuple[Part, Entry]]:
    for part in parts:
        if part.table != Trade.TABLE:
            event = journal.event(part.event_number)
            assert isinstance(event, FactsRecorded)
            yield from ((part, entry) for entry in event.entries)


def trade_events(imports: Iterable[Import]) -> dict[dt.date, list[int]]:
    events = defaultdict(list)
    for part in (part for part in parts_of(imports) if part.table == Trade.TABLE):
        events[dt.date.fromisoformat(part.stream.partition("/")[2])].append(part.event_number)
    return events


def restore_facts(intake: Intake, target: Import) -> None:
    """A fact that comes back names the file and row that first gave it."""
    journal, origin, began = intake.journal, intake.origin, target.parts[0].event_number
    # A transfer that was moved to another month is in two streams.
    streams: dict[tuple[type[Fact], Key], dict[str, None]] = defaultdict(dict)
    for part, entry in facts_of(journal, target.parts):
        streams[type(entry.fact), entry.fact.key][part.stream] = None

    withdrawn: list[Entry] = []
    restored: dict[Origin, list[Entry]] = defaultdict(list)
    built_in = (*builtin.products(), *builtin.instruments(), *builtin.lot_changes())
    shipped: dict[object, Fact] = {(type(fact), fact.key): fact for fact in built_in}
    for (kind, key), names in streams.items():
        now = _in_force(journal, names, key, journal.last_event)
        was = _in_force(journal, names, key, began - 1)
        # Built-in terms enter the log only when first used, which may have been after this import.
        versions = (version for name in names for version in journal.sheet(name).versions(key))
        if (kind, key) in shipped and not any(each.event_number < began for each in versions):
            was = Sourced(shipped[kind, key], 0, builtin.BUILT_IN, None)
        if now and (not was or len(names) > 1):
            withdrawn.append(Entry(now.row, now.fact, cancelled=True))
        if was:
            first = was.origin
            source = replace(origin, file=first.file, sha256=first.sha256)
            restored[source].append(Entry(was.row, was.fact))
        if either := now or was:
            table = Table(kind=kind, file=origin.file, sha256=None, form="undo", chunks=[])
            old, new = (sourced.fact if sourced else None for sourced in (now, was))
            change = FactChange(Arrival(0, table, origin), either.row or 0, old, new, amends=True)
            intake.fact_changes.append(change)
            intake.note_fact(new)
    journal.record_facts(origin, withdrawn)
    for source, entries in restored.items():
        journal.record_facts(source, entries)


def restore_trades(intake: Intake, target: Import) -> None:
    journal, origin, days = intake.journal, intake.origin, trade_events([target])
    for done, (day, events) in enumerate(sorted(days.items())):
        intake.progress("Undoing days", done, len(days))
        trading_day = journal.trading_day(day)
        rows = sum(part.rows for part in target.parts if part.event_number in events)
        undo = journal.append(trading_day, TradesUndone(origin, tuple(events), rows))
        gone, back = _gone_and_back(trading_day, undo.event_number)
        intake.trade_changes += changes_of(day, "undone", gone, origin.file, gone=True)
        intake.trade_changes += changes_of(day, "undone", back, origin.file, gone=False)
        for code in back["instrument"].unique():
            intake.note_seen(code, day, traded=True)


def restore_instruments(intake: Intake, target: Import, later: Sequence[Import]) -> None:
    """A contract that only the undone import named is no longer known."""
    journal, began = intake.journal, target.parts[0].event_number
    seen = journal.sheet(FirstSeen.TABLE)
    known = (sourced.fact for sourced in seen.all(journal.last_event))
    if new := [fact for fact in known if not seen.get(fact.key, began - 1)]:
        entries = facts_of(journal, parts_of(later))
        named = {getattr(entry.fact, "instrument", None) for _, entry in entries}
        named = named.union(*map(journal.market().traded, trade_events(later)))
        gone = (Entry(None, fact, cancelled=True) for fact in new if fact.instrument not in named)
        journal.record_facts(builtin.BUILT_IN, gone)
    intake.record_seen()


def _gone_and_back(day: TradingDay, undo: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The stored rows that no longer stand as they did, and those that stand anew."""
    before, after = _standing(day, undo - 1), _standing(day, undo)
    if before.is_empty() or after.is_empty():
        return before, after
    gone, back = (
        one.join(other, on=_STORED_ROW, how="anti", nulls_equal=True, maintain_order="left")
        for one, other in ((before, after), (after, before))
    )
    return gone, back


def _standing(day: TradingDay, at: int) -> pl.DataFrame:
    none = trade_frame([]).with_columns(event_number=pl.lit(0, pl.Int64))
    return pl.concat([none, *day.trades(at, [*TRADE_SCHEMA, "event_number"])])


def _in_force(
    journal: Journal, streams: Collection[str], key: Key, at: int
) -> Sourced[Fact] | None:
    return next(filter(None, (journal.sheet(stream).get(key, at) for stream in streams)), None)
