"""Days that come with a time, and times in a zone that the table or the profile names."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from zoneinfo import ZoneInfo

import polars as pl

from marginbook.domain.facts import Cash, Trade
from marginbook.importers import guessing
from marginbook.importers.chunk import ALL_ROWS, Chunk
from marginbook.importers.layout.header import Header
from marginbook.importers.plain_values import text
from marginbook.importers.profiles.profile import HEADING
from marginbook.importers.spellings.dates import MIDNIGHT, split_moments
from marginbook.importers.spellings.titles import title_key
from marginbook.importers.spellings.units import zone_named, zone_of
from marginbook.importers.vocabulary import fragment, words

_LOCAL = r"^([0-9]{4}-[0-9]{2}-[0-9]{2}[T ])?[0-9]{2}:[0-9:.]+$"
_CLOCK = "^[0-9]{1,2}:"
_LATE = r"(?i)(^|[ T;])((1[7-9]|2[0-3]):|(0?[5-9]|1[01]):[0-9:.]+ ?pm)"  # from 17:00 on
_FILLED_LATE = "filled late"
_LONG_WEEKEND = dt.timedelta(4)
_UNKNOWN = "this time zone is not known, so the times are taken for the exchange's own"
_NAME_IT = 'Name it in a --profile, as in time_zone = "America/New_York"'


def spelled_fields(header: Header) -> Header:
    """A trade's calendar day with no time beside it is its date, or its time if it has a clock."""
    if "calendar_day" not in header.places or "time" in header.fields:
        return header
    places = dict(header.places)
    places["time"] = day = places.pop("calendar_day")
    return replace(header, places={"date": day} | places)


def bare_date(header: Header) -> str | None:
    """The title of a trade's date, if it may be the calendar's as well as the trading day."""
    if header.kind is not Trade or "date" in header.declared.columns:
        return None
    if not header.has_any("time", "filled_at"):
        return None
    title = header.title(header.places["date"]) if "date" in header.places else "date"
    return title if title != "date" and title_key(title) in words("title_keys.bare_date") else None


def days_apart(page: pl.DataFrame, header: Header) -> pl.DataFrame:
    """The page, not yet spelled, with each day parted from the clock in the same cell."""
    if "filled_at" in page and "time" not in page and bare_date(header):
        page = page.with_columns(**{_FILLED_LATE: pl.col("filled_at").str.contains(_LATE)})
    page = _without_clock(page, "filled_at")
    if "calendar_day" in page:
        day = pl.col("calendar_day")
        has_clock = day.str.contains(":") & ~day.str.contains(f"{MIDNIGHT}$")
        if "time" in page:
            return _without_clock(page, "calendar_day")
        date = pl.col("date") if "date" in page else pl.when(~has_clock).then(day)
        return page.with_columns(time=pl.when(has_clock).then(day), date=date).drop("calendar_day")
    if header.kind is Cash or ("date" in header.declared.columns and header.kind is not Trade):
        return _without_clock(page, "date")
    return page


def _without_clock(page: pl.DataFrame, field: str) -> pl.DataFrame:
    if field not in page or not page[field].str.contains(":", literal=True).any():
        return page
    day = split_moments(page[field].str.strip_chars())["day"]
    return page.with_columns(day.fill_null(page[field]).alias(field))


def complete_times(chunk: Chunk) -> None:
    """Each spelled time gets its day and its offset, as far as the table says them."""
    if "calendar_day" in chunk:
        day, time = text("calendar_day"), pl.col("time")
        chunk.put(time.str.contains("^[0-9]{2}:") & day.is_not_null(), time=day + "T" + time)
        if "date" not in chunk.header.fields:
            chunk.put(time.is_null(), date=day)
    for field in filter(chunk.__contains__, ("time", "published")):
        if chunk.header.has_any(field) or chunk.frame[field].count():
            for marked, zone in list(_zones(chunk, field)):
                _add_offsets(chunk, marked, field, zone)
        else:
            chunk.frame = chunk.frame.drop(field)


