"""Sifting a day's arriving trades, so that only the doubtful reach the rules for one row.

A row is plainly new if no other has its id, which a hash shows. It is a plain duplicate if all the
rows of its trade agree, which a comparison in columns shows.
"""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from marginbook.application.intake.matching.arriving_trades import ArrivingDay, rows_with
from marginbook.domain.facts.cells import CCP
from marginbook.domain.log.trading_day import (
    FEES,
    PARTIES,
    SIDE_SCHEMA,
    TRADE_SCHEMA,
    Batch,
    TradingDay,
    is_member,
    side_frame,
    unpacked,
    without,
)
from marginbook.domain.market.market import LATEST
from marginbook.domain.trades.trade_ids import id_hashes, plain_ids
from marginbook.domain.trades.trade_record import COMPARED, REACH, TIME_COMPARED
from marginbook.infrastructure.journal import Journal

_IDENTITY = ["source", "instrument", "id", "side"]
_ID, _ARRIVING = pl.col("id"), pl.col("event_number") < 0
_OF_TWINS = ["trade_id", "instrument", "buyer", "seller", "quantity", "price"]
_NO_SIDES = side_frame([])


class Sifted(NamedTuple):
    copies: dict[dt.date, pl.DataFrame]  # the plain duplicates, as sides
    ids: dict[dt.date, set[str]]  # the doubtful
    far: set[str]  # those of them that may concern another day


def sift_days(journal: Journal, days: Mapping[dt.date, ArrivingDay], amend: bool) -> Sifted:
    for day in journal.market().trade_days & days.keys():
        days[day].drop_copies_of(journal.trading_day(day))
    # A correction reaches across days, and so does the check that a row is not meant as one.
    far = {trade_id for arriving in days.values() for trade_id in arriving.corrected_ids()}
    if amend:
        far |= _twin_ids(journal, days)
    sifted = Sifted({}, {}, far)
    for day, arriving in sorted(days.items()):
        named = far | arriving.cancelled_ids()
        sifted.copies[day], sifted.ids[day] = sift(journal.trading_day(day), arriving, named)
    return sifted


def days_near(journal: Journal, days: Iterable[dt.date]) -> list[dt.date]:
    """The days with recorded trades that a correction on one of those could reach."""
    steps = [dt.timedelta(step) for step in range(-REACH.days, REACH.days + 1)]
    return sorted(journal.market().trade_days & {day + step for day in days for step in steps})


def sift(recorded: TradingDay, day: ArrivingDay, named: set[str]) -> tuple[pl.DataFrame, set[str]]:
    """The arriving sides that are plain duplicates, in SIDE_SCHEMA, and the doubtful ids.

    Those that are `named` by a correction or a cancellation are doubtful in any case.
    """
    batches = recorded.batches_at(LATEST)
    if not day.batches or (suspects := _repeated_hashes(batches, day)).is_empty():
        return _NO_SIDES, named
    rows = pl.concat(
        frame.filter(id_hashes(frame["trade_id"]).is_in(suspects.implode()))
        for frame in unpacked([*batches, *day.batches], [*TRADE_SCHEMA, "event_number"])
    )
    rows = rows.with_columns(id=plain_ids(rows["trade_id"]))
    voided = side_frame((v.position, v.row, v.trade_id, v.side) for v in recorded.voids(LATEST))
    sides = _sides(without(rows, voided) if voided.height else rows)
    if not voided.height:
        sides = sides.filter(pl.col("identity").is_duplicated())
    # Of equal rows, the one kept is the recorded one, else a two-sided one, else the first.
    order = _ARRIVING, "one_sided", pl.col("fee").is_null(), pl.col("event_number").abs(), "row"
    sides = sides.sort(order).with_columns(kept=pl.struct(_IDENTITY).is_first_distinct())

    arriving = sides.filter(_ARRIVING, pl.col("account") != CCP)
    withdrawn = _ID.is_in(plain_ids(voided["trade_id"]).implode())
    doubtful = named.union(arriving.filter("kept", withdrawn)["id"], *_disagreeing(sides))
    copies = arriving.filter(~pl.col("kept"), ~_ID.is_in(ids_of(doubtful).implode()))
    return copies.select(SIDE_SCHEMA.names()), doubtful


def _twin_ids(journal: Journal, days: Mapping[dt.date, ArrivingDay]) -> set[str]:
    """The arriving ids whose account and figures recur on another day, side or instrument."""
    marks = [
        _marks(day, frame.with_columns(id=plain_ids(frame["trade_id"])))
        for day, arriving in days.items()
        for frame in unpacked(arriving.batches, _OF_TWINS)
    ]
    if not marks:
        return set()
    own = pl.concat(marks)
    ids, figures = own["id"].unique(), own["figures"].implode()
    for day in days_near(journal, days):
        for frame in rows_with(journal.trading_day(day).batches_at(LATEST), ids, _OF_TWINS):
            if frame.height:
                marks.append(_marks(day, frame).filter(pl.col("figures").is_in(figures)))
    places = pl.concat(marks).unique(["figures", "place"])
    return set(places.filter(pl.col("figures").is_duplicated())["id"])


def ids_of(ids: Iterable[str]) -> pl.Series:
    return pl.Series("id", list(ids), pl.String)


def _marks(day: dt.date, trades: pl.DataFrame) -> pl.DataFrame:
    """Hashes of each side. A collision only sends an id on to the rules."""
    text = pl.selectors.categorical().cast(pl.String)
    return pl.concat(
        trades.filter(is_member(party))
        .with_columns(text)
        .select(
            "id",
            figures=pl.struct("id", "quantity", "price", account=party).hash(),
            place=pl.struct("instrument", pl.lit(f"{day} {side}")).hash(),
        )
        for side, party in PARTIES.items()
    )


def _repeated_hashes(recorded: Sequence[Batch], day: ArrivingDay) -> pl.Series:
    known = [id_hashes(f["trade_id"]).unique() for f in unpacked(recorded, ["trade_id"])]
    known = [pl.concat(known).unique()] if len(known) > 1 else known
    hashes = pl.concat([*known, *day.id_hashes.values()]).sort()
    return hashes.filter(hashes == hashes.shift()).unique()


def _sides(trades: pl.DataFrame) -> pl.DataFrame:
    """The CCP's too, since a row that names it contradicts an account on that side."""
    kept = "event_number", "row", "trade_id", *_IDENTITY[:-1], *COMPARED, "lot", "fee_currency"
    return pl.concat(
        trades.drop_nulls(party).select(
            *kept,
            time=pl.col("time").str.head(TIME_COMPARED),
            one_sided=~(is_member("buyer") & is_member("seller")),
            side=pl.lit(side),
            account=party,
            fee=FEES[side],
        )
        for side, party in PARTIES.items()
    ).with_columns(identity=pl.struct(_IDENTITY).hash())


def _disagreeing(sides: pl.DataFrame) -> Iterator[pl.Series]:
    yield _with_two_values(sides, "account", *COMPARED)
    # An empty cell of these says nothing, unless it is the kept side that lacks a fee.
    for column in ("time", "lot"):
        if sides[column].count():
            yield _with_two_values(sides.drop_nulls(column), column)
    if sides["fee"].count():
        telling = sides.filter(pl.col("fee").is_not_null() | pl.col("kept"))
        yield _with_two_values(telling, "fee", "fee_currency")


def _with_two_values(sides: pl.DataFrame, *columns: str) -> pl.Series:
    """A collision of hashes only sends an id on to the rules."""
    versions = sides.lazy().select("id", "identity", *columns).unique().collect(engine="streaming")
    return versions.filter(pl.col("identity").is_duplicated())["id"]
