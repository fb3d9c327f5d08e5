"""The rows of a report that are no records: totals, page marks, notes and titles."""

import datetime as dt
import re
from collections.abc import Sequence
from decimal import Decimal

import polars as pl

from marginbook.domain.facts import Trade
from marginbook.domain.facts.columns import columns_of
from marginbook.importers.layout.header import Header
from marginbook.importers.spellings.titles import CALENDAR_DAY, MOMENT, type_of
from marginbook.importers.spellings.words import BLANKS, IDS, SPELLERS

_SUMS = r"итог[ои]?|всего|оборот|разом|усього|всього|підсумок|sub-? ?totals?|grand total|totals"
TOTAL = re.compile(rf"(?i)^(?:{_SUMS}|total|sum|общий итог)(?:$|[\s:(])")
# An account may well be called Total.
_SURE_TOTAL = re.compile(rf"(?i)^(?:(?:{_SUMS})(?:$|[\s:(])|total(?::| for\b))")
# In place of an id. An opening balance is not among these: it may be meant as a deposit.
_TOTAL_FOR_ID = re.compile(
    rf"{TOTAL.pattern}|^(?:\S+ ){{1,3}}(?:{_SUMS}|total):?$|^(?:balance|остаток|сальдо|залишок):?$|"
    r"^(?:(?:closing|ending|final) balance|balance c/f|(?:balance )?carried forward|"
    r"(?:исходящ|конечн)[а-я]+ (?:остаток|сальдо)|(?:остаток|сальдо|залишок) на (?:конец|кінець))"
)
_PAGE = re.compile(
    r"(?i)^-?\s*[0-9]+\s*(?:из|of|з|із)\s*[0-9]+$|^- ?[0-9]+ ?-$|"
    r"\b(?:page|стр|страница|лист|стор|сторінка|аркуш)\b[.:\s]*[0-9]"
)
_FIGURE = re.compile(r"^\W{0,3}[0-9]|[0-9][0-9]")
_NUMBER = re.compile(r"\W{0,3}[0-9][0-9\s.,'’]*\D{0,5}")
_WORD = re.compile(r"(?:^|\s)\W?[^\W\d_]{3}\D*?(?:\s|$)")
_DATED = re.compile(r"[0-9].*[0-9].*[0-9]")
_DIGIT = re.compile(r"[0-9]")
_RULED = re.compile(r"[-=_*+|~`\s]+")


def texts(cells: Sequence[object]) -> list[str]:
    return [
        f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip(BLANKS) for cell in cells
    ]


def is_text(cells: Sequence[str]) -> bool:
    """Whether no cell holds a number, a date or an id."""
    return not any(map(_FIGURE.search, cells))


def is_mostly_text(filled: Sequence[str]) -> bool:
    return 2 * sum(bool(_FIGURE.search(cell)) for cell in filled) < len(filled)


def is_page_mark(filled: Sequence[str]) -> bool:
    line = " ".join(filled).replace("/", " of ")
    return len(filled) <= 4 and any(map(_PAGE.search, [line, *filled]))


def is_ruling(filled: Sequence[str]) -> bool:
    """A line of dashes, or the numbers that a form prints under its titles."""
    if len(filled) > 2 and list(filled) == [str(number + 1) for number in range(len(filled))]:
        return True
    return all(map(_RULED.fullmatch, filled))


def is_note(filled: Sequence[str]) -> bool:
    """A line of prose. A record that is cut short, or has other separators, is none."""
    first = filled[0]
    if len(filled) > 4 or not _WORD.search(first) or len(re.findall(r"[,;|\t]\S", first)) > 2:
        return False
    figures = sum(bool(_DIGIT.search(word)) for cell in filled for word in cell.split())
    if len(filled) == 1:
        return figures < 4 or 2 * figures < len(first.split())
    return first.endswith(":") or (figures < 3 and " " in first) or is_text(filled)


