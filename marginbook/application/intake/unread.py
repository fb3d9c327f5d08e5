"""The control `unread-columns`: a ledger may demand that every cell is accounted for."""

import datetime as dt
import shlex
from collections.abc import Sequence

import polars as pl

from marginbook.application.intake.state import Intake
from marginbook.domain.admission.sessions import clocks_of
from marginbook.domain.basics.errors import Fault, RuleError
from marginbook.domain.facts.controls import UNREAD_COLUMNS
from marginbook.importers import Table

STANDARD_INPUT = "(standard input)"


def refuse_unread(intake: Intake, tables: Sequence[Table]) -> None:
    """The import's own controls are in the log by now, so their order among its files is none."""
    faults = intake.faults
    if intake.journal.market().control(UNREAD_COLUMNS) != "refuse":
        return
    files: dict[str, None] = {}
    for first, count in faults.unread.kinds():
        faults.extend(first, count)
        files[first[0].file] = None
    commands = {
        _draft_command(table): table.file
        for table in tables
        if table.file in files and not table.consult
    }
    for command, file in commands.items():
        problem = f"this ledger wants every cell accounted for ({UNREAD_COLUMNS} is refuse)"
        remedy = f"For a profile, run `{command} > sender.toml`, edit that, and import it too"
        faults.add(Fault(file=file, problem=problem, remedy=remedy))


def doubt_evenings(intake: Intake, table: Table, given: pl.DataFrame, trades: pl.DataFrame) -> None:
    """In an evening session it matters whether a sender's date is the calendar's."""
    if not (title := table.bare_date) or "time" not in given:
        return
    time, market = pl.col("time").cast(pl.String), intake.journal.market()
    day, minute = time.str.head(10), time.str.head(16)
    clocks = given.filter(time.str.contains("^..:"))["row"].implode()
    # A time with no day was taken for the evening before the date. One with a day was not.
    is_moved = (day < pl.col("date").cast(pl.String)) & pl.col("row").is_in(clocks)
    same_day = trades.filter("dated", day == pl.col("date").cast(pl.String))
    last_minutes = same_day.group_by("instrument", "date").agg(
        minute.max(), pl.col("row").sort_by(time).last()
    )
    late = [
        row
        for code, date, last, row in last_minutes.iter_rows()
        if clocks_of(market, code)[0].place(None, dt.datetime.fromisoformat(last)).day > date
    ]
    evening = trades.filter("dated", is_moved | pl.col("row").is_in(late))
    error = RuleError(
        "its time is in an evening session, so it matters what kind of day this is",
        f'In a profile, give columns.calendar_day = "{title}" if it is the day by the clock, or '
        f'columns.date = "{title}" if it is the trading day',
        title,
    )
    doubts = (
        error.at(table.file, *row)
        for row in evening.select("row", pl.col("date").cast(pl.String)).rows()
    )
    intake.faults.unread.extend(f"{table.file}, evening", doubts, evening.height)


def _draft_command(table: Table) -> str:
    is_file = table.path and table.path.name != STANDARD_INPUT
    return f"marginbook profile {shlex.quote(str(table.path)) if is_file else 'FILE'}"
