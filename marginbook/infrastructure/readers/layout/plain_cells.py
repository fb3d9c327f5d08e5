"""Bringing a table's cells to plain text, one distinct value at a time."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal

import polars as pl

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import FAULTS_LISTED, Faults
from marginbook.domain.facts import Fact, Trade
from marginbook.domain.facts.columns import columns_of
from marginbook.infrastructure.readers.layout.header import Header
from marginbook.infrastructure.readers.source import Origin, reported
from marginbook.infrastructure.readers.spellings import words
from marginbook.infrastructure.readers.spellings.dates import PLAIN_MOMENT, Dates, split_moments
from marginbook.infrastructure.readers.spellings.numerals import Numerals
from marginbook.infrastructure.readers.spellings.titles import BOARD, CALENDAR_DAY
from marginbook.infrastructure.readers.table import Table

# Gives a table's rows as they are written: `row`, and a String column for each field.
# It is called again if a cell's reading depends on evidence further down the file.
Pages = Callable[[Faults], Iterable[pl.DataFrame]]

MOMENT = dt.datetime | dt.time
# MOEX's board for negotiated FX trades, whose lot is not the order book's.
NEGOTIATED_BOARD = "CNGD"


def type_of(kind: type[Fact], field: str) -> object:
    column = columns_of(kind).get(field)
    return column.type if column else dt.date if field == CALENDAR_DAY else str


def are_numbers(ids: pl.Series) -> bool:
    """Ids of digits alone need no closer look, and this is four times as fast as a pattern."""
    return ids.cast(pl.String).cast(pl.UInt64, strict=False).null_count() == ids.null_count()


def tabulate(
    origin: Origin, form: str, header: Header, pages: Pages, *, semicolons: bool = False
) -> Table:
    speller = _Speller(origin, header, pages, Numerals(origin.options.decimal, semicolons))
    return Table(
        kind=header.kind,
        file=origin.name,
        sha256=origin.sha256,
        form=form,
        chunks=speller.chunks(),
        ignored_columns=header.ignored,
        notices=header.notices,
    )


class _Speller:
    def __init__(self, origin: Origin, header: Header, pages: Pages, numerals: Numerals) -> None:
        self.origin = origin
        self.header = header
        self.pages = pages
        self.numerals = numerals
        self.dates = Dates(origin.options.date_order)
        self.types = {field: type_of(header.kind, field) for field in header.places}
        self.has_seen_all = False
        # Values already found to be plain, which later chunks repeat.
        self.known: dict[str, set[str]] = {field: set() for field in header.places}

    def chunks(self) -> Iterator[pl.DataFrame]:
        with reported(self.origin.name, self.origin.faults):
            for page in self.pages(self.origin.faults):
                chunk = self._plain(page)
                if self.header.kind is Trade:
                    chunk = _trades(chunk, self.header)
                if chunk.height:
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
                errors[text] = error
                continue
            if plain != text:
                changes[text] = plain
            elif field not in words.IDS:
                self.known[field].add(text)
        return changes, errors

    def _survey(self, page: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, set[str]]]:
        """Finds the values that may need respelling, and learns from them.

        Ids and times hardly repeat, so they stay strings; times that are not plain are split, and
        their column keeps only the days. All else becomes categories.
        """
        distinct, repeating = [], []
        for field, cell in self.types.items():
            column = pl.col(field)
            if field in words.IDS:
                if are_numbers(page[field]):
                    continue
                column = column.filter(column.str.contains(words.SUSPECT_ID))
            elif cell == MOMENT:
                if page[field].str.contains(PLAIN_MOMENT).all():
                    continue
                page = _split_moments(page, field)
            else:
                repeating.append(field)
            distinct.append(column.unique().drop_nulls().cast(pl.String).implode())
        page = page.with_columns(pl.col(repeating).cast(pl.Categorical))
        values = {}
        for found in page.select(distinct):
            unique = found.item()
            if found.name in words.IDS:
                unique = unique.filter(unique.str.contains(words.UNUSUAL_ID))
            values[found.name] = set(unique.to_list()) - self.known[found.name]
        for field, texts in values.items():
            if reader := self._reader(field):
                reader.observe(text.strip(words.BLANKS) for text in texts)
        return page, values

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
        if reader := self._reader(field):
            return reader.plain
        return words.flag if self.types[field] is bool else words.SPELLERS.get(field, words.name)

    def _refuse(
        self, page: pl.DataFrame, column: pl.Series, errors: dict[str, RuleError]
    ) -> pl.Series:
        """Reports the rows whose cell is among `errors`, and marks them."""
        marked = column.cast(pl.String).is_in(list(errors)).fill_null(False)
        rows = page.select("row", column.name, column.alias("key")).filter(marked)
        faults = (
            RuleError(errors[key].problem, errors[key].remedy, column.name).at(
                self.origin.name, row, value
            )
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


def _trades(chunk: pl.DataFrame, header: Header) -> pl.DataFrame:
    """Folds QUIK's extra columns in, and asks for any column that these rows prove to need."""
    if CALENDAR_DAY in chunk:
        time = pl.col("time")
        dated = pl.col(CALENDAR_DAY).cast(pl.String) + "T" + time
        full = pl.when(time.str.contains("^[0-9]{2}:")).then(dated).fill_null(time)
        chunk = chunk.with_columns(time=full).drop(CALENDAR_DAY)
    if BOARD in chunk:
        mode: pl.Expr = pl.when(pl.col(BOARD) == NEGOTIATED_BOARD).then(pl.lit("negotiated"))
        if "mode" in chunk:
            mode = pl.col("mode").cast(pl.String).fill_null(mode)
        chunk = chunk.with_columns(mode=mode.cast(pl.Categorical)).drop(BOARD)
    if unmet := header.unmet:
        booked = chunk.filter(pl.col("action").ne_missing("cancel")) if "action" in chunk else chunk
        if unmet == ["price"]:
            booked = booked.filter(
                ~pl.col("instrument").cast(pl.String).str.contains("(?i)FIX|WAP")
            )
        if booked.height:
            raise header.lacking(unmet, booked["row"][0])
    return chunk
