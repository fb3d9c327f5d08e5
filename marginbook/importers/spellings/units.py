"""The currency signs, units and time zones that people write beside a figure or in a title."""

import re
from zoneinfo import ZoneInfo

LOTS, PIECES, UNITS = "lots", "pieces", "units"

# A sign that several currencies share stands for all of them.
CURRENCY_SIGNS = {
    sign: code
    for code, signs in {
        "RUB": "₽ р руб рубль рубли рублей rur sur",
        "UAH": "₴ грн гривня гривна",
        "USD": "$ us$ долл",
        "EUR": "€ евро євро",
        "GBP": "£",
        "KZT": "₸ тенге",
        "CNY": "юань юаней",
        "CNY JPY": "¥",
    }.items()
    for sign in signs.split()
}
_CODES = "rub usd eur gbp chf jpy cny uah kzt byn hkd try aed brl cad aud"
_COUNTS = {
    LOTS: "lot lots contract contracts лот лота лоты лотов лоти лотів контр контракт контракта "
    "контрактов контракти контрактів",
    PIECES: "pc pcs шт штук штуки",
    UNITS: "unit units ед единиц единицы од одиниць",
}
_UNITS = {
    **CURRENCY_SIGNS,
    **{code: code.upper() for code in _CODES.split()},
    **{word: unit for unit, words in _COUNTS.items() for word in words.split()},
}
_WORD = r"(?P<unit>(?i:us\$)|[$€£¥₽₴₸]|[^\W\d_]{1,10}\.?)"
_BEFORE = re.compile(rf"(?P<start>[-+−–(]?) ?{_WORD} ?(?P<end>[-+−–(]?[0-9].*)")
_AFTER = re.compile(rf"(?P<start>.*[0-9][-)]?) ?{_WORD}(?P<end>\)?)")

# Words by which figures are not counted one by one.
SCALES = (
    r"thousands?|millions?|mln|mio|000s|[km](?:rub|usd|eur|uah)|kope[ck]+s|cents|тыс|тысяч\w*|"
    r"млн|миллион\w*|коп|копе[ей]\w+|тис|тисяч\w*|мільйон\w*"
)
# "In thousands" and "RUB '000", but not "5 million".
SCALED = re.compile(rf"(?i)(?<![0-9])(?<![0-9][-\s])(?:\b(?:{SCALES})\b|['’(]000\b)")

_ZONES = {
    zone: name
    for name, zones in {
        "+00:00": "utc gmt z",
        "Europe/Moscow": "msk мск moscow московское московскому",
        "Europe/Kyiv": "kyiv київ київський",
        "America/Chicago": "ct chicago",
        "America/New_York": "et",
    }.items()
    for zone in zones.split()
}
_OFFSET = re.compile(r"(?i)(?:utc|gmt)?([+-])(0?[0-9]|1[0-4])(?::?([0-5][0-9]))?")


def unit_of(word: str) -> str | None:
    """A currency's code, or LOTS, PIECES or UNITS."""
    return _UNITS.get(word.lower().rstrip("."))


def is_currency(unit: str) -> bool:
    return unit.isupper()


def split_unit(text: str) -> tuple[str, str | None]:
    """A figure without its unit, and that unit."""
    if text[:1].isdigit() and text[-1].isdigit():
        return text, None
    match = _BEFORE.fullmatch(text) or _AFTER.fullmatch(text)
    if match and (unit := unit_of(match["unit"])):
        return match["start"] + match["end"], unit
    return text, None


def zone_of(word: str) -> str | None:
    """A zone's name, or an offset such as +03:00."""
    if match := _OFFSET.fullmatch(word):
        return f"{match[1]}{match[2]:0>2}:{match[3] or '00'}"
    return _ZONES.get(word.lower())


def zone_named(name: str) -> str | None:
    """As `zone_of`, but it also takes a name such as Europe/London."""
    try:
        return zone_of(name) or ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        return None
