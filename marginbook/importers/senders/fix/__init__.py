"""FIX drop copies: the fills, corrections and busts among a log's messages.

A message may be undone by a later one, in any log of the import, so all are read before any row
is given: messages, statuses, reports, answers, rows, leftovers.
"""

import heapq
from collections.abc import Iterator, Sequence
from operator import attrgetter

import polars as pl

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import Trade
from marginbook.importers.containers.text import Text
from marginbook.importers.layout.rows import batched
from marginbook.importers.senders.fix.answers import apply_answers, drop_reported_legs, mark_copies
from marginbook.importers.senders.fix.bookings import Bookings
from marginbook.importers.senders.fix.held import Held
from marginbook.importers.senders.fix.instruments import Instruments
from marginbook.importers.senders.fix.later_fees import check_later_fees
from marginbook.importers.senders.fix.leftovers import Leftovers
from marginbook.importers.senders.fix.messages import (
    encoding_of_messages,
    find_messages,
    parse_message,
)
from marginbook.importers.senders.fix.records import Records
from marginbook.importers.senders.fix.reports import Report, read_fills
from marginbook.importers.senders.fix.rows import Rows, in_causal_order
from marginbook.importers.senders.fix.scale import adopt_profile, scaled
from marginbook.importers.senders.fix.statuses import outcome_of, warnings_of
from marginbook.importers.senders.fix.tags import Tags
from marginbook.importers.senders.fix.warnings import GUESSES, Warnings
from marginbook.importers.source import FileError, reported

_COLUMNS = (
    "trade_id date time instrument account side quantity units price amount mode value_date "
    "multiplier fee fee_currency action replaces source"
)


class Log:
    """One file of messages, and the table that it gives."""

    def __init__(self, text: Text) -> None:
        self._text = text
        self._source = source = text.source
        given = source.options.set or {}
        self._account, self.trade_source = given.get("account"), given.get("source")
        self._messages = 0
        self.reports: list[Report] | None = None
        if unread := sorted(given.keys() - {"account", "source"}):
            problem = f"it is a FIX log, which takes no value for {unread[0]}"
            raise FileError(problem, "Use --set only for its account and its source")
        self.table = source.table(Trade, "FIX log", self._chunks())
        self.table.consult = lambda logs: logs.append(self)
        self._factors = adopt_profile(source, self.table)

    def read(self, number: int, instruments: Instruments) -> list[Report]:
        self.reports, notices = [], set[str]()
        encoding = encoding_of_messages(self._text)
        with reported(self._source.name, self._source.faults):
            for row, logged in find_messages(self._text):
                self._messages += 1
                try:
                    message = Tags(scaled(parse_message(logged, encoding), self._factors))
                    self._warn(row, warnings_of(message))
                    if outcome := outcome_of(message, notices):
                        report = Report(number, row, message, *outcome)
                        read_fills(report, message, instruments, self._account)
                        self.reports.append(report)
                except RuleError as error:
                    self._source.faults.add(error.at(self._source.name, row))
        self.table.notices += sorted(notices)
        return self.reports

    def conclude(self) -> None:
        """What the reading of all the logs has found is reported at each message's row."""
        reports = self.reports or []
        for report in reports:
            if report.refusal:
                self._source.faults.add(report.refusal.at(self._source.name, report.row))
                report.rows.clear()
            elif not report.original:
                self._warn(report.row, report.warnings)
        self.table.skipped = self._messages - sum(bool(report.rows) for report in reports)
        if void := sum(r.void and not (r.is_answer or r.original) for r in reports):
            notice = f"Reports that were rejected or declined are left out: {void}"
            self.table.notices.append(notice)

    def _warn(self, row: int, warnings: Warnings) -> None:
        faults = self._source.faults
        for problem, advice in warnings.items():
            warn = faults.guess if advice in GUESSES else faults.warnings.add
            warn(f"FIX: {advice.name}", self._source.fault(problem, advice.value, row))

    def _chunks(self) -> Iterator[pl.DataFrame]:
        if self.reports is None:
            read_together([self], Records())
        reports = self.reports or []
        given = {"source": self.trade_source}
        filled = {name for r in reports for row in r.rows for name, cell in row.items() if cell}
        filled |= {"trade_id", "instrument", "account", "side", "quantity", "price"}
        columns = [name for name in _COLUMNS.split() if name in filled or given.get(name)]
        rows = (
            (report.row, *(row.get(name) or given.get(name) for name in columns))
            for report in reports
            for row in report.rows
        )
        yield from batched(columns, rows)


def read_together(logs: Sequence[Log], records: Records) -> None:
    """Messages are taken in the order in which they were sent, and each log's in its own order."""
    instruments = Instruments(records)
    each = [log.read(number, instruments) for number, log in enumerate(logs)]
    reports = list(heapq.merge(*each, key=attrgetter("sent")))
    mark_copies(reports)
    unanswered = apply_answers(reports)
    bookings = Bookings(Held(records, reports), reports)
    drop_reported_legs(reports)
    rows, reports = Rows(bookings), in_causal_order(reports)
    for report in reports:
        try:
            rows.add(report)
        except RuleError as error:
            report.refusal = error
    bookings.keep_recorded_ids()
    Leftovers(bookings, unanswered).settle(reports)
    check_later_fees(reports)
    for log in logs:
        log.conclude()