class Shape:
    """What a record looks like under one header."""

    def __init__(self, header: Header) -> None:
        kind, places = header.kind, header.places
        required = [name for name, column in columns_of(kind).items() if column.required]
        types = {name: type_of(kind, name) for name in places}
        days = [name for name in ("date", "time", CALENDAR_DAY) if name in places]
        days = [
            n for n in days if kind is Trade or (n in required and types[n] in (dt.date, MOMENT))
        ]
        figures = [name for name in places if types[name] in (Decimal, int, dt.date)]
        self.required = [places[name] for name in required if name in places]
        self.anchors = [places[name] for name in days or figures]
        self.is_dated = bool(days)
        self.anchor = _DATED if days else _DIGIT
        self.numbers = {places[name] for name in places if types[name] in (Decimal, int)}
        self.action = places.get("action")
        self.price = places.get("price")
        self.id = next((places[name] for name in IDS[:2] if name in places), None)
        names = [name for name in ("instrument", "account", "currency") if name in places]
        # Where a totals row may have its word, and still fill every needed cell.
        self.labels = {places[name]: _SURE_TOTAL if name == "account" else TOTAL for name in names}
        if self.id is not None:
            self.labels = {self.id: _TOTAL_FOR_ID}

    def is_record(self, cells: Sequence[object]) -> bool:
        """Whether the row is plainly one. Any other gets a closer look."""
        try:
            return self._cancels(cells) or (
                all(cells[place] != "" for place in self.required)
                and any(self.anchor.search(str(cells[place])) for place in self.anchors)
                and not any(
                    total.match(str(cells[at]).strip()) for at, total in self.labels.items()
                )
            )
        except IndexError:
            return False

    def _cancels(self, cells: Sequence[object]) -> bool:
        """A cancellation needs its key alone, which may be all text."""
        cell = "" if self.action is None else str(cells[self.action]).strip(BLANKS)
        return SPELLERS["action"](cell) == "cancel"

    def is_sound(self, cells: Sequence[str]) -> bool:
        """Whether it is a record, and has a figure where one belongs."""
        figures = (cells[place] for place in self.numbers if place < len(cells))
        return self.is_record(cells) and all(map(_NUMBER.fullmatch, filter(None, figures)))

    def odd_rows(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The rows that are neither blank nor plainly records."""

        def starts_with_digits(place: int) -> bool:
            column = frame[:, place]
            return not column.has_nulls() and str(column.min()) >= "0" and str(column.max()) < ":"

        def has_one_day(place: int) -> bool:
            column = frame[:, place]
            return bool(self.anchor.search(column[0] or "")) and column.eq_missing(column[0]).all()

        odd = [pl.nth(place).is_null() for place in self.required if frame[:, place].has_nulls()]
        if not (self.anchors and has_one_day(self.anchors[0])):
            dated = (pl.nth(place).str.contains(self.anchor.pattern) for place in self.anchors)
            odd.append(~pl.any_horizontal(False, *dated).fill_null(False))
        odd += [
            pl.nth(place).str.strip_chars().str.contains(total.pattern)
            for place, total in self.labels.items()
            if not starts_with_digits(place)
        ]
        return frame.filter(
            pl.any_horizontal(False, *odd), pl.any_horizontal(pl.all().is_not_null())
        )

    def is_total(self, cells: Sequence[str]) -> bool:
        """The word comes first, or in place of a name. A row with an id of its own is no total."""
        cell = dict(enumerate(cells))
        named = [*list(filter(None, cells))[:2], *(cell.get(place, "") for place in self.labels)]
        own_id = "" if self.id is None else cell.get(self.id, "")
        if _TOTAL_FOR_ID.match(own_id):
            return True
        has_id = _DIGIT.search(own_id) and own_id == named[0]
        return not has_id and any(map(TOTAL.match, named))

    def has_only_sums(self, cells: Sequence[str]) -> bool:
        filled = {place: cell for place, cell in enumerate(cells) if cell}
        names = {*self.required, *self.labels, self.price} - (self.numbers - {self.price})
        return (
            not filled.keys() & names
            and bool(filled.keys() & self.numbers)
            and all(map(_NUMBER.fullmatch, filled.values()))
        )
