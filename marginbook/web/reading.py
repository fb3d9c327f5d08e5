"""The ledger as one request reads it."""

import datetime as dt
from functools import cached_property
from typing import Any, Unpack

from fastapi import Request

from marginbook import Explanation, Ledger, NotFoundError, Report, Status, UsageError
from marginbook.web.catalogue import CATALOGUE
from marginbook.web.parameters import Figure, Filters, Moment, Selection, Since

# One request downloads, sorts or totals no more rows than this.
MOST_ROWS = 1_000_000


class Reading:
    """Every query is put at one event, so an answer agrees with itself while others write."""

    def __init__(self, request: Request, moment: Moment) -> None:
        self.ledger: Ledger = request.app.state.ledger
        self.status: Status = self.ledger.status(known_at=moment.read_at)
        self.at = self.status.position

    def filters(self, asked: Selection) -> Filters:
        return Filters(
            account=asked.account,
            under=asked.under,
            instrument=asked.instrument,
            start=asked.start,
            end=asked.end,
            since=self.since(asked),
            trade=asked.trade,
        )

    def since(self, asked: Since) -> int | None:
        """The ledger would take other text for a file's name, and a visitor names no file."""
        if asked.since is None:
            return None
        text = asked.since.strip()
        if text.startswith("{"):
            return self.ledger.event_number(text.encode())
        return self.ledger.status(known_at=text).position

    def report(
        self,
        name: str,
        limit: int,
        offset: int = 0,
        sort: str | None = None,
        **filters: Unpack[Filters],
    ) -> Report:
        check_report(name)
        at = self.at
        if name == "events" and not sort:
            # The newest is first, so a later page is the first page of an earlier log.
            at, offset = max(at - offset, min(filters.get("since") or 0, at)), 0
        return self.ledger.report(
            name, known_at=at, offset=offset, limit=limit, sort=sort, **filters
        )

    def totals(self, name: str, limit: int, **filters: Unpack[Filters]) -> Report:
        check_report(name)
        return self.ledger.totals(name, known_at=self.at, limit=limit, **filters)

    def check_length(self, name: str, filters: Filters) -> None:
        if self.report(name, 0, MOST_ROWS, **filters).more:
            raise too_long()

    def explain(self, figure: Figure) -> Explanation:
        day, account, instrument = figure.date, figure.account, figure.instrument
        if figure.entry is not None and not (day or account or instrument):
            return self.ledger.explain_posting(figure.entry, known_at=self.at)
        if figure.entry is None and day and account:
            return self.ledger.explain(day, account, instrument, known_at=self.at)
        if figure.entry is None and day and instrument:
            return self.ledger.explain_price(day, instrument, known_at=self.at)
        raise UsageError("Give date with account, instrument or both, or else entry.")

    @cached_property
    def days(self) -> dict[dt.date, dict[str, Any]]:
        """The seal in force for each cleared day, oldest first."""
        return {row["date"]: row for row in self.ledger.report("days", known_at=self.at)}

    def last_days(self, count: int, end: dt.date | None = None) -> list[dt.date]:
        return [day for day in self.days if day <= (end or day)][-count:]

    def last_day(self, end: dt.date | None) -> dt.date | None:
        return max(self.last_days(1, end), default=None)


def check_report(name: str) -> None:
    if name not in Ledger.REPORTS:
        raise NotFoundError(
            f"There is no report {name!r}. Use one of: {', '.join(Ledger.REPORTS)}."
        )


def reads_it_all(name: str, sort: str | None) -> bool:
    """Whether the first row in this order is known only once the last is read."""
    check_report(name)
    return sort is not None and not (sort in ("date", "-date") and CATALOGUE[name].by_day)


def too_long() -> UsageError:
    return UsageError(f"It has over {MOST_ROWS:,} rows. Filter it, or use `marginbook report`.")
