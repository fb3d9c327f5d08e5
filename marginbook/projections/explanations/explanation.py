"""How a figure came about, as data and as text."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, fields
from decimal import Decimal
from typing import Any

from marginbook.projections.output.formats import json_cell
from marginbook.projections.output.report import Report


@dataclass(frozen=True, slots=True)
class Source:
    """A recorded row that a figure rests on. `event` is its number in the log."""

    table: str
    event: int
    file: str
    sha256: str | None
    row: int | None
    reason: str | None  # given if an amendment recorded it

    def __str__(self) -> str:
        row = "" if self.row is None else f", row {self.row}"
        amended = f", amended: {self.reason}" if self.reason else ""
        return f"{self.file}{row} ({self.table}, event {self.event}{amended})"


@dataclass(frozen=True, slots=True)
class Section:
    """`instrument` or `entry` is given where that contract or posting has a working of its own."""

    title: str
    steps: tuple[str, ...]
    sources: tuple[Source, ...] = ()
    clause: str | None = None
    instrument: str | None = None
    entry: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Explanation:
    """`vm` and `position` are given for a VM figure; `earlier_vm` if it has been restated.

    An account's whole day has no one `currency`, and a price has no `account` and no postings.
    """

    title: str
    date: dt.date
    account: str | None
    instrument: str | None
    currency: str | None
    position: int | None = None
    vm: Decimal | None = None
    earlier_vm: Decimal | None = None
    seal: int
    sections: tuple[Section, ...]
    postings: Report
    notices: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Ready for JSON: decimals and dates are strings."""
        plain: dict[str, Any] = _plain(self)
        return plain

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        yield self.title
        for section in self.sections:
            yield f"\n{section.title}" + (f"  [{section.clause}]" if section.clause else "")
            yield from (f"  {step}" for step in section.steps)
            yield from (f"  from {source}" for source in section.sources)
        if self.account is None:
            return
        yield f"\nPostings (the day was sealed by event {self.seal})"
        for p in self.postings:
            yield (
                f"  entry {p['entry']}, {p['date']}, {p['kind']}: {p['amount']} {p['currency']} "
                f"from {p['debit_account']} {p['debit_register']} "
                f"to {p['credit_account']} {p['credit_register']}"
            )
        if not self.postings:
            yield "  none: a zero amount is not posted"


def _plain(value: object) -> Any:
    if isinstance(value, Explanation | Section | Source):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Report):
        return [{name: json_cell(cell) for name, cell in row.items()} for row in value]
    return list(map(_plain, value)) if isinstance(value, tuple) else json_cell(value)
