"""A row that was recorded under one reading stays that trade when it is sent again.

New sessions, new terms or a new release may read the same row as another day or another quantity.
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
    """The chunk has each row's `day` and `time`, and its `earlier_day`."""
    moved = pl.col("earlier_day") != pl.col("day")
    is_meant = batch.has_action("new") | (pl.col("dated") & batch.filled("replaces") & moved)
    rows = batch.frame.filter(moved | (earlier_time != pl.col("time")), ~is_meant)

    def found(day: str, time: pl.Expr) -> pl.Expr:
        twins = _twins(journal, rows.with_columns(date=day, time=time), ["time"])
        return pl.col("row").is_in(twins.filter(time=pl.col("time_recorded"))["row"].implode())

    rows = rows.filter(found("earlier_day", earlier_time))
    rows = rows.filter(~found("day", pl.col("time")))
    if (warned := rows.filter(moved)).height:
        batch.warn(warned["row"], _OTHER_DAY)
    kept = pl.when(pl.col("row").is_in(rows["row"].implode()))
    batch.frame = batch.frame.with_columns(
        day=kept.then("earlier_day").otherwise("day"),
        time=kept.then(earlier_time).otherwise("time"),
    )


def keep_earlier_size(journal: Journal, batch: BatchValidator, amend: bool) -> None:
    """The chunk has each row's size, and its quantity as it was `stated_quantity`."""
    chunk = batch.frame.with_row_index("place")  # one FIX message may give several rows
    rows = chunk.filter(pl.col("lot").is_not_null(), ~batch.has_action("new"))
    twins = _twins(journal, rows, _SIZE)
    same = pl.all_horizontal(pl.col(c) == pl.col(f"{c}_recorded") for c in ("quantity", "mode"))
    kept, misread = {}, set()
    for twin in twins.filter(~same.any().over("place")).iter_rows(named=True):
        quantity, _, lot = recorded = [twin[f"{column}_recorded"] for column in _SIZE]
        if lot and quantity * Decimal(lot) == twin["quantity"] * Decimal(twin["lot"]):
            kept[twin["place"]] = recorded
        elif not (lot or amend) and quantity == twin["stated_quantity"] != twin["quantity"]:
            kept[twin["place"]] = recorded
            misread.add(twin["row"])
    if misread:
        batch.warn(pl.Series(sorted(misread)), _OTHER_SIZE)
    if kept:
        schema = chunk.select("place", *_SIZE).schema
        sizes = pl.DataFrame([(place, *size) for place, size in kept.items()], schema, orient="row")
        batch.frame = chunk.update(sizes, on="place", include_nulls=True).drop("place")


def _twins(journal: Journal, rows: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
    """The rows beside those of the same key and day in the log, be they standing or cancelled."""
    if "source" not in rows:
        rows = rows.with_columns(source=pl.lit(None, pl.Categorical))
    rows = rows.cast({"trade_id": pl.String})
    twins = [rows.clear().with_columns(pl.col(columns).name.suffix("_recorded"))]
    for day in sorted(journal.market().trade_days.intersection(rows["date"].unique())):
        own = rows.filter(date=day)
        for frame in unpacked(journal.trading_day(day).batches_at(LATEST), [*TRADE_KEY, *columns]):
            twins.append(own.join(frame, on=TRADE_KEY, suffix="_recorded", nulls_equal=True))
    return pl.concat(twins)
