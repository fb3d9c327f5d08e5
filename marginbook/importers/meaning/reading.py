"""The steps by which a table's rows become plain ones, in their order."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache

import polars as pl

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import BalanceLine, Cash, Listing, Trade
from marginbook.importers import guessing
from marginbook.importers.checks.booked_rows import BookedRows
from marginbook.importers.checks.headings_between import HeadingsBetween
from marginbook.importers.checks.lost_rows import check_lost_rows, repeated_rows
from marginbook.importers.checks.running_balance import check_running_balance
from marginbook.importers.checks.totals import check_totals
from marginbook.importers.checks.unread import report_unread, sample_beside, sample_unread
from marginbook.importers.chunk import Chunk, Notices
from marginbook.importers.fields import CHECKED_BY_THE_LEDGER, HELPER_FIELDS, STATEMENTS, id_field
from marginbook.importers.layout.header import Header
from marginbook.importers.layout.plain_cells import Pages, Speller
from marginbook.importers.meaning import cash, figures, times, trades
from marginbook.importers.meaning.fees import Fees
from marginbook.importers.meaning.ids import MadeIds
from marginbook.importers.meaning.options import describe_options
from marginbook.importers.meaning.profile_rules import name_fields
from marginbook.importers.meaning.sides import Sides
from marginbook.importers.meaning.status import Statuses
from marginbook.importers.plain_values import NUMBER, text
from marginbook.importers.profiles.profile import HEADING
from marginbook.importers.source import Origin, reported
from marginbook.importers.spellings.words import BLANKS
from marginbook.importers.table import Table
from marginbook.importers.vocabulary import meanings


class Reading:
    """One pass over a table. Some steps remember what its earlier chunks have shown."""

    def __init__(
        self,
        table: Table,
        origin: Origin,
        header: Header,
        pages: Pages,
        totals: Mapping[int, Sequence[str]] | None,
        reports_unread: bool,
    ) -> None:
        self.origin, self.notices = origin, Notices()
        self._table, self._header, self._pages, self._totals = table, header, pages, totals
        self._reports_unread = reports_unread
        self.speller = Speller(origin, times.spelled_fields(header), self._field_pages)
        self._statuses, self._sides, self._fees = Statuses(table.voided), Sides(), Fees()
        made = id_field(header.kind) if header.makes_ids else None
        self._ids = MadeIds(made, origin.made_ids) if made else None
        self._booked, self._headings = BookedRows(), HeadingsBetween(origin, header)

    def chunks(self) -> Iterator[pl.DataFrame]:
        table, origin, header = self._table, self.origin, self._header
        spent = set(HELPER_FIELDS.get(header.kind, ()))
        if header.kind is not Cash:
            spent -= set(CHECKED_BY_THE_LEDGER)
        # A statement books nothing, and a publisher's rows are no firm's.
        is_checked = header.kind not in STATEMENTS and not header.declared.published
        with reported(origin.name, origin.faults):
            for number, frame in enumerate(self.speller.chunks()):
                chunk = Chunk(frame, header, origin.name, origin.faults, self.notices)
                self._interpret(chunk)
                self._headings.observe(chunk)
                guessing.check_rows(chunk, with_file_name=not (number or origin.label))
                if is_checked:
                    self._booked.add(chunk)
                if chunk.frame.height:
                    yield chunk.frame.drop(*spent, *chunk.unknown_columns, HEADING, strict=False)
            if is_checked:
                self._check_whole(self._booked.take())
        if self._ids:
            table.voided[:] = map(self._ids.numbered, table.voided)
        if self._reports_unread:
            sample_beside(origin, header, self.notices)
        self._headings.report()
        table.skipped += self.notices.skipped
        table.notices += [*self.notices.texts(), *report_unread(origin, header, self.notices)]

    def _field_pages(self, faults: Faults) -> Iterator[pl.DataFrame]:
        origin, header = self.origin, self._header
        # A pass that only looks for evidence has faults of its own, and gives no notices.
        notices = self.notices if faults is origin.faults else Notices()
        for page in self._pages(faults):
            if self._reports_unread:
                sample_unread(page, header, notices)
            chunk = Chunk(_labelled(page, origin.label), header, origin.name, faults, notices)
            name_fields(chunk)
            if chunk.frame.height:
                yield times.days_apart(chunk.frame, header)

    def _interpret(self, chunk: Chunk) -> None:
        """The known columns are folded into the fields of the table's kind."""
        header = chunk.header
        figures.apply_units(chunk)
        figures.join_texts(chunk)
        if self._ids:
            self._ids.begin(chunk)
        figures.add_up(chunk)
        if header.kind is Listing:
            chunk.put(
                chunk.has("right"),
                right=text("right").str.to_lowercase().replace(meanings("rights")),
            )
        else:
            describe_options(chunk, self.speller.dates)
        self._sides.observe(chunk)
        times.complete_times(chunk)
        if "status" in HELPER_FIELDS.get(header.kind, ()):  # an account's status is its own
            self._statuses.apply(chunk)
        if self._ids:
            chunk.frame = self._ids.numbered(chunk.frame)
        if header.kind is Trade:
            self._sides.apply(chunk)
            times.check_filled_at(chunk)
            trades.apply_unit(chunk)
            trades.apply_board(chunk)
            if header.declared.one_sided:
                trades.make_one_sided(chunk)
            self._fees.keep_sure(chunk)
            trades.check_needs(chunk)
        else:
            chunk.put(chunk.where("action", "new".__eq__), action=None)
        if header.kind is Cash:
            cash.sign_amounts(chunk)
        if header.kind is BalanceLine and header.profile and header.has_any("balance"):
            problem = "it is empty, so no balance is compared"
            chunk.warn(~chunk.has("balance"), "balance", problem, "Ask its sender for the figure")

    def _check_whole(self, booked: pl.LazyFrame) -> None:
        origin, header, pages = self.origin, self._header, self._pages
        equal_rows, number = header.declared.equal_rows, cache(self._number)
        repeats = repeated_rows(booked.clear() if equal_rows == "add" else booked)
        if repeats.height and not equal_rows:
            check_lost_rows(origin, header, pages, repeats)
        if origin.faults.count:
            return  # the rows that were refused would spoil every sum
        if repeats.height:
            booked = booked.filter(~pl.col("row").is_in(repeats["row"].implode()))
        if self._totals:
            check_totals(
                origin, header, pages, booked.collect(), repeats["row"], self._totals, number
            )
        if header.has_any("running_balance") and "running_balance" in booked.collect_schema():
            check_running_balance(origin, header, pages, booked.collect(), number)

    def _number(self, cell: str | None) -> Decimal | None:
        """A cell's figure, by the decimal mark that the table has shown."""
        try:
            text = self.speller.numerals.plain((cell or "").strip(BLANKS))
        except RuleError:
            return None
        return Decimal(text) if NUMBER.fullmatch(text) else None


def _labelled(page: pl.DataFrame, label: str) -> pl.DataFrame:
    """The name of an archive's member, or of a list in JSON, heads all of its rows."""
    if not label:
        return page
    lines = [pl.lit(label), *([pl.col(HEADING)] if HEADING in page else [])]
    return page.with_columns(pl.concat_str(lines, separator="\n", ignore_nulls=True).alias(HEADING))
