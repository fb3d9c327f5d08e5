"""The later imports that stand in the way of an undo."""

import datetime as dt
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import polars as pl

from marginbook.application.intake.checking.facts import refusal_of
from marginbook.application.intake.checking.trades import TradeRows
from marginbook.application.intake.state import Intake
from marginbook.application.names import Names
from marginbook.application.undo.restoring import facts_of, parts_of, trade_events
from marginbook.domain.basics.errors import Fault, InputError, RuleError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import BookEntry, Fact, Fixing, Nomination, Price, Reference
from marginbook.domain.facts.cells import spell
from marginbook.domain.log.trading_day import TRADE_KEY, TRADE_SCHEMA, TradingDay, unpacked
from marginbook.domain.market.market import LATEST, Market
from marginbook.domain.trades.trade_ids import plain_ids
from marginbook.infrastructure.journal import Journal
from marginbook.projections.imports import Import

_NEEDED_BY_NONE = (Price, Fixing, Reference, Nomination, BookEntry)
_VOIDED = pl.Schema(
    {"event_number": pl.Int64, "row": pl.Int64, "trade_id": pl.String, "by": pl.Int64}
)


def check_none_changed(journal: Journal, target: Import, later: Sequence[Import]) -> None:
    """Refuse the undo if one of the `later` imports in force changed the same fact or trade."""
    changed: dict[Import, str] = {}
    import_of = _imports_by_event(later)
    tables = {part.table for part in target.parts}
    target_keys = {(part.table, entry.fact.key) for part, entry in facts_of(journal, target.parts)}
    parts = (part for part in parts_of(later) if part.table in tables)
    for part, entry in facts_of(journal, parts):
        if (part.table, entry.fact.key) in target_keys:
            changed.setdefault(import_of[part.event_number], _described(entry.fact))
    later_events = trade_events(later)
    for day, events in trade_events([target]).items():
        if day in later_events:
            theirs = _trades_of(journal.trading_day(day), later_events[day])
            ours = _trades_of(journal.trading_day(day), events)
            shared = theirs.join(ours, on=TRADE_KEY, how="semi", nulls_equal=True)
            for by, trade_id in shared.unique("by", keep="first")["by", "trade_id"].rows():
                changed.setdefault(import_of[by], f"trade {trade_id} of {day}")
    _refuse(target, {each: f"it changed {what} again" for each, what in changed.items()})


def check_none_needs(intake: Intake, target: Import, later: Sequence[Import]) -> None:
    """All that later imports recorded, and all that the undo brings back, must be able to stand."""
    journal, market = intake.journal, intake.journal.market()
    names, needing = Names(market), dict[Import, str]()
    if not all(isinstance(change.fact, _NEEDED_BY_NONE) for change in intake.fact_changes):
        import_of = _imports_by_event(later)
        for part, entry in facts_of(journal, parts_of(later)):
            standing = journal.sheet(part.stream).get(entry.fact.key, LATEST)
            if standing and (error := _refusal_of(market, names, standing.fact)):
                problem = f"its {_described(entry.fact)} needs it ({error.problem})"
                needing.setdefault(import_of[part.event_number], problem)
        for day in trade_events(later):
            for event_number, fault in _unfit_trades(journal, day):
                problem = f"its trade of {day}, in row {fault.row}, needs it ({fault.problem})"
                needing.setdefault(import_of.get(event_number, later[-1]), problem)
    _refuse(target, needing)

    remedy = "First undo the later import that changed those terms: `report imports` lists it"
    names, faults = Names(market), []
    for change in intake.fact_changes:
        if change.new and (error := _refusal_of(market, names, change.new)):
            problem = f"{_described(change.new)} can no longer stand: {error.problem}"
            faults.append(Fault(file=str(target), problem=problem, remedy=remedy))
    for day in {change.date for change in intake.trade_changes if change.date and change.new}:
        for _, fault in _unfit_trades(journal, day):
            problem = f"a trade of {day} can no longer stand: {fault.problem}"
            faults.append(Fault(file=fault.file, row=fault.row, problem=problem, remedy=remedy))
    if faults:
        raise InputError(faults)


def check_one_spelling(intake: Intake, target: Import) -> None:
    """What comes back keeps its spelling of a code, and another would make a second contract."""
    earlier = Names(intake.old_market).spelled_twice()
    for spellings in Names(intake.journal.market()).spelled_twice():
        if spellings not in earlier:
            problem = f"one contract would be kept as {' and as '.join(spellings)}"
            remedy = "Leave it as it is, and import the rows that you want back anew"
            raise InputError([Fault(file=str(target), problem=problem, remedy=remedy)])


def _imports_by_event(imports: Sequence[Import]) -> dict[int, Import]:
    return {part.event_number: each for each in imports for part in each.parts}


def _refuse(target: Import, obstacles: dict[Import, str]) -> None:
    faults = Faults()
    remedy = f"Undo that first, or correct the facts of import {target.number} with --amend"
    for each, problem in obstacles.items():
        faults.add(Fault(file=str(each), problem=problem, remedy=remedy))
    faults.raise_any(f"So {target} cannot be undone.")


def _described(fact: Fact) -> str:
    return " ".join([fact.TABLE, *(str(spell(part)) for part in fact.key if part is not None)])


def _refusal_of(market: Market, names: Names, fact: Fact) -> RuleError | None:
    try:
        if code := getattr(fact, "instrument", None):
            names.resolve(code, getattr(fact, "date", None))
    except RuleError as error:
        return error
    return refusal_of(market, fact, published=True)


def _unfit_trades(journal: Journal, day: dt.date) -> Iterator[tuple[int, Fault]]:
    """The first fault of each event whose trades today's terms would refuse."""
    trading_day = journal.trading_day(day)
    for frame in list(trading_day.trades(LATEST, [*TRADE_SCHEMA, "event_number"])):
        faults, numbered = Faults(), frame.with_columns(row=pl.int_range(pl.len()), date=day)
        TradeRows(journal, faults).admitted(numbered, "")
        first = {frame["event_number"][fault.row or 0]: fault for fault in reversed(faults.listed)}
        for event_number, fault in first.items():
            file, row = trading_day.origin(event_number).file, frame["row"][fault.row or 0]
            yield event_number, replace(fault, file=file, row=row)


def _trades_of(day: TradingDay, events: Collection[int]) -> pl.DataFrame:
    """The keys of the trades that those events book, withdraw or undo. `by` says which event."""
    by = {event_number: event_number for event_number in events}
    for event_number, undo in reversed(day.undos):
        if event_number in by:
            by |= dict.fromkeys(undo.events, by[event_number])
    voids = [
        (void.position, void.row, void.trade_id, by[event_number])
        for event_number, void in day.all_voids
        if event_number in by
    ]
    voided = pl.DataFrame(voids, schema=_VOIDED, orient="row")
    booked = pl.DataFrame({"event_number": list(by), "by": list(by.values())})
    wanted = by.keys() | set(voided["event_number"])
    batches = [batch for batch in day.batches if batch.event_number in wanted]
    rows = pl.concat(unpacked(batches, [*TRADE_KEY, "event_number", "row"]))
    rows = pl.concat(
        [rows.join(booked, on="event_number"), rows.join(voided, on=_VOIDED.names()[:-1])]
    )
    return rows.select("source", "instrument", "by", trade_id=plain_ids(rows["trade_id"]))
