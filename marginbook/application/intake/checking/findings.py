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
        self.refused: list[pl.Series] = []  # the numbers of rows

    def report(self, rows: pl.DataFrame, errors: Mapping[int, RuleError], total: int = 0) -> None:
        """Report `rows`, each by its `_index` in `errors`, and note those that are refused.

        If they are only the first of a larger `total`, the others are counted with the last.
        """
        if not errors:
            return
        kinds: dict[object, int] = {}
        kind_of = {index: kinds.setdefault(_kind(errors[index]), len(kinds)) for index in errors}
        found = rows.filter(_INDEX.is_in(list(errors)))
        found = found.with_columns(kind=_INDEX.replace_strict(kind_of))
        counts = dict(found.group_by("kind").len().rows())
        counts[found["kind"][-1]] += max(0, total - found.height)
        for kind, (error, faults) in self._examples(found, errors).items():
            if isinstance(error, RowWarning):
                self._faults.warnings.extend(error.kind, faults, counts.pop(kind))
            else:
                self._faults.extend(faults, counts.pop(kind))
        refusals = [index for index, error in errors.items() if not isinstance(error, RowWarning)]
        self.refused.append(found.filter(_INDEX.is_in(refusals))["row"])

    def _examples(
        self, found: pl.DataFrame, errors: Mapping[int, RuleError]
    ) -> dict[int, tuple[RuleError, list[Fault]]]:
        """The faults to show of each kind: its first rows, and one row for a few more values."""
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
