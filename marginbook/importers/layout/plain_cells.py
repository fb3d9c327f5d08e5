"""Bringing a table's cells to plain text, one distinct value at a time."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from itertools import islice

import polars as pl

from marginbook.domain.basics.categories import as_categories
from marginbook.domain.basics.digits import one_for_all
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import FAULTS_LISTED, Faults
from marginbook.domain.facts import cells
from marginbook.importers.fields import MOMENT, summed_field, type_of
from marginbook.importers.layout.header import Header
from marginbook.importers.source import FileError, Origin, reported
from marginbook.importers.spellings import words
from marginbook.importers.spellings.dates import PLAIN_MOMENT, Dates, split_moments
from marginbook.importers.spellings.numerals import PLAIN_NUMBER, Numerals
from marginbook.importers.spellings.units import split_unit

# Gives a table's rows as they are written: `row`, and a String column for each field.
# It is called again if a cell's reading depends on evidence further down the file.
Pages = Callable[[Faults], Iterable[pl.DataFrame]]

# A column with this many odd values is tried by a sample.
_MANY_ODD_VALUES, _VALUES_TRIED = 20_000, 1_000
_PRICES = ("price", "fill_price", "settlement_price", "reference_price", "high", "low")


def _are_numbers(ids: pl.Series) -> bool:
    """Ids of digits alone need no closer look, and this is four times as fast as a pattern."""
    return ids.cast(pl.String).cast(pl.UInt64, strict=False).null_count() == ids.null_count()


class Speller:
    """A figure's unit comes out in a column of its own, such as "price unit".

    A cell of a lenient field that has two readings is passed on with a question mark.
    """

    def __init__(self, origin: Origin, header: Header, pages: Pages) -> None:
        self.origin, self.pages, self.lenient = origin, pages, header.lenient
        options, declared = origin.options, header.declared
        self.numerals = Numerals(options.decimal or declared.decimal, origin.semicolons)
        self.dates = Dates(declared.date_order or options.date_order, bool(declared.date_order))
        self.types = {field: type_of(header.kind, field) for field in header.fields}
        self.has_seen_all = False
        # Values already found to be plain, which later chunks repeat.
        self.known: dict[str, set[str]] = {field: set() for field in self.types}

    def chunks(self) -> Iterator[pl.DataFrame]:
        with reported(self.origin.name, self.origin.faults):
            for page in self.pages(self.origin.faults):
                if (chunk := self._plain(page)).height:
                    yield chunk

    def _plain(self, page: pl.DataFrame) -> pl.DataFrame:
        chunk, values = self._survey(page)
        if not self.has_seen_all and self._needs_evidence(values):
            self.has_seen_all = True
            for other in self.pages(Faults()):
                self._survey(other)
        refused = []
        for field, texts in values.items():
            changes, errors = self._respell(field, texts)
            if errors:
                refused.append(self._refuse(page, chunk[field], errors))
            if units := self._units(field, changes):
                unit = pl.col(field).cast(pl.String).replace_strict(units, default=None)
                chunk = chunk.with_columns(unit.alias(f"{field} unit"))
            if changes:
                respelled = pl.col(field).cast(pl.String).replace(changes)
                chunk = chunk.with_columns(respelled.cast(chunk.schema[field]))
        chunk = self._join_moments(chunk)
        if refused:
            chunk = chunk.filter(~pl.any_horizontal(refused))
        if all(chunk[field].has_nulls() for field in self.types):
            chunk = chunk.filter(pl.any_horizontal(pl.col(*self.types).is_not_null()))
        return chunk

    def _respell(
        self, field: str, texts: set[str]
    ) -> tuple[dict[str, str | None], dict[str, RuleError]]:
        """The plain text of the values that are not plain yet, and why others have none."""
        spell = self._speller(field)
        changes, errors = {}, {}
        for text in texts:
            trimmed = text.strip(words.BLANKS)
            try:
                plain = spell(trimmed) if trimmed else None
            except RuleError as error:
                if field not in self.lenient:
                    errors[text] = error
                    continue
                plain = f"{trimmed}?"
            if plain != text:
                changes[text] = plain
            elif field not in words.IDS:
                self.known[field].add(text)
        return changes, errors

    def _units(self, field: str, texts: Iterable[str]) -> dict[str, str]:
        if self._reader(field) is not self.numerals:
            return {}
        split = ((text, split_unit(words.name(text.strip(words.BLANKS)))[1]) for text in texts)
        return {text: unit for text, unit in split if unit}

    def _survey(self, page: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, set[str]]]:
        """The page, and its values that may need respelling. The readers learn from those.

        Ids and times hardly repeat, so they stay strings; times that are not plain are split, and
        their column keeps only the days. All else becomes categories.
        """
        distinct, repeating = [], []
        for field, cell in self.types.items():
            column = pl.col(field)
            if field in words.IDS:
                if _are_numbers(page[field]):
                    continue
                column = column.filter(column.str.contains(words.SUSPECT_ID))
            elif cell == MOMENT:
                if one_for_all(page[field]).str.contains(PLAIN_MOMENT).all():
                    continue
                page = _split_moments(page, field)
            else:
                repeating.append(field)
            distinct.append(
                column.unique(maintain_order=True).drop_nulls().cast(pl.String).implode()
            )
        page = page.with_columns(as_categories(page[field]) for field in repeating)
        values = {}
        for found in page.select(distinct):
            unique = found.item()
            if found.name in words.IDS:
                unique = unique.filter(unique.str.contains(words.UNUSUAL_ID))
            elif self._reader(found.name) is self.numerals:
                is_plain = unique.str.contains(PLAIN_NUMBER)
                # One that has a point is kept, as evidence of the decimal mark.
                witness = unique.filter(is_plain & unique.str.contains(".", literal=True)).head(1)
                unique = unique.filter(~is_plain).append(witness)
            elif found.name in ("instrument", *words.PARTIES):
                unique = unique.filter(~unique.str.contains(words.PLAIN_CODE))
            values[found.name] = set(unique.to_list()) - self.known[found.name]
        for field, texts in values.items():
            if reader := self._reader(field):
                self._check_column(page, field, texts)
                reader.observe(text.strip(words.BLANKS) for text in texts)
        return page, values

    def _check_column(self, page: pl.DataFrame, field: str, texts: set[str]) -> None:
        """A column that is all nonsense is refused at once, and not value by value."""
        if len(texts) < _MANY_ODD_VALUES or field in self.lenient:
            return
        is_numeric = self._reader(field) is self.numerals
        for text in islice(texts, _VALUES_TRIED):
            try:
                plain = self._speller(field)(text.strip(words.BLANKS))
            except RuleError:
                return  # it has two readings
            with suppress(RuleError):
                (cells.number if is_numeric else cells.day)(plain)
                return
        row, value = page.filter(pl.col(field).is_in(list(texts))).select("row", field).row(0)
        what = "number" if is_numeric else "date"
        problem = f"{value[:80]!r} is not a {what}, nor are thousands of other values below it"
        raise FileError(problem, "Check that it is the right column", row=row, column=field)

    def _needs_evidence(self, values: dict[str, set[str]]) -> bool:
        return any(
            reader.needs_evidence(text.strip(words.BLANKS))
            for field, texts in values.items()
            if (reader := self._reader(field))
            for text in texts
        )

    def _reader(self, field: str) -> Numerals | Dates | None:
        if self.types[field] in (Decimal, int):
            return self.numerals
        return self.dates if self.types[field] in (dt.date, MOMENT) else None

    def _speller(self, field: str) -> Callable[[str], str]:
        if field in _PRICES:
            return self.numerals.price
        if reader := self._reader(field):
            return reader.plain
        if self.types[field] is bool:
            return words.flag
        return words.SPELLERS.get(summed_field(field), words.name)

    def _refuse(
        self, page: pl.DataFrame, column: pl.Series, errors: dict[str, RuleError]
    ) -> pl.Series:
        """The rows whose cell is among `errors`. Each is reported as a fault."""
        marked = column.cast(pl.String).is_in(list(errors)).fill_null(False)
        rows = page.select("row", column.name, column.alias("key")).filter(marked)
        faults = (
            replace(errors[key].at(self.origin.name, row, value), column=column.name)
            for row, value, key in rows.head(FAULTS_LISTED).iter_rows()
        )
        self.origin.faults.extend(faults, rows.height)
        return marked

    def _join_moments(self, chunk: pl.DataFrame) -> pl.DataFrame:
        for field in self.types:
            if (clock := f"{field} clock") in chunk:
                moment = pl.concat_str(field, clock, separator="T", ignore_nulls=True)
                chunk = chunk.with_columns(moment.replace("", None)).drop(clock)
        return chunk


def _split_moments(page: pl.DataFrame, field: str) -> pl.DataFrame:
    texts = page[field].str.strip_chars(words.BLANKS).replace("", None)
    parts = split_moments(texts)
    # What is no time at all takes the clock's place, and so comes out as it went in.
    clock = parts["clock"].fill_null(texts)
    return page.with_columns(parts["day"].alias(field), clock.alias(f"{field} clock"))
