"""The currency signs, units and time zones that people write beside a figure or in a title."""

import re
from functools import cache
from zoneinfo import ZoneInfo

from marginbook.importers.vocabulary import meanings, regex, words

UNITS = "units"
_OFFSET = re.compile(r"(?i)(?:utc|gmt)?([+-])(0?[0-9]|1[0-4])(?::?([0-5][0-9]))?")


def unit_of(word: str) -> str | None:
    """A currency's code, or "lots", "pieces" or "units"."""
    key = word.lower().rstrip(".")
    if key in words("cells.currency_codes"):
        return key.upper()
    return meanings("counts").get(key) or meanings("currencies").get(key)


def is_scaled(text: str) -> bool:
    """Whether it says "in thousands" or "RUB '000". "5 million" is a figure, and no scale."""
    return regex(r"(?i)(?<![0-9])(?<![0-9][-\s])(?:\b{figure.scale}\b|['’(]000\b)").finds(text)


def is_currency(unit: str) -> bool:
    return unit.isupper()


def split_unit(text: str) -> tuple[str, str | None]:
    """A figure without its unit, and that unit."""
    if text[:1].isdigit() and text[-1].isdigit():
        return text, None
    unit_before, unit_after = _figures_with_units()
    match = unit_before.fullmatch(text) or unit_after.fullmatch(text)
    if match and (unit := unit_of(match["unit"])):
        return match["start"] + match["end"], unit
    return text, None


@cache
def _figures_with_units() -> tuple[re.Pattern[str], re.Pattern[str]]:
    signs = "|".join(re.escape(sign) for sign in meanings("currencies") if not sign.isalpha())
    unit = rf"(?P<unit>(?i:{signs})|[^\W\d_]{{1,10}}\.?)"
    before = re.compile(rf"(?P<start>[-+−–(]?) ?{unit} ?(?P<end>[-+−–(]?[0-9].*)")
    return before, re.compile(rf"(?P<start>.*[0-9][-)]?) ?{unit}(?P<end>\)?)")


def zone_of(word: str) -> str | None:
    """A zone's name, or an offset such as +03:00."""
    if match := _OFFSET.fullmatch(word):
        return f"{match[1]}{match[2]:0>2}:{match[3] or '00'}"
    return meanings("zones").get(word.lower())


def zone_named(name: str) -> str | None:
    """What `zone_of` gives, or else the zone of a name such as Europe/London."""
    try:
        return zone_of(name) or ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        return None