def check_filled_at(chunk: Chunk) -> None:
    """An order's date may be days before its fill. A trading day may be after it, by a weekend."""
    dated = [text(name).str.head(10) for name in ("date", "time") if name in chunk]
    if _FILLED_LATE in chunk:
        problem = "it may be in an evening session, which belongs to the next trading day"
        remedy = (
            "In a profile, name this column as `time`, and the date as `calendar_day`; or if that "
            "is the trading day, as `date`"
        )
        chunk.doubt(pl.col(_FILLED_LATE), "filled_at", problem, remedy)
        chunk.frame = chunk.frame.drop(_FILLED_LATE)
    if "filled_at" in chunk and dated:
        day, filled = (
            cell.str.to_date("%Y-%m-%d", strict=False)
            for cell in (pl.coalesce(dated), text("filled_at"))
        )
        differs = (filled > day) | (filled < day - _LONG_WEEKEND)
        problem = "by this column it was filled on another day than it is booked on"
        remedy = (
            "In a --profile, name this column as `calendar_day`, and call the order's date "
            "harmless; or call this column harmless"
        )
        chunk.guess(differs & chunk.is_booking, "filled_at", problem, remedy)
        chunk.note_unread(filled.is_null() & ~text("filled_at").str.contains(_CLOCK), "filled_at")


def _zones(chunk: Chunk, field: str) -> Iterator[tuple[pl.Expr, str]]:
    """Rows and their zone: by a column, and then by the profile, the title or the heading."""
    header, named = chunk.header, chunk.header.declared.time_zone
    for cell in chunk.distinct("zone"):
        if zone := zone_named(cell.replace(" ", "")):
            yield text("zone").eq_missing(cell), zone
        elif not named:
            chunk.guess(text("zone") == cell, "zone", _UNKNOWN, _NAME_IT)
    titled = header.title_note(field if header.has_any(field) else "calendar_day")
    if zone := named or zone_of(titled):
        yield ALL_ROWS, zone
    elif not header.is_harmless(HEADING):
        for heading in chunk.distinct(HEADING):
            under = pl.col(HEADING).eq_missing(heading)
            if zone := guessing.zone_in(heading):
                yield under, zone
            elif fragment("heading.states_zone").finds(heading):
                chunk.guess(under, HEADING, _UNKNOWN, _NAME_IT)


def _add_offsets(chunk: Chunk, marked: pl.Expr, field: str, zone: str) -> None:
    time = dated = pl.col(field)
    is_local = marked & time.str.contains(_LOCAL)
    if zone[0] in "+-":
        chunk.put(is_local, **{field: time + zone})
        return
    if "date" in chunk:
        is_clock = time.str.contains("^[0-9]{2}:")
        dated = pl.when(is_clock).then(text("date") + "T" + time).otherwise(time)
    minutes = chunk.frame.select(pl.when(is_local).then(dated.str.head(16))).to_series()
    offsets = {minute: _offset(minute, zone) for minute in minutes.drop_nulls().unique()}
    offset = minutes.replace_strict(offsets, default=None, return_dtype=pl.String)
    chunk.frame = chunk.frame.with_columns(offset=offset)
    problem = f"it has no day, or the clocks of {zone} show it twice or never on that day"
    remedy = "Write it with its day and offset, like 2025-03-14T14:30:00+03:00"
    chunk.refuse(is_local & ~chunk.has("offset"), field, problem, remedy)
    chunk.put(is_local, **{field: time + pl.col("offset")})
    chunk.frame = chunk.frame.drop("offset")


def _offset(minute: str, zone: str) -> str | None:
    try:
        moment = dt.datetime.fromisoformat(minute).replace(tzinfo=ZoneInfo(zone))
    except ValueError:
        return None
    is_single = moment.utcoffset() == moment.replace(fold=1).utcoffset()
    return moment.isoformat()[19:25] if is_single else None
