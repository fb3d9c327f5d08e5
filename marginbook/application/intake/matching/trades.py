"""Sifting a day's arriving trades, so that few rows must be ruled on one by one.

A row is plainly new if no other has its id, which a hash shows. It is a plain duplicate if all the
rows of its trade agree, which a comparison in columns shows.
"""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import polars as pl

from marginbook.application.intake.matching.arriving_trades import (
    ArrivingDay,
    ArrivingDays,
    rows_with,
)
from marginbook.domain.basics.repeats import repeated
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
_TWIN_COLUMNS = ["trade_id", "instrument", "buyer", "seller", "quantity", "price"]
_NO_SIDES = side_frame([])


class Sifted(NamedTuple):
    duplicates: dict[dt.date, pl.DataFrame]  # the plain duplicates, as sides
    ids_to_rule_on: dict[dt.date, set[str]]  # neither plainly new nor plain duplicates
    cross_day_ids: set[str]  # those of them that may concern another day


def sift_days(journal: Journal, days: ArrivingDays, amend: bool) -> Sifted:
    for day in journal.market().trade_days & days.keys():
        days[day].drop_copies_of(journal.trading_day(day))
    # A correction reaches across days, and so does the check that a row is not meant as one.
    cross_day_ids = {trade_id for day in days.values() for trade_id in day.corrected_ids()}
    if amend:
        cross_day_ids |= _twin_ids(journal, days)
    sifted = Sifted({}, {}, cross_day_ids)
    for day, arriving in sorted(days.items()):
        named = cross_day_ids | arriving.cancelled_ids()
        recorded = journal.trading_day(day)
        sifted.duplicates[day], sifted.ids_to_rule_on[day] = sift(recorded, arriving, named)
    return sifted


def days_near(journal: Journal, days: Iterable[dt.date]) -> list[dt.date]:
    """The days with recorded trades that a correction on one of those could reach."""
    steps = [dt.timedelta(step) for step in range(-REACH.days, REACH.days + 1)]
    return sorted(journal.market().trade_days & {day + step for day in days for step in steps})


def sift(recorded: TradingDay, day: ArrivingDay, named: set[str]) -> tuple[pl.DataFrame, set[str]]:
    """The arriving sides that are plain duplicates, in SIDE_SCHEMA, and the ids to rule on.

    Those that are `named` by a correction or a cancellation are ruled on in any case.
    """
    batches = recorded.batches_at(LATEST)
    if not day.batches or (suspects := _repeated_hashes(batches, day)).is_empty():
        return _NO_SIDES, named
    rows = pl.concat(
        frame.filter(id_hashes(frame["trade_id"]).is_in(suspects.implode()))
        for frame in unpacked([*batches, *day.batches], [*TRADE_SCHEMA, "event_number"])
    )
    rows = rows.with_columns(id=plain_ids(rows["trade_id"]))
    voided = side_frame(void.voided for void in recorded.voids(LATEST))
    sides = _sides(without(rows, voided) if voided.height else rows)
    if not voided.height:
        sides = sides.filter(pl.col("identity").is_duplicated())
    # Of equal rows, the one kept is the recorded one, else a two-sided one, else the first.
    order = _ARRIVING, "one_sided", pl.col("fee").is_null(), pl.col("event_number").abs(), "row"
    sides = sides.sort(order).with_columns(kept=pl.struct(_IDENTITY).is_first_distinct())

    arriving = sides.filter(_ARRIVING, pl.col("account") != CCP)
    withdrawn = _ID.is_in(plain_ids(voided["trade_id"]).implode())
    to_rule_on = named.union(arriving.filter("kept", withdrawn)["id"], *_ids_that_disagree(sides))
    duplicates = arriving.filter(~pl.col("kept"), ~_ID.is_in(ids_of(to_rule_on).implode()))
    return duplicates.select(SIDE_SCHEMA.names()), to_rule_on


def _twin_ids(journal: Journal, days: ArrivingDays) -> set[str]:
    """The arriving ids whose account and figures recur on another day, side or instrument."""
    hashes = [
        _side_hashes(day, frame.with_columns(id=plain_ids(frame["trade_id"])))
        for day, arriving in days.items()
        for frame in unpacked(arriving.batches, _TWIN_COLUMNS)
    ]
    if not hashes:
        return set()
    arriving_hashes = pl.concat(hashes)
    ids, figures = arriving_hashes["id"].unique(), arriving_hashes["figures"].implode()
    for day in days_near(journal, days):
        for frame in rows_with(journal.trading_day(day).batches_at(LATEST), ids, _TWIN_COLUMNS):
            if frame.height:
                hashes.append(_side_hashes(day, frame).filter(pl.col("figures").is_in(figures)))
    places = pl.concat(hashes).unique(["figures", "place"])
    return set(places.filter(pl.col("figures").is_duplicated())["id"])


def ids_of(ids: Iterable[str]) -> pl.Series:
    return pl.Series("id", list(ids), pl.String)


def _side_hashes(day: dt.date, trades: pl.DataFrame) -> pl.DataFrame:
    """Each side's figures and its place, as hashes. A collision only sends an id to the rules."""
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
    known = [id_hashes(rows["trade_id"]).unique() for rows in unpacked(recorded, ["trade_id"])]
    known = [pl.concat(known).unique()] if len(known) > 1 else known
    return repeated(pl.concat([*known, *day.id_hashes.values()]))


def _sides(trades: pl.DataFrame) -> pl.DataFrame:
    """A row for each side. The CCP's is one too, since it contradicts an account on that side."""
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


def _ids_that_disagree(sides: pl.DataFrame) -> Iterator[pl.Series]:
    yield _with_two_values(sides, "account", *COMPARED)
    # An empty cell of these says nothing, unless it is the kept side that lacks a fee.
    for column in ("time", "lot"):
        if sides[column].count():
            yield _with_two_values(sides.drop_nulls(column), column)
    if sides["fee"].count():
        compared = sides.filter(pl.col("fee").is_not_null() | pl.col("kept"))
        yield _with_two_values(compared, "fee", "fee_currency")


def _with_two_values(sides: pl.DataFrame, *columns: str) -> pl.Series:
    """The ids of the sides whose rows differ in those columns, or whose hashes collide."""
    versions = sides.lazy().select("id", "identity", *columns).unique().collect(engine="streaming")
    return versions.filter(pl.col("identity").is_duplicated())["id"]
