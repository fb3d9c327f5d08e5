"""The rows of a report that are no records: totals, page marks, notes and rulings."""

import datetime as dt
import re
from collections.abc import Sequence
from decimal import Decimal
from enum import StrEnum

import polars as pl

from marginbook.domain.facts import Haircut, Offset, Trade
from marginbook.importers.fields import MOMENT, required_fields, type_of
from marginbook.importers.layout.header import Header
from marginbook.importers.layout.lines import is_ruling, is_text
from marginbook.importers.spellings.words import BLANKS, action
from marginbook.importers.vocabulary import fragment

_NUMBER = re.compile(r"\W{0,3}[0-9][0-9\s.,'’]*\D{0,5}")
_WORD = re.compile(r"(?:^|\s)\W?[^\W\d_]{3}\D*?(?:\s|$)")
_DATED = re.compile(r"[0-9].*[0-9].*[0-9]")
_DIGIT = re.compile(r"[0-9]")
# A totals row may have its word in one of these fields, and still fill every needed cell.
_TOTAL_WORDS = {
    "instrument": "non_data.total",
    "account": "non_data.total_for_account",
    "currency": "non_data.total",
}


class NonData(StrEnum):
    """What a row is, if it is no record. The value is what a notice calls such rows."""

    HEADER = "Repeated headers"
    PAGE_MARK = "Page marks"
    TOTAL = "Totals"
    RULING = "Rulings"
    SUMS = "Rows of sums alone"
    NOTE = "Notes"


def is_caption(filled: Sequence[str]) -> bool:
    """Whether a row outside any table is text that may head the next one."""
    return _is_note(filled) or _is_page_mark(filled)


def _is_page_mark(filled: Sequence[str]) -> bool:
    line = " ".join(filled).replace("/", " of ")
    return len(filled) <= 4 and any(map(fragment("non_data.page_mark").finds, [line, *filled]))


def _is_note(filled: Sequence[str]) -> bool:
    """Whether it is prose. A record that is cut short, or has other separators, is not."""
    first = filled[0]
    if len(filled) > 4 or not _WORD.search(first) or len(re.findall(r"[,;|\t]\S", first)) > 2:
        return False
    figures = sum(bool(_DIGIT.search(word)) for cell in filled for word in cell.split())
    if len(filled) == 1:
        return figures < 4 or 2 * figures < len(first.split())
    return first.endswith(":") or (figures < 3 and " " in first) or is_text(filled)


class RecordShape:
    """What a record looks like under one header. Its attributes are places of columns."""

    def __init__(self, header: Header) -> None:
        places, required = header.places, required_fields(header.kind)
        types = {name: type_of(header.kind, name) for name in places}
        days = [name for name in ("date", "time", "calendar_day") if name in places]
        if header.kind is not Trade:
            days = [name for name in days if name in required and types[name] in (dt.date, MOMENT)]
        figures = [name for name in places if types[name] in (Decimal, int, dt.date)]
        self.is_dated = bool(days)
        self._required = [places[name] for name in required if name in places]
        # A record has digits in one of these columns.
        self._anchors = [places[name] for name in days or figures]
        self._anchor = _DATED if days else _DIGIT
        self._numbers = {places[name] for name in places if types[name] in (Decimal, int)}
        # Such a row may be one word, or lack its only figure, and is still no note.
        self._code = places.get(header.kind.KEY[0]) if header.kind in (Offset, Haircut) else None
        self._action = places.get("action")
        self._price = places.get("price")
        self._id = places.get("trade_id", places.get("transfer_id"))
        totals = {places[name]: words for name, words in _TOTAL_WORDS.items() if name in places}
        if self._id is not None:
            totals = {self._id: "non_data.total_for_id"}
        self._totals = {place: re.compile(fragment(words)) for place, words in totals.items()}

    def is_record(self, cells: Sequence[object]) -> bool:
        """Whether the row is plainly one. Any other gets a closer look."""
        try:
            return self._cancels(cells) or (
                all(cells[place] != "" for place in self._required)
                and any(self._anchor.search(str(cells[place])) for place in self._anchors)
                and not any(
                    total.match(str(cells[place]).strip()) for place, total in self._totals.items()
                )
            )
        except IndexError:
            return False

    def _cancels(self, cells: Sequence[object]) -> bool:
        """A cancellation needs its key alone, which may be all text."""
        place = self._action
        return place is not None and action(str(cells[place]).strip(BLANKS)) == "cancel"

    def is_sound(self, cells: Sequence[str]) -> bool:
        """Whether it is a record, and has a figure where one belongs."""
        figures = (cells[place] for place in self._numbers if place < len(cells))
        return self.is_record(cells) and all(map(_NUMBER.fullmatch, filter(None, figures)))

    def odd_rows(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The rows that are neither blank nor plainly records."""

        def starts_with_digits(place: int) -> bool:
            column = frame[:, place]
            return not column.has_nulls() and str(column.min()) >= "0" and str(column.max()) < ":"

        def has_one_day(place: int) -> bool:
            column = frame[:, place]
            return bool(self._anchor.search(column[0] or "")) and column.eq_missing(column[0]).all()

        odd = [pl.nth(place).is_null() for place in self._required if frame[:, place].has_nulls()]
        if not (self._anchors and has_one_day(self._anchors[0])):
            dated = (pl.nth(place).str.contains(self._anchor.pattern) for place in self._anchors)
            odd.append(~pl.any_horizontal(False, *dated).fill_null(False))
        for place, total in self._totals.items():
            if not starts_with_digits(place):
                odd.append(pl.nth(place).str.strip_chars().str.contains(total.pattern))
        is_not_blank = pl.any_horizontal(pl.all().is_not_null())
        return frame.filter(pl.any_horizontal(False, *odd), is_not_blank)

    def non_data(self, cells: Sequence[str]) -> NonData | None:
        """What an odd row is taken for. None means a record, to be checked as one."""
        filled = list(filter(None, cells))
        if _is_page_mark(filled):
            return NonData.PAGE_MARK
        if self.is_total(cells) and (self._anchors or not self._has_keys(cells)):
            return NonData.TOTAL
        if is_ruling(filled):
            return NonData.RULING
        if self._has_only_sums(cells):
            return NonData.SUMS
        if self._code is not None and len("".join(cells[self._code :][:1]).split()) == 1:
            return None
        is_note = _is_note(filled) and not (self._has_keys(cells) and filled[1:])
        return NonData.NOTE if is_note else None

    def _has_keys(self, cells: Sequence[str]) -> bool:
        return all(place < len(cells) and cells[place] for place in self._required)

    def is_total(self, cells: Sequence[str]) -> bool:
        """The word comes first, or in place of a name. A row with an id of its own is no total."""
        cell = dict(enumerate(cells))
        labels = [*list(filter(None, cells))[:2], *(cell.get(place, "") for place in self._totals)]
        row_id = "" if self._id is None else cell.get(self._id, "")
        if fragment("non_data.total_for_id").finds(row_id):
            return True
        has_id = _DIGIT.search(row_id) and row_id == labels[0]
        return not has_id and any(map(fragment("non_data.total").finds, labels))

    def _has_only_sums(self, cells: Sequence[str]) -> bool:
        filled = {place: cell for place, cell in enumerate(cells) if cell}
        never_summed = ({*self._required, *self._totals} - self._numbers) | {self._price}
        return (
            not filled.keys() & never_summed
            and bool(filled.keys() & self._numbers)
            and all(map(_NUMBER.fullmatch, filled.values()))
        )
