"""A table's rows of totals, held against its records.

Senders add up in many ways, so a total is warned of only if none of them gives it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

import polars as pl

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import WARNINGS_LISTED, Faults
from marginbook.domain.basics.money import plain
from marginbook.importers.checks.running_balance import Number
from marginbook.importers.fields import ADDITIVE, FEES, summed_field
from marginbook.importers.layout.header import Header
from marginbook.importers.layout.plain_cells import Pages
from marginbook.importers.profiles.profile import TOTALS
from marginbook.importers.source import Origin
from marginbook.importers.spellings.words import BLANKS
from marginbook.importers.vocabulary import anywhere, whole

_SUMMED = (*ADDITIVE, *FEES, "filled", "bought", "sold", "credit", "debit")
# A total may be that of one of these alone, if it names it.
_SUBJECTS = ("instrument", "account", "currency", "fee_currency", "date", "side", "direction")
_WORDS_OF_A_NAME = 4
_HALF_A_KOPECK = Decimal("0.005")


class _Cells(NamedTuple):
    """Some equal cells of a column, between two totals."""

    names: frozenset[str]  # those of their rows that any total has
    takes_away: bool | None  # None if their rows were skipped
    figure: Decimal
    rows: int


class _Sums:
    """What some cells come to. A sender may or may not count the rows that were skipped."""

    def __init__(self) -> None:
        self.added = self.taken = self.skipped = self.as_written = self.slack = Decimal(0)

    def count(self, cells: _Cells) -> None:
        size = abs(cells.figure) * cells.rows
        self.as_written += cells.figure * cells.rows
        if cells.takes_away is None:
            self.skipped += size
        elif cells.takes_away or cells.figure < 0:
            self.taken += size
        else:
            self.added += size
        if cells.figure != int(cells.figure):  # each may be rounded, and their total not
            self.slack += _HALF_A_KOPECK * cells.rows

    def give(self, total: Decimal, may_be_one_way: bool) -> bool:
        gross, net = self.added + self.taken, self.added - self.taken
        ways = [gross, net, self.as_written, gross + self.skipped]
        ways += [net + self.skipped, net - self.skipped]
        ways += [self.added, self.taken] if may_be_one_way else []
        return any(abs(abs(way) - abs(total)) <= self.slack for way in ways)


def check_totals(
    origin: Origin,
    header: Header,
    pages: Pages,
    booked: pl.DataFrame,
    repeats: pl.Series,
    totals: Mapping[int, Sequence[str]],
    number: Number,
) -> None:
    """`repeats` are the rows that add nothing, since an earlier one gave their fact."""
    totals = {row: totals[row] for row in sorted(totals) if not _is_balance(totals[row])}
    places = [at for name, at in header.places.items() if summed_field(name) in _SUMMED]
    stated = [
        (index, row, place, figure)
        for index, (row, cells) in enumerate(totals.items())
        for place in places
        if place < len(cells) and (figure := number(cells[place])) is not None
    ]
    if not stated or header.is_harmless(TOTALS):
        return
    names = {row: _names_in(cells) for row, cells in totals.items()}
    records = _records(header, pages, booked, repeats, names)
    columns = {at: _between_totals(records, at, number) for at in {each[2] for each in stated}}
    are_above = records["segment"].min() != 0  # then each total heads its rows
    found = 0
    for index, row, place, figure in stated:
        run = range(index + 1, len(totals) + 1) if are_above else range(index, -1, -1)
        segments = (columns[place][segment] for segment in run)
        is_bare = any(map(whole("non_data.bare_total").finds, totals[row]))
        nearest = _disagreement(figure, segments, names[row], is_bare)
        if nearest is not None and (found := found + 1) <= WARNINGS_LISTED:
            remedy = (
                "Check whether a row is missing or repeated. If the totals count something else, "
                f'give a profile harmless = ["{TOTALS}"]'
            )
            problem = f"it is a total, but the rows that are booked come to {plain(nearest)}"
            error = RuleError(problem, remedy, header.title(place))
            origin.faults.warnings.add("totals", error.at(origin.name, row, totals[row][place]))
        elif nearest is not None:
            return


def _disagreement(
    total: Decimal, segments: Iterable[list[_Cells]], names: set[str], is_bare: bool
) -> Decimal | None:
    """None if some run of segments gives the total. Else what the nearest rows come to."""
    sums: dict[object, _Sums] = defaultdict(_Sums)
    nearest = None
    for segment in segments:
        for cells in segment:
            named = cells.names & names
            for subject in ("", named, *named) if named else ("",):
                sums[subject].count(cells)
        if any(each.give(total, not is_bare) for each in sums.values()):
            return None
        if nearest is None and segment:
            nearest = sums[""].added + sums[""].taken
    return nearest if nearest is not None else Decimal(0) if total else None


def _is_balance(cells: Sequence[str]) -> bool:
    return anywhere("cash.balance").finds(" ".join(cells))


def _names_in(cells: Sequence[str]) -> set[str]:
    """Each cell, and each short run of its words, as "CCH5" in "Total for CCH5:"."""

    def runs(words: list[str]) -> Iterator[str]:
        for start in range(len(words)):
            for length in range(1, _WORDS_OF_A_NAME + 1):
                yield " ".join(words[start : start + length]).strip(":,()'\"«»")

    return {name for cell in cells for name in (cell, *runs(cell.split())) if name}


def _records(
    header: Header,
    pages: Pages,
    booked: pl.DataFrame,
    repeats: pl.Series,
    names: Mapping[int, set[str]],
) -> pl.DataFrame:
    """The table's rows as they are written. A row's `segment` counts the totals above it."""
    mentioned = list(set[str]().union(*names.values()))
    subjects = (pl.col(str(header.places[name])) for name in _SUBJECTS if name in header.places)
    trimmed = (subject.str.strip_chars(BLANKS) for subject in subjects)
    named = [pl.when(subject.is_in(mentioned)).then(subject) for subject in trimmed]
    figures = [str(at) for name, at in header.places.items() if summed_field(name) in _SUMMED]
    no_rows = pl.DataFrame(
        schema={"row": pl.Int64} | dict.fromkeys(map(str, header.wanted), pl.String)
    )
    rows = pl.concat(
        page.select(
            "row",
            pl.col(figures).cast(pl.Categorical),
            names=pl.concat_str(*named, pl.lit(""), separator="\n", ignore_nulls=True),
        )
        for page in chain([no_rows], pages(Faults()))
    ).filter(~pl.col("row").is_in(repeats.implode()))
    segments = pl.Series(list(names), dtype=pl.Int64).search_sorted(rows["row"])
    return rows.with_columns(segment=segments).join(booked["row", "takes_away"], "row", "left")


def _between_totals(records: pl.DataFrame, place: int, number: Number) -> dict[int, list[_Cells]]:
    segments = defaultdict(list)
    counts = records.group_by("segment", "names", "takes_away", str(place)).len()
    for segment, names, takes_away, cell, rows in counts.iter_rows():
        if (figure := number(cell)) is not None:
            segments[segment].append(_Cells(frozenset(names.split("\n")), takes_away, figure, rows))
    return segments
