"""What a restated figure was before: the same report, as known before its day was sealed anew."""

import datetime as dt
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

from marginbook.web.parameters import Filters
from marginbook.web.reading import Reading

Row = dict[str, Any]

# For each report, the columns that name a row within a day, and those that hold its figures.
_REPORTS = {
    "accounts": ("account currency", "trading margin balance vm contracts"),
    "vm": ("account instrument", "position vm"),
    "daily-vm": ("date account currency", "vm cumulative_vm"),
    "positions": ("account instrument", "position initial_margin"),
    "balances": ("account register currency", "balance"),
    "contracts": ("instrument", "final_price"),
    "prices": ("instrument", "settlement_price rate tick_value initial_margin open_interest"),
    "fx-rates": ("instrument", "rate"),
    "obligations": ("date trade_id instrument account currency", "amount"),
}


class EarlierFigures:
    """Reads one account's day at a time, so that a page costs only what it shows."""

    def __init__(self, reading: Reading, name: str, filters: Filters) -> None:
        self._reading, self._name, self._filters = reading, name, filters
        self._seals: dict[dt.date, list[int]] = {}
        self._versions: dict[tuple[object, ...], dict[object, list[Row]]] = {}

    def of(self, row: Row) -> Row:
        """The last different value of each figure that has had one. None if the row was absent."""
        day = self._day_of(row) if self._name in _REPORTS else None
        if day is None:
            return {}
        keys, figures = map(str.split, _REPORTS[self._name])
        if day not in self._seals:
            self._seals[day] = list(self._restating_seals(day))
        earlier: Row = {}
        for seal in self._seals[day]:
            # Two sources may use one trade id, so a key can have several rows.
            rows = self._before(seal, self._narrowed(row, day), keys).get(
                itemgetter(*keys)(row), [{}]
            )
            was = row if row in rows else rows[0]
            for figure in figures:
                if was.get(figure) != row[figure]:
                    earlier.setdefault(figure, was.get(figure))
        return earlier

    def _day_of(self, row: Row) -> dt.date | None:
        """The day whose seal gives the row."""
        column = "execution_day" if self._name == "contracts" else "date"
        if column in row:
            day: dt.date | None = row[column]
            return day
        return self._reading.last_day(self._filters.get("end"))

    def _narrowed(self, row: Row, day: dt.date) -> Filters:
        """The fewest rows of the report that take in this one."""
        start: dt.date | None = day
        instrument = self._filters.get("instrument")
        match self._name:
            case "daily-vm":  # its running total counts from the first day asked for
                start = self._filters.get("start")
            case "obligations":
                start = day = row["value_date"]
            case "contracts":
                instrument = row["instrument"]
        return Filters(account=row.get("account"), instrument=instrument, start=start, end=day)

    def _restating_seals(self, day: dt.date) -> Iterator[int]:
        """The event numbers of the seals that restated the day, newest first."""
        seal = self._reading.days.get(day)
        while seal and seal["status"] == "restated":
            yield seal["event"]
            days = self._reading.ledger.report(
                "days", start=day, end=day, known_at=seal["event"] - 1
            )
            seal = next(iter(days), None)

    def _before(self, seal: int, filters: Filters, keys: list[str]) -> dict[object, list[Row]]:
        question = seal, *filters.values()
        if question not in self._versions:
            version = self._versions[question] = {}
            for row in self._reading.ledger.report(self._name, known_at=seal - 1, **filters):
                version.setdefault(itemgetter(*keys)(row), []).append(row)
        return self._versions[question]
