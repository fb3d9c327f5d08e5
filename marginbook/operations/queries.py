"""Questions put to a ledger. None of them writes."""

import datetime as dt
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import BinaryIO

from marginbook.domain.basics.errors import UsageError
from marginbook.domain.facts import cells
from marginbook.infrastructure.store import Store
from marginbook.operations.names import Names
from marginbook.projections import reports
from marginbook.projections.output.formats import write_rows
from marginbook.projections.output.report import Report
from marginbook.projections.reports import registers
from marginbook.projections.view import KnownAt, Row, View, position_known_at


@dataclass(frozen=True, slots=True, kw_only=True)
class Status:
    """`reopened_from` is the first cleared day that an amendment has left to be restated."""

    position: int
    head: str
    recorded_at: str | None
    cleared_through: dt.date | None
    reopened_from: dt.date | None


@contextmanager
def viewing(
    store: Store,
    known_at: KnownAt = None,
    account: str | None = None,
    instrument: str | None = None,
    start: dt.date | None = None,
    end: dt.date | None = None,
) -> Iterator[View]:
    for argument, day in (("start", start), ("end", end)):
        if day is not None:
            check_date(argument, day)
    for argument, name in (("account", account), ("instrument", instrument)):
        if name is not None and (not isinstance(name, str) or name != cells.note(name)):
            raise UsageError(f"{argument} must be text, not {name!r}.", argument=argument)
    if start and end and start > end:
        raise UsageError(
            f"The period from {start} to {end} ends before it begins.", argument="start"
        )
    with store.read() as journal, ExitStack() as cursors:
        view = View(
            journal, cursors, position_known_at(journal, known_at), account, instrument, start, end
        )
        yield replace(view, instrument=code_in(view, instrument)) if instrument else view


def check_date(argument: str, day: object) -> None:
    if not isinstance(day, dt.date) or isinstance(day, dt.datetime):
        raise UsageError(f"{argument} must be a datetime.date, not {day!r}.", argument=argument)


def code_in(view: View, text: str, on: dt.date | None = None) -> str:
    """A code that names nothing is left as it is, and so matches no row."""
    if text in view.market.codes():
        return text
    return Names(view.market).find(text, on) or text


def status(view: View) -> Status:
    head = view.journal.recorder.read_head(view.at)
    return Status(
        position=head.position,
        head=head.hash,
        recorded_at=head.recorded_at or None,
        cleared_through=view.standing.cleared_through,
        reopened_from=view.standing.reopened_from,
    )


def report(view: View, name: str, offset: int, limit: int | None) -> Report:
    return _page(view, name, reports.definition(name).rows(view), offset, limit)


def postings_after(view: View, entry: int, limit: int) -> Report:
    _check_count("entry", entry)
    return _page(view, "postings", registers.postings_after(view, entry), 0, limit)


def _page(view: View, name: str, rows: Iterable[Row], offset: int, limit: int | None) -> Report:
    _check_count("offset", offset)
    _check_count("limit", limit or 0)
    definition, stop = reports.definition(name), None if limit is None else offset + limit + 1
    page = list(definition.typed(islice(rows, offset, stop)))
    more = limit is not None and len(page) > limit
    return Report(
        name, definition.columns, page[:limit], view.at, reports.notices(name, view), more
    )


def _check_count(argument: str, count: int) -> None:
    if not isinstance(count, int) or not 0 <= count < 2**61:
        raise UsageError(f"{argument} must be a count of rows, not {count!r}.", argument=argument)


def write_report(view: View, name: str, file: BinaryIO, format: str) -> tuple[str, ...]:
    definition = reports.definition(name)
    if format == "beancount":
        from marginbook.projections.output.beancount import beancount_lines

        if name != "postings":
            raise UsageError("Only the postings can be written as Beancount.", argument="format")
        file.writelines(f"{line}\n".encode() for line in beancount_lines(view))
    else:
        rows = definition.typed(definition.rows(view))
        # Taking the first row now lets a refusal come before any output.
        write_rows(file, format, name, definition.columns, chain(list(islice(rows, 1)), rows))
    return reports.notices(name, view)
