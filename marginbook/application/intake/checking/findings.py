"""Turning what a rule said of distinct inputs into the faults and warnings of rows."""

from collections.abc import Mapping

import polars as pl

from marginbook.domain.basics.errors import Fault, RuleError
from marginbook.domain.basics.faults import FAULTS_LISTED, REPEATS_LISTED, Faults, RowWarning

_INDEX, _KIND = pl.col("_index"), pl.col("kind")
_MOST_EXAMPLES = 10 * FAULTS_LISTED


class Findings:
    def __init__(self, given: pl.DataFrame, file: str, faults: Faults) -> None:
        """`given` has the cells as the file had them."""
        self._given = given
        self._file = file
        self._faults = faults

    def report(self, indexed: pl.DataFrame, errors: Mapping[int, RuleError], of: int) -> pl.Series:
        """The rows that are refused. `indexed` has each `row` and its `_index` in `errors`.

        If they are only the first `of` so many faults, the others are counted with the last.
        """
        kinds: dict[object, int] = {}
        kind_of = {index: kinds.setdefault(_kind(e), len(kinds)) for index, e in errors.items()}
        found = indexed.filter(_INDEX.is_in(list(errors)))
        found = found.with_columns(kind=_INDEX.replace_strict(kind_of))
        counts = dict(found.group_by("kind").len().rows())
        counts[found["kind"][-1]] += max(0, of - found.height)
        for kind, (error, faults) in self._examples(found, errors).items():
            if isinstance(error, RowWarning):
                self._faults.warnings.extend(error.kind, faults, counts.pop(kind))
            else:
                self._faults.extend(faults, counts.pop(kind))
        refusals = [index for index, error in errors.items() if not isinstance(error, RowWarning)]
        return found.filter(_INDEX.is_in(refusals))["row"]

    def _examples(
        self, found: pl.DataFrame, errors: Mapping[int, RuleError]
    ) -> dict[int, tuple[RuleError, list[Fault]]]:
        """For each kind its first rows, and the first row of each of a few more values."""
        first = found.group_by(_KIND).head(FAULTS_LISTED)
        values = found.unique("_index", keep="first", maintain_order=True)
        others = values.group_by(_KIND).head(2 * REPEATS_LISTED)
        rows = pl.concat([first, others]).unique().sort("row")
        rows = pl.concat([rows.head(_MOST_EXAMPLES), others]).unique().sort("row")
        given = self._given.filter(pl.col("row").is_in(rows["row"].implode()))
        cells = {row["row"]: row for row in given.iter_rows(named=True)}
        examples: dict[int, tuple[RuleError, list[Fault]]] = {}
        for kind, row, index in rows.select("kind", "row", "_index").iter_rows():
            error = errors[index]
            fault = error.at(self._file, row, str(cells[row].get(error.column or "") or ""))
            examples.setdefault(kind, (error, []))[1].append(fault)
        return examples


def _kind(error: RuleError) -> object:
    return error.kind if isinstance(error, RowWarning) else (error.column, error.problem)
