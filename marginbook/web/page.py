"""What all pages share: the moment they show, their links, their tables and their frame."""

import calendar
from dataclasses import replace
from typing import Unpack

from fastapi import Request, Response

from marginbook import Report
from marginbook.web.catalogue import EXCERPTS
from marginbook.web.frame import frame_at
from marginbook.web.links import address
from marginbook.web.parameters import Filters, Moment, Period
from marginbook.web.reading import Reading
from marginbook.web.rendering import render
from marginbook.web.restated import EarlierFigures
from marginbook.web.tables import Table, tabulate

PAGE_ROWS = 100
_EXCERPT_ROWS = 20
# A report of up to this many rows is totalled unasked.
QUICK_ROWS = 50_000


class Page(Reading):
    def __init__(self, request: Request, moment: Moment) -> None:
        super().__init__(request, moment)
        self._frame = frame_at(request, self.status)
        self.links = self._frame.links
        self._query = {name: text for name, text in request.query_params.items() if text}

    def here(self, **changes: object) -> str:
        """This page with other parameters, from its first row."""
        return address("", self._query | {"offset": None, "pinned": None} | changes)

    def period(self, asked: Period, days: int) -> Filters:
        """The days to show: by default the last few, since a page must not cost a whole history."""
        recent = self.last_days(days, asked.end)
        return Filters(start=asked.start or min(recent, default=None), end=asked.end)

    def periods(self) -> dict[str, str]:
        """Links to this page for the last three months that have a cleared day, and for all."""
        months = sorted({day.replace(day=1) for day in self.days})[-3:]
        links = {}
        for month in months:
            last = month.replace(day=calendar.monthrange(month.year, month.month)[1])
            links[f"{month:%B %Y}"] = self.here(**{"from": month, "to": last})
        if self.days:
            links["All days"] = self.here(**{"from": min(self.days), "to": None})
        return links

    def table(
        self,
        report: Report,
        columns: str = "",
        totals: Report | None = None,
        **filters: Unpack[Filters],
    ) -> Table:
        """`filters` are those that the report was read with."""
        earlier = EarlierFigures(self, report.name, filters).of
        link = self.links.to(f"/reports/{report.name}", **filters)
        if report.name == "accounts":  # with its date, an account's VM leads to its whole day
            columns, day = columns or " ".join(report.columns), self.last_day(filters.get("end"))
            rows = [(*row, day) for row in report.rows]
            report = replace(report, columns=report.columns | {"date": "date"}, rows=rows)
        return tabulate(
            report, self.links, columns=columns, earlier=earlier, totals=totals, link=link
        )

    def excerpt(
        self,
        name: str,
        rows: int = _EXCERPT_ROWS,
        *,
        sort: str | None = None,
        totalled: bool = False,
        **filters: Unpack[Filters],
    ) -> Table:
        """A report's first rows, without a column that only repeats the page's subject."""
        report = self.report(name, rows, 0, sort, **filters)
        totals = self.totals(name, QUICK_ROWS, **filters) if totalled else None
        columns = [
            column
            for column in EXCERPTS.get(name, "").split() or report.columns
            if any(str(row[column]) != self._query.get(column) for row in report)
        ]
        return self.table(report, " ".join(columns), totals, **filters)

    def paging(self, offset: int, report: Report, pinned: int | None) -> dict[str, object]:
        """The pager's links are `pinned` to an event, so that new events do not shift the rows."""

        def at(offset: int) -> str:
            return self.here(pinned=pinned, offset=offset)

        return {
            "first": offset + 1,
            "last": offset + len(report),
            "previous": at(max(offset - PAGE_ROWS, 0)) if offset else None,
            "next": at(offset + PAGE_ROWS) if report.more else None,
        }

    def render(self, template: str, /, **context: object) -> Response:
        return render(template, 200, self._frame, page=self, status=self.status, **context)
