"""Reading a clearing house's statement, to compare it with the ledger."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from marginbook.application.intake.checking.facts import FactRow, typed_rows
from marginbook.application.intake.reading import Reader
from marginbook.application.names import Names
from marginbook.domain.basics.errors import Fault, InputError, RuleError, UsageError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import BalanceLine, StatementLine
from marginbook.domain.facts.columns import columns_of
from marginbook.importers import Table
from marginbook.importers.guessing import is_like_a_figure
from marginbook.projections.output.report import Report
from marginbook.projections.reconciliation.breaks import Line, reconcile
from marginbook.projections.view import View

_COLUMNS = (
    "Give a table of date, account, instrument and any of position, vm and fee; "
    "or of date, account, currency and any of balance, margin and vm"
)
_MOST_NAMED = 5


def reconcile_files(view: View, read: Reader, name: str) -> Report:
    faults = Faults()
    statement = _Statement(view, faults)
    for table in read(view.market, faults):
        statement.add(table)
    if not statement.lines and not faults.count:
        faults.add(Fault(file=name, problem="it has no figures", remedy=_COLUMNS))
    if faults.count:
        raise InputError(faults.listed, faults.count, headline="Nothing was compared")
    lines = list(statement.lines.values())
    breaks = reconcile(view, lines, [*view.notices, *statement.notices()])
    if not breaks and all(view.account not in (None, line.account) for line in lines):
        message = f"The statement has no row of account {view.account}. Check its spelling."
        raise UsageError(message, argument="account")
    return breaks


class _Statement:
    """The lines of all its files. One file may give a line's position, and another its fee."""

    def __init__(self, view: View, faults: Faults) -> None:
        self._faults = faults
        self._find = cache(Names(view.market).find)
        self._tables: list[Table] = []
        self._origins: dict[object, tuple[Table, int]] = {}
        self._unknown: dict[str, None] = {}
        self.lines: dict[object, Line] = {}

    def add(self, table: Table) -> None:
        if table.kind not in (StatementLine, BalanceLine):
            problem = f"it is a table of {table.kind.TABLE}"
            self._faults.add(Fault(file=table.file, problem=problem, remedy=_COLUMNS))
            return
        self._tables.append(table)
        for row in typed_rows(table, self._faults):
            text = row.cells.get("instrument") or row.cells.get("currency")
            try:
                self._add_row(table, row)
            except RuleError as error:
                self._faults.add(error.at(table.file, row.row, "cancel" if row.cancels else text))

    def _add_row(self, table: Table, row: FactRow) -> None:
        if row.cancels:
            raise RuleError("a statement cancels nothing", "Remove the row", "action")
        subject = table.kind.KEY[-1]
        figures = {
            name: row.cells[name]
            for name in columns_of(table.kind)
            if name not in table.kind.KEY and row.cells.get(name) is not None
        }
        if not figures.keys() - {"currency"}:
            table.skipped += 1
            return
        if table.kind is StatementLine:
            row.cells["instrument"] = self._code(row.cells["instrument"], row.cells["date"])
            line: Line = StatementLine(**row.cells)
        else:
            line = BalanceLine(**row.cells)
        key = table.kind, line.key
        if earlier := self.lines.get(key):
            source, number = self._origins[key]
            differs = any(getattr(earlier, name) not in (None, figures[name]) for name in figures)
            # A table of holdings may repeat an account's balance on each of its rows.
            if differs or (source is table and (table.kind is StatementLine or "vm" in figures)):
                where = f"row {number}" + ("" if source is table else f" of {source.file}")
                problem = f"{where} is for the same day, account and {subject}"
                raise RuleError(problem, "Give one row for each", subject)
            line = replace(earlier, **figures)
        self.lines[key], self._origins[key] = line, (table, row.row)

    def _code(self, text: str, day: dt.date) -> str:
        """An instrument that the ledger does not know is a break, not a fault."""
        if (code := self._find(text, day.replace(day=1))) is None:
            self._unknown[text] = None
        return code or text

    def notices(self) -> Iterator[str]:
        for table in self._tables:
            if table.ignored_columns:
                titles = ", ".join(table.ignored_columns)
                warning = "Warning: " if is_like_a_figure(titles) else ""
                yield f"{warning}{table.file}: ignored columns, which are not compared: {titles}."
            if table.skipped:
                yield f"{table.file}: skipped rows, which are not compared: {table.skipped:,}."
            yield from (f"{table.file}: {notice}" for notice in table.notices)
        if unknown := list(self._unknown):
            some = ", ".join(unknown[:_MOST_NAMED]) + ", …" * (len(unknown) > _MOST_NAMED)
            yield f"Instruments that the ledger does not know: {some}."
        yield from (f"Warning: {text}" for text in self._faults.warnings.texts())
