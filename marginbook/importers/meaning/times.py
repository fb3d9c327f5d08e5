"""Days that come with a time, and times in a zone that the table or the profile names."""

import datetime as dt
from dataclasses import replace
from zoneinfo import ZoneInfo

import polars as pl

from marginbook.domain.facts import Cash, Trade
from marginbook.importers.layout.header import Header
from marginbook.importers.meaning.remarks import Remarks, filled, put, text
from marginbook.importers.meaning.zones import zones_of
from marginbook.importers.spellings import titles as t
from marginbook.importers.spellings.dates import split_moments

_LOCAL = r"^([0-9]{4}-[0-9]{2}-[0-9]{2}[T ])?[0-9]{2}:[0-9:.]+$"
# Midnight is how a program with no date type writes a date.
_MIDNIGHT = r"[ T]0?0:00(:00(\.0+)?)?(Z|[+-]00:?00)?$"


def spelled_fields(header: Header) -> Header:
    """A trade's calendar day with no time beside it is its date, or its time if it has a clock."""
    if t.CALENDAR_DAY not in header.places or "time" in header.fields:
        return header
    places = dict(header.places)
    places["time"] = day = places.pop(t.CALENDAR_DAY)
    return replace(header, places={"date": day} | places)


def days_apart(page: pl.DataFrame, header: Header) -> pl.DataFrame:
    """Before spelling, parts a day from the clock in the same cell."""
    if t.CALENDAR_DAY in page:
        day = pl.col(t.CALENDAR_DAY)
        has_clock = day.str.contains(":") & ~day.str.contains(_MIDNIGHT)
        if "time" in page:
            return _without_clock(page, t.CALENDAR_DAY)
        date = pl.col("date") if "date" in page else pl.when(~has_clock).then(day)
        return page.with_columns(time=pl.when(has_clock).then(day), date=date).drop(t.CALENDAR_DAY)
    is_named = header.profile and "date" in header.profile.columns
    if header.kind is Cash or (is_named and header.kind is not Trade):
        return _without_clock(page, "date")
    return page


def _without_clock(page: pl.DataFrame, field: str) -> pl.DataFrame:
    if field not in page or not page[field].str.contains(":", literal=True).any():
        return page
    day = split_moments(page[field].str.strip_chars())["day"]
    return page.with_columns(day.fill_null(page[field]).alias(field))


def placed(rows: pl.DataFrame, header: Header, remarks: Remarks) -> pl.DataFrame:
    """After spelling, gives each time its day and its offset, as far as the table says them."""
    if t.CALENDAR_DAY in rows:
        day, time = text(t.CALENDAR_DAY), pl.col("time")
        rows = put(rows, time.str.contains("^[0-9]{2}:") & day.is_not_null(), time=day + "T" + time)
        if "date" not in header.fields:
            rows = put(rows, time.is_null(), date=day) if rows["time"].has_nulls() else rows
    for field in ("time", "published"):
        if field in rows and not rows[field].count() and field not in header.places:
            rows = rows.drop(field)
        elif field in rows:
            for marked, zone in zones_of(rows, field, remarks):
                rows = _in_zone(rows, marked, field, zone, remarks)
    return rows


def _in_zone(
    rows: pl.DataFrame, marked: pl.Expr, field: str, zone: str, remarks: Remarks
) -> pl.DataFrame:
    time = pl.col(field)
    is_local = marked & time.str.contains(_LOCAL)
    if zone[0] in "+-":
        return put(rows, is_local, **{field: time + zone})
    dated = (
        time
        if "date" not in rows
        else (
            pl.when(time.str.contains("^[0-9]{2}:")).then(text("date") + "T" + time).otherwise(time)
        )
    )
    rows = rows.with_columns(offset=pl.when(is_local).then(dated.str.head(16)))
    offsets = {minute: _offset(minute, zone) for minute in rows["offset"].drop_nulls().unique()}
    rows = rows.with_columns(
        pl.col("offset").replace_strict(offsets, default=None, return_dtype=pl.String)
    )
    problem = f"it has no day, or the clocks of {zone} show it twice or never on that day"
    remedy = "Write it with its day and offset, like 2025-03-14T14:30:00+03:00"
    rows = remarks.refuse(rows, is_local & ~filled(rows, "offset"), field, problem, remedy)
    return put(rows, is_local, **{field: time + pl.col("offset")}).drop("offset")


def _offset(minute: str, zone: str) -> str | None:
    try:
        moment = dt.datetime.fromisoformat(minute).replace(tzinfo=ZoneInfo(zone))
    except ValueError:
        return None
    is_single = moment.utcoffset() == moment.replace(fold=1).utcoffset()
    return moment.isoformat()[19:25] if is_single else None
