"""Applying a rule written for one row to millions, by calling it once for each distinct input."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import polars as pl

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import FAULTS_LISTED, Faults


class Sieve:
    """A chunk of rows. Those that break a rule are reported, and fall out at the next `sift`."""

    def __init__(self, frame: pl.DataFrame, file: str, faults: Faults) -> None:
        self.frame = frame
        self._given = frame
        self._file = file
        self._faults = faults
        self._refused: list[pl.Series] = []

    def derive(
        self,
        inputs: Sequence[str],
        rule: Callable[..., Sequence[object]],
        outputs: Mapping[str, Any],
    ) -> None:
        """Set the `outputs` to what `rule` gives. An input that the frame lacks is None."""
        keys = [name for name in inputs if name in self.frame]
        varied = [name for name in keys if _varies(self.frame[name])]
        distinct = self._distinct(keys, varied)
        lacking = [None] * distinct.height
        arguments = [distinct[name].to_list() if name in keys else lacking for name in inputs]
        results: list[Sequence[object]] = []
        errors: dict[int, RuleError] = {}
        for index, values in enumerate(zip(*arguments, strict=True)):
            try:
                results.append(rule(*values))
            except RuleError as error:
                errors[index] = error
                results.append([None] * len(outputs))
        derived = (
            pl.DataFrame(results, schema=dict(outputs), orient="row") if outputs else pl.DataFrame()
        )
        changed = [c for c in derived if c.name not in keys or not c.equals(distinct[c.name])]
        varying = [column for column in changed if _varies(column)]
        constants = [pl.lit(c[0], c.dtype).alias(c.name) for c in changed if not _varies(c)]
        if errors or varying:
            which = self._index_in(distinct.select(varied or keys))
            if errors:
                self._report(self.frame.with_columns(_index=which), errors)
            self.frame = self.frame.with_columns(column.gather(which) for column in varying)
        self.frame = self.frame.with_columns(constants)

    def check(self, rule: Callable[..., None], *arguments: pl.Expr) -> None:
        """Refuse the rows for whose `arguments` the rule raises."""
        named = {f"_argument_{number}": argument for number, argument in enumerate(arguments)}

        def checked(*values: object) -> tuple[()]:
            rule(*values)
            return ()

        self.frame = self.frame.with_columns(**named)
        self.derive(list(named), checked, {})
        self.frame = self.frame.drop(list(named))

    def sift(self) -> bool:
        """Whether any row is left."""
        if self._refused:
            self.frame = self.frame.filter(~pl.col("row").is_in(pl.concat(self._refused).implode()))
            self._refused.clear()
        return bool(self.frame.height)

    def _distinct(self, keys: Sequence[str], varied: Sequence[str]) -> pl.DataFrame:
        """Most columns of a chunk hold one value, and need not be hashed."""
        same = self.frame.select(name for name in keys if name not in varied).head(1)
        if not varied:
            return same
        rows = self.frame.select(varied)
        distinct = rows.unique() if varied[1:] else rows.to_series().unique().to_frame()
        if "instrument" in varied:  # so that their terms enter the log in the same order each time
            distinct = distinct.sort(varied)
        return distinct.join(same, how="cross") if same.width else distinct

    def _index_in(self, distinct: pl.DataFrame) -> pl.Series:
        """For each row, which of the distinct inputs is its own."""
        rows, numbered = self.frame.select(distinct.columns), distinct.with_row_index("_index")
        if rows.dtypes == [pl.Categorical] and not rows.to_series().has_nulls():
            # Categories are small numbers, so a table does the work of a join.
            codes = distinct.to_series().to_physical()
            table = pl.zeros(cast("int", codes.max()) + 1, pl.UInt32, eager=True)
            return table.scatter(codes, numbered["_index"]).gather(rows.to_series().to_physical())
        joined = rows.join(
            numbered, on=rows.columns, how="left", nulls_equal=True, maintain_order="left"
        )
        return joined["_index"]

    def _report(self, indexed: pl.DataFrame, errors: Mapping[int, RuleError]) -> None:
        broken = indexed.filter(pl.col("_index").is_in(list(errors)))
        self._refused.append(broken["row"])
        first = broken.head(FAULTS_LISTED)
        given = self._given.filter(pl.col("row").is_in(first["row"].implode()))
        cells = {row["row"]: row for row in given.iter_rows(named=True)}
        faults = (
            errors[index].at(self._file, row, str(cells[row].get(errors[index].column or "") or ""))
            for row, index in first.select("row", "_index").iter_rows()
        )
        self._faults.extend(faults, broken.height)


def _varies(column: pl.Series) -> bool:
    if nulls := column.null_count():
        return nulls < len(column)
    codes = column.to_physical()
    return codes.min() != codes.max()
