"""The calls that read: status, reports and events."""

from __future__ import annotations

import datetime as dt
import os
from typing import BinaryIO, Literal

from marginbook.application import queries
from marginbook.application.api.calls import Calls, FilePath
from marginbook.application.queries import Accounts, viewing
from marginbook.application.since import Since, event_number
from marginbook.application.status import Status, status
from marginbook.infrastructure.files import written_whole
from marginbook.projections.account_names import account_names
from marginbook.projections.explanations.event import EventDetail, event_detail
from marginbook.projections.output.report import Report
from marginbook.projections.reports import definition
from marginbook.projections.reports.arranging import totals
from marginbook.projections.view import KnownAt


class ReportingCalls(Calls):
    def status(self, *, known_at: KnownAt = None) -> Status:
        with viewing(self._store, known_at) as view:
            return status(view)

    def report(
        self,
        name: str,
        *,
        account: Accounts = None,
        under: str | None = None,
        instrument: str | None = None,
        start: dt.date | None = None,
        end: dt.date | None = None,
        since: Since | None = None,
        trade: str | None = None,
        known_at: KnownAt = None,
        sort: str | None = None,
        offset: int = 0,
        limit: int | None = None,
    ) -> Report:
        """One of `Ledger.REPORTS`. `known_at` is an event number or a time.

        `since` may also be a checkpoint. `sort` is a column, with "-" before it to descend.
        `account` may be several, and `under` is a group.
        """
        with viewing(
            self._store, known_at, account, instrument, start, end, since, trade, under=under
        ) as view:
            return queries.report(view, name, offset, limit, sort)

    def write_report(
        self,
        name: str,
        output: FilePath | BinaryIO,
        format: Literal["csv", "json", "xlsx", "parquet", "beancount"],
        *,
        account: Accounts = None,
        under: str | None = None,
        instrument: str | None = None,
        start: dt.date | None = None,
        end: dt.date | None = None,
        since: Since | None = None,
        trade: str | None = None,
        known_at: KnownAt = None,
        sort: str | None = None,
    ) -> tuple[str, ...]:
        """Write a report row by row, and return its notices."""
        with viewing(
            self._store, known_at, account, instrument, start, end, since, trade, under=under
        ) as view:
            if not isinstance(output, str | os.PathLike):
                return queries.write_report(view, name, output, format, sort)
            with written_whole(self._output(output)) as file:
                return queries.write_report(view, name, file, format, sort)

    def totals(
        self,
        name: str,
        *,
        account: Accounts = None,
        under: str | None = None,
        instrument: str | None = None,
        start: dt.date | None = None,
        end: dt.date | None = None,
        since: Since | None = None,
        trade: str | None = None,
        known_at: KnownAt = None,
        limit: int | None = None,
    ) -> Report:
        """A report's money summed by currency, unless it has more than `limit` rows."""
        with viewing(
            self._store, known_at, account, instrument, start, end, since, trade, under=under
        ) as view:
            queries.check_count("limit", limit or 0)
            return totals(view, name, limit)

    @staticmethod
    def filters_of(name: str) -> tuple[str, ...]:
        """The filters that apply to a report, as the command line names them."""
        return tuple(definition(name).filters.split())

    def account_names(self, *, known_at: KnownAt = None) -> list[str]:
        """The accounts that are declared, have had money, hold something or wait to be cleared."""
        with viewing(self._store, known_at) as view:
            return sorted(set(account_names(view)))

    def event_number(self, since: Since) -> int:
        """The last event up to a time, or the one that a checkpoint signs."""
        with viewing(self._store) as view:
            return event_number(view.journal, since)

    def event(
        self, position: int, *, row: int | None = None, offset: int = 0, limit: int = 1000
    ) -> EventDetail:
        """One event of the log, with a page of its rows, or the one from a source `row`."""
        with viewing(self._store) as view:
            return event_detail(view, position, row, offset, limit)
