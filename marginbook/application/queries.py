"""Questions put to a ledger. None of them writes."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import chain, islice
from typing import Any, BinaryIO, TypeAlias

from marginbook.application.names import Names
from marginbook.application.notices import notices
from marginbook.application.since import Since, event_number
from marginbook.domain.basics.errors import NotFoundError, UsageError
from marginbook.domain.facts import AccountTerms, cells
from marginbook.domain.facts.firm import GROUP
from marginbook.infrastructure.store import Store
from marginbook.projections import reports
from marginbook.projections.output.formats import write_rows
from marginbook.projections.output.report import Report
from marginbook.projections.reports.arranging import arranged
from marginbook.projections.view import KnownAt, Row, View, event_known_at, is_a_time

Accounts: TypeAlias = str | Sequence[str] | None


@contextmanager
def viewing(
    store: Store,
    known_at: KnownAt = None,
    account: Accounts = None,
    instrument: str | None = None,
    start: dt.date | None = None,
    end: dt.date | None = None,
    since: Since | None = None,
    trade: str | None = None,
    *,
    under: str | None = None,
    warm: bool = True,
) -> Iterator[View]:
    """What signs or copies the log must not be `warm`: it must read what is stored."""
    for argument, day in (("start", start), ("end", end)):
        if day is not None:
            check_date(argument, day)
    accounts = tuple(account) if isinstance(account, list | tuple | set) else (account,)
    named = ("instrument", instrument), ("trade", trade), ("under", under)
    if not accounts:
        raise UsageError("Name an account, or leave the filter out.", argument="account")
    for argument, name in (*(("account", each) for each in accounts), *named):
        if name is not None and (not isinstance(name, str) or name != cells.note(name)):
            raise UsageError(f"{argument} must be text, not {name!r}.", argument=argument)
    if start and end and start > end:
        raise UsageError(
            f"The period from {start} to {end} ends before it begins.", argument="start"
        )
    with store.read(warm=warm) as journal, ExitStack() as cursors:
        at = event_known_at(journal, known_at)
        after = 0 if since is None else event_number(journal, since)
        by_time = is_a_time(known_at) or is_a_time(since)
        view = View(journal, cursors, at, None, instrument, start, end, after, trade, by_time)
        view = _of_accounts(view, tuple(filter(lambda name: name is not None, accounts)), under)
        yield replace(view, instrument=code_in(view, instrument)) if instrument else view


def _of_accounts(view: View, accounts: tuple[Any, ...], under: str | None) -> View:
    if under is None:
        return (
            replace(view, account=accounts[0])
            if len(accounts) == 1
            else replace(view, accounts=accounts)
        )
    if not any(row.fact.type == GROUP for row in view.market.having(AccountTerms, under)):
        raise NotFoundError(
            f"{under!r} is no group. `report account-terms` lists them.", argument="under"
        )
    return replace(view, accounts=accounts, under=under)


def check_date(argument: str, day: object) -> None:
    if not isinstance(day, dt.date) or isinstance(day, dt.datetime):
        raise UsageError(f"{argument} must be a datetime.date, not {day!r}.", argument=argument)


def code_in(view: View, text: str, on: dt.date | None = None) -> str:
    """A code that names nothing is left as it is, and so matches no row."""
    if text in view.market.codes():
        return text
    return Names(view.market).find(text, on) or text


def report(
    view: View, name: str, offset: int = 0, limit: int | None = None, sort: str | None = None
) -> Report:
    stop = _stop(offset, limit)
    return page_of(view, name, arranged(view, name, sort, stop), offset, limit)


def page_of(view: View, name: str, rows: Iterable[Row], offset: int, limit: int | None) -> Report:
    definition = reports.definition(name)
    page = list(definition.typed(islice(rows, offset, _stop(offset, limit))))
    more = limit is not None and len(page) > limit
    said = notices(name, view, empty=not (page or offset))
    return Report(name, definition.columns, page[:limit], view.at, said, more)


def _stop(offset: int, limit: int | None) -> int | None:
    """One row beyond the page shows that there are more."""
    check_count("offset", offset)
    check_count("limit", limit or 0)
    return None if limit is None else offset + limit + 1


def check_count(argument: str, count: int) -> None:
    if not isinstance(count, int) or not 0 <= count < 2**61:
        raise UsageError(f"{argument} must be a count of rows, not {count!r}.", argument=argument)


def write_report(
    view: View, name: str, file: BinaryIO, format: str, sort: str | None
) -> tuple[str, ...]:
    definition = reports.definition(name)
    if format == "beancount":
        from marginbook.projections.output.beancount import beancount_lines

        if name != "postings":
            raise UsageError("Only the postings can be written as Beancount.", argument="format")
        if view.accounts or view.under:
            raise UsageError("Beancount takes one account or all of them.", argument="format")
        file.writelines(f"{line}\n".encode() for line in beancount_lines(view))
        return notices(name, view, empty=False)
    if format == "csv" and definition.frames and sort is None and not (view.accounts or view.under):
        from marginbook.projections.output.frames import write_csv

        count = write_csv(file, definition.columns, definition.frames(view))
        return notices(name, view, empty=not count)
    rows = definition.typed(arranged(view, name, sort))
    # Taking the first row now lets a refusal come before any output.
    first = list(islice(rows, 1))
    write_rows(file, format, name, definition.columns, chain(first, rows))
    return notices(name, view, empty=not first)
