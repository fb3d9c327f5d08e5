"""Applying a rule written for one row to millions, by calling it once for each distinct input."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import polars as pl

from marginbook.application.intake.checking.findings import Findings
from marginbook.domain.basics.categories import distinct_values, places_among
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import FAULTS_LISTED, Faults, RowWarning

Rule = Callable[..., Sequence[object] | None]
# Each distinct faulty value costs a call of the rule, so past this many the rest are only counted.
MOST_FAULTY_VALUES = 5000
_GIVEN_UP = "There may be more: with so many different faults, the rest was not checked."


class BatchValidator:
    """A chunk of rows. Those that break a rule are reported, and fall out at the next `sift`."""

    def __init__(self, frame: pl.DataFrame, file: str, faults: Faults) -> None:
        self.frame = frame
        self._findings = Findings(frame, file, faults)
        self._faults = faults

    def derive(
        self,
        inputs: Sequence[str],
        rule: Rule,
        outputs: Mapping[str, Any],
        early_refusal: Callable[[], pl.Expr] | None = None,
        as_is: pl.Expr | None = None,
    ) -> None:
        """Set the `outputs` to what `rule` gives. An input that the frame lacks is None.

        The rule may give a RowWarning after them. `early_refusal` marks inputs that it surely
        refuses, and `as_is` those that it gives back unchanged.
        """
        if self.frame.is_empty():
            return
        keys = [name for name in inputs if name in self.frame]
        varied = [name for name in keys if _varies(self.frame[name])]
        distinct = self._distinct(keys, varied)
        asked, passed = distinct, distinct.clear()
        if as_is is not None:
            passes = distinct.with_columns(_passes=as_is.fill_null(False))["_passes"]
            asked, passed = distinct.filter(~passes), distinct.filter(passes)
            distinct = pl.concat([asked, passed])
        many = asked.height > MOST_FAULTY_VALUES
        if early_refusal and many and self._refuse_early(inputs, rule, asked, early_refusal()):
            self.derive(inputs, rule, outputs, as_is=as_is)
            return
        results, errors, warnings = _apply_rule(rule, asked, inputs, len(outputs))
        gave_up = len(errors) > MOST_FAULTY_VALUES
        derived = pl.DataFrame()
        if outputs and not gave_up:
            derived = pl.DataFrame(results, schema=dict(outputs), orient="row")
            derived = pl.concat([derived, passed]) if passed.height else derived
        changed = [
            new for new in derived if not (new.name in keys and new.equals(distinct[new.name]))
        ]
        varying = [column for column in changed if _varies(column)]
        constants = [
            pl.lit(new[0], new.dtype).alias(new.name) for new in changed if not _varies(new)
        ]
        if errors or warnings or varying:
            which = self._index_in(distinct.select(varied or keys))
            self._findings.report(self.frame.select("row", _index=which), {**errors, **warnings})
            self.frame = self.frame.with_columns(column.gather(which) for column in varying)
        if gave_up:
            self._faults.raise_any(_GIVEN_UP)
        self.frame = self.frame.with_columns(constants)

    def _refuse_early(
        self, inputs: Sequence[str], rule: Rule, distinct: pl.DataFrame, early_refusal: pl.Expr
    ) -> bool:
        """Ask the rule about the first of very many marked rows, and only count the others.

        So `early_refusal` never decides whether an import stands: the rule has refused it by then.
        """
        early_refusal = early_refusal.fill_null(False)
        if distinct.select(early_refusal.sum()).item() <= MOST_FAULTY_VALUES:
            return False
        marked = self.frame.select(early_refusal).to_series()
        rows = self.frame.select("row", *distinct.columns).filter(marked)
        first = rows.head(FAULTS_LISTED)
        _, errors, _ = _apply_rule(rule, first, inputs, 0)
        if len(errors) < first.height:
            return False
        self._findings.report(first.select("row").with_row_index("_index"), errors, rows.height)
        self.frame = self.frame.filter(~marked)
        return True

    def warn(self, rows: pl.Series, warning: RowWarning) -> None:
        self._findings.report(rows.to_frame("row").with_columns(_index=0), {0: warning})

    def filled(self, column: str) -> pl.Expr:
        return pl.col(column).is_not_null() if column in self.frame else pl.lit(False)

    def has_action(self, action: str) -> pl.Expr:
        return pl.col("action").eq_missing(action) if "action" in self.frame else pl.lit(False)

    def check(self, rule: Callable[..., None], *arguments: pl.Expr) -> None:
        """Refuse the rows for whose `arguments` the rule raises."""
        named = {f"_argument_{number}": argument for number, argument in enumerate(arguments)}
        self.frame = self.frame.with_columns(**named)
        self.derive(list(named), rule, {})
        self.frame = self.frame.drop(list(named))

    def sift(self) -> bool:
        """Drop the refused rows, and say whether any row is left."""
        if refused := self._findings.refused:
            self.frame = self.frame.filter(~pl.col("row").is_in(pl.concat(refused).implode()))
            refused.clear()
        return bool(self.frame.height)

    def _distinct(self, keys: Sequence[str], varied: Sequence[str]) -> pl.DataFrame:
        """Most columns of a chunk hold one value, and need not be hashed."""
        same = self.frame.select(name for name in keys if name not in varied).head(1)
        if not varied:
            return same
        rows = self.frame.select(varied)
        distinct = rows.unique() if varied[1:] else distinct_values(rows.to_series()).to_frame()
        return distinct.join(same, how="cross") if same.width else distinct

    def _index_in(self, distinct: pl.DataFrame) -> pl.Series:
        """For each row, the index of its input among the distinct ones."""
        rows = self.frame.select(distinct.columns)
        if rows.dtypes == [pl.Categorical] and not rows.to_series().has_nulls():
            return places_among(rows.to_series(), distinct.to_series())
        numbered = distinct.with_row_index("_index")
        joined = rows.join(
            numbered, on=rows.columns, how="left", nulls_equal=True, maintain_order="left"
        )
        return joined["_index"]


def _apply_rule(
    rule: Rule, rows: pl.DataFrame, inputs: Sequence[str], width: int
) -> tuple[list[Sequence[object]], dict[int, RuleError], dict[int, RuleError]]:
    """The rule's first `width` results for each row, and its errors and warnings by index."""
    arguments = [rows[name].to_list() if name in rows else [None] * rows.height for name in inputs]
    results: list[Sequence[object]] = []
    errors: dict[int, RuleError] = {}
    warnings: dict[int, RuleError] = {}
    for index, values in enumerate(zip(*arguments, strict=True)):
        try:
            result = rule(*values) or ()
        except RuleError as error:
            errors[index] = RuleError(error.problem, error.remedy, error.column)
            if len(errors) > MOST_FAULTY_VALUES:
                break
            result = [None] * width
        if len(result) > width:
            if isinstance(warning := result[-1], RowWarning):
                warnings[index] = warning
            result = result[:width]
        results.append(result)
    return results, errors, warnings


def _varies(column: pl.Series) -> bool:
    if nulls := column.null_count():
        return nulls < len(column)
    if len(column) < 2:
        return False
    codes = column.to_physical()
    return codes.min() != codes.max()
