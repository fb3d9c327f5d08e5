"""Dates and times as people and spreadsheets write them."""

import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import polars as pl

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts.cells import FIRST_YEAR
from marginbook.importers.vocabulary import lists, regex

_YEAR_FIRST = re.compile(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})")
_PACKED = re.compile(r"((?:19|20)[0-9]{2})([01][0-9])([0-3][0-9])")
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.])([0-9]{1,2})\2([0-9]{4}|[0-9]{2})")
_NAMED_MONTH = (
    re.compile(r"(?P<day>[0-9]{1,2})[ -]?(?P<month>[^\W\d]+)\.?,?[ -]?(?P<year>[0-9]{4}|[0-9]{2})"),
    re.compile(r"(?P<month>[^\W\d]+)\.? (?P<day>[0-9]{1,2}),? (?P<year>[0-9]{4})"),
)
_SERIAL = re.compile(r"([3-7][0-9]{4})([.,]0+)?")
_SERIAL_ZERO = dt.date(1899, 12, 30)
# Midnight is how a program with no date type writes a date.
MIDNIGHT = r"[T ]0?0:00(:00(\.0+)?)?(Z|[+-]00:?00)?"

PLAIN_MOMENT = (
    r"^([0-9]{4}-[0-9]{2}-[0-9]{2}[T ])?[0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?"
    r"(Z|[+-][0-9]{2}:[0-9]{2})?$"
)
_MOMENT = (
    r"(?i)^(?:(?<day>.+?)(?:,?\s+|[T;-]))??(?<hour>[0-9]{1,2})"
    r"(?<rest>:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?)\s*(?<half>[ap]m)?"
    r"\s*(?<zone>z|utc|gmt|[+-][0-9]{2}(?::?[0-9]{2})?)?$"
)


@dataclass(slots=True)
class Dates:
    """A reader of one table's dates, which goes by the order that its cells have shown."""

    option: str | None
    # A profile speaks of this very sender, so its order holds for 03.04.2025 too.
    is_sure: bool = False
    # The orders seen, for each separator: 14.03.2025 says nothing about 03/04/2025.
    orders: dict[str, set[str]] = field(default_factory=dict)

    def observe(self, texts: Iterable[str]) -> None:
        for text in texts:
            match = _YEAR_LAST.fullmatch(_without_tail(text))
            if match and (order := _only_order(int(match[1]), int(match[3]))):
                self.orders.setdefault(match[2], set()).add(order)

    def needs_evidence(self, text: str) -> bool:
        """Whether all of the file must be observed first. 03.04.2025 is spared that cost."""
        match = _YEAR_LAST.fullmatch(_without_tail(text))
        if match is None or _only_order(int(match[1]), int(match[3])):
            return False
        return match[2] != "." or self._shown_order(match) != "dmy"

    def plain(self, original: str) -> str:
        text = _without_tail(original)
        if match := _YEAR_FIRST.fullmatch(text) or _PACKED.fullmatch(text):
            return _iso(match[1], int(match[2]), int(match[3])) or original
        if match := _YEAR_LAST.fullmatch(text):
            day, month = int(match[1]), int(match[3])
            if not (order := self._shown_order(match) or self.option):
                raise RuleError(
                    "its day or its month could come first, and the file does not show which",
                    "Name the order with --date-order dmy or --date-order mdy",
                )
            if order == "mdy":
                day, month = month, day
            return _iso(match[4], month, day) or original
        if match := _SERIAL.fullmatch(text):
            return (_SERIAL_ZERO + dt.timedelta(days=int(match[1]))).isoformat()
        for pattern in _NAMED_MONTH:
            if match := pattern.fullmatch(text):
                return _iso(match["year"], _month(match["month"]), int(match["day"])) or original
        return original

    def _shown_order(self, match: re.Match[str]) -> str | None:
        first, separator, second = int(match[1]), match[2], int(match[3])
        if first == second or min(first, second) > 12:
            return "dmy"  # either order gives the same
        if order := _only_order(first, second):
            return order
        # With points the day comes first, unless the file shows otherwise.
        usual = {"dmy"} if separator == "." and not self.is_sure else set()
        orders = self.orders.get(separator, usual)
        return next(iter(orders)) if len(orders) == 1 else None


def _without_tail(text: str) -> str:
    return re.sub(regex(f"({MIDNIGHT}" + r"| ?{figure.year}\.?)$"), "", text)


def _month(name: str) -> int:
    """The number of a month, or 0."""
    for months in lists("months").values():
        for number, spellings in enumerate(months, 1):
            if name[:3].lower() in spellings.split("/"):
                return number
    return 0


def _only_order(first: int, second: int) -> str | None:
    if first > 12 >= second:
        return "dmy"
    return "mdy" if second > 12 >= first else None


def _iso(year: str, month: int, day: int) -> str | None:
    number = int(year) if len(year) == 4 else FIRST_YEAR + (int(year) - FIRST_YEAR) % 100
    try:
        return dt.date(number, month, day).isoformat()
    except ValueError:
        return None


def split_moments(texts: pl.Series) -> pl.DataFrame:
    """Each time's `day` as it is written, and its `clock` in ISO form: null if it is no time."""
    hour, half, zone = pl.col("hour").cast(pl.Int8), pl.col("half"), pl.col("zone")
    afternoon = half.str.to_lowercase() == "pm"
    hour = pl.when(half.is_null() | (hour > 12)).then(hour).otherwise(hour % 12 + 12 * afternoon)
    clock = (
        hour.cast(pl.String).str.zfill(2)
        + pl.col("rest").str.replace(",", ".", literal=True)
        + zone.str.replace("^[[:alpha:]]+$", "Z").fill_null("")
    )
    # QUIK can write 14:30:05 as 143005, and Interactive Brokers as 20250314;143005.
    packed = "^(.+;)?([01][0-9]|2[0-3])([0-5][0-9])([0-5][0-9])$"
    spaced = texts.str.replace(packed, "${1}${2}:${3}:${4}")
    return spaced.str.extract_groups(_MOMENT).struct.unnest().select("day", clock=clock)
