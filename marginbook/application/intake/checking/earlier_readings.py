"""A row that was recorded under one reading stays that trade when it is sent again.

Today's sessions and terms may read the same row as another day or another quantity.
"""

from collections.abc import Sequence
from decimal import Decimal

import polars as pl

from marginbook.application.intake.checking.batch_validator import BatchValidator
from marginbook.domain.basics.faults import RowWarning
from marginbook.domain.log.trading_day import TRADE_KEY, unpacked
from marginbook.domain.market.market import LATEST
from marginbook.infrastructure.journal import Journal

_SIZE = ["quantity", "mode", "lot"]
_OTHER_DAY = RowWarning(
    "earlier day",
    "it is recorded on another trading day than its time gives now, and it stays there",
    "To move it, import it with its `date`, its own id as `replaces`, and --amend",
    "time",
)
_OTHER_SIZE = RowWarning(
    "earlier size",
    "it is recorded as that many lots, though the row shows that they are units",
    'Correct it by importing the row with --amend --reason "why"',
    "quantity",
)


def keep_earlier_day(journal: Journal, batch: BatchValidator, earlier_time: pl.Expr) -> None:
    """Give a row its `earlier_day` and time, if it is recorded under those and not the new."""
    day_differs = pl.col("earlier_day") != pl.col("day")
    is_meant = batch.has_action("new") | (pl.col("dated") & batch.filled("replaces") & day_differs)
    rows = batch.frame.filter(day_differs | (earlier_time != pl.col("time")), ~is_meant)

    def is_recorded(day: str, time: pl.Expr) -> pl.Expr:
        pairs = _with_recorded(journal, rows.with_columns(date=day, time=time), ["time"])
        return pl.col("row").is_in(pairs.filter(time=pl.col("time_recorded"))["row"].implode())

    rows = rows.filter(is_recorded("earlier_day", earlier_time))
    rows = rows.filter(~is_recorded("day", pl.col("time")))
    if (warned := rows.filter(day_differs)).height:
        batch.warn(warned["row"], _OTHER_DAY)
    kept = pl.when(pl.col("row").is_in(rows["row"].implode()))
    batch.frame = batch.frame.with_columns(
        day=kept.then("earlier_day").otherwise("day"),
        time=kept.then(earlier_time).otherwise("time"),
    )


def keep_earlier_size(journal: Journal, batch: BatchValidator, amend: bool) -> None:
    """Give a row its recorded size, if that is the same units, or its `stated_quantity`."""
    chunk = batch.frame.with_row_index("place")  # one FIX message may give several rows
    rows = chunk.filter(pl.col("lot").is_not_null(), ~batch.has_action("new"))
    pairs = _with_recorded(journal, rows, _SIZE)
    compared = "quantity", "mode"
    same = pl.all_horizontal(pl.col(name) == pl.col(f"{name}_recorded") for name in compared)
    kept, misread = {}, set()
    for pair in pairs.filter(~same.any().over("place")).iter_rows(named=True):
        quantity, _, lot = recorded = [pair[f"{column}_recorded"] for column in _SIZE]
        if lot and quantity * Decimal(lot) == pair["quantity"] * Decimal(pair["lot"]):
            kept[pair["place"]] = recorded
        elif not (lot or amend) and quantity == pair["stated_quantity"] != pair["quantity"]:
            kept[pair["place"]] = recorded
            misread.add(pair["row"])
    if misread:
        batch.warn(pl.Series(sorted(misread)), _OTHER_SIZE)
    if kept:
        schema = chunk.select("place", *_SIZE).schema
        sizes = pl.DataFrame([(place, *size) for place, size in kept.items()], schema, orient="row")
        batch.frame = chunk.update(sizes, on="place", include_nulls=True).drop("place")


def _with_recorded(journal: Journal, rows: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
    """The rows joined to the recorded ones of the same key and day, standing or withdrawn."""
    if "source" not in rows:
        rows = rows.with_columns(source=pl.lit(None, pl.Categorical))
    rows = rows.cast({"trade_id": pl.String})
    pairs = [rows.clear().with_columns(pl.col(columns).name.suffix("_recorded"))]
    for day in sorted(journal.market().trade_days.intersection(rows["date"].unique())):
        of_day = rows.filter(date=day)
        for frame in unpacked(journal.trading_day(day).batches_at(LATEST), [*TRADE_KEY, *columns]):
            pairs.append(of_day.join(frame, on=TRADE_KEY, suffix="_recorded", nulls_equal=True))
    return pl.concat(pairs)
