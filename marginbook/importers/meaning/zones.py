"""The time zone that a table states: in a column, in a title, or in a line above it."""

import re
from collections.abc import Iterator

import polars as pl

from marginbook.importers.meaning.remarks import Remarks, distinct, text
from marginbook.importers.profiles.profile import HEADING
from marginbook.importers.spellings import titles as t
from marginbook.importers.spellings.units import zone_named, zone_of

_OF_TIMES = re.compile(r"(?i)\b(times?|timestamps?|time ?zone|tz|врем\w+|пояс|час)\b")
# A line with a clock tells when the report was made.
_CLOCK = re.compile(r"(?<![-+0-9])[0-9]{1,2}:[0-9]{2}")
_STATES_A_ZONE = re.compile(r"(?i)\btimes? (?:are|is|in|shown)\b|time ?zone|пояс|время указано")
_UNKNOWN = "this time zone is not known, so the times are taken for the exchange's own"
_REMEDY = 'Name it in a --profile, as in time_zone = "America/New_York"'


def zones_of(rows: pl.DataFrame, field: str, remarks: Remarks) -> Iterator[tuple[pl.Expr, str]]:
    """Rows and their zone, the most particular word first."""
    header = remarks.header
    named = header.profile.time_zone if header.profile else None
    for word in distinct(rows, t.ZONE):
        if zone := zone_named(word.replace(" ", "")):
            yield text(t.ZONE).eq_missing(word), zone
        elif not named:
            remarks.warn(rows, text(t.ZONE) == word, t.ZONE, _UNKNOWN, _REMEDY)
    place = header.places.get(field, header.places.get(t.CALENDAR_DAY))
    titled = None if place is None else zone_of(t.split_title(header.titles[place])[1])
    if zone := named or titled:
        yield pl.lit(True), zone
    elif not (header.profile and header.profile.is_harmless(HEADING)):
        for heading in distinct(rows, HEADING):
            under = pl.col(HEADING).eq_missing(heading)
            if zone := _zone_in(heading):
                yield under, zone
            elif _STATES_A_ZONE.search(heading):
                remarks.warn(rows, under, HEADING, _UNKNOWN, _REMEDY)


def _zone_in(heading: str) -> str | None:
    for line in heading.split("\n"):
        if _OF_TIMES.search(line) and not _CLOCK.search(line):
            joined = re.sub(r"(?i)(utc|gmt) ?([-+]) ?", r"\1\2", line)
            words = (word.strip(".,:;()") for word in joined.split())
            found = (zone_named(word) if "/" in word else zone_of(word) for word in words)
            if zone := next(filter(None, found), None):
                return zone
    return None
