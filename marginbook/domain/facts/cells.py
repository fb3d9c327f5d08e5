"""The types of input columns. Each carries the function that reads its plain text.

Plain text has ISO dates and a decimal point. The file readers bring other spellings to it.
"""

import datetime as dt
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Annotated

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.money import MAX_DIGITS, plain

MAX_NAME_LENGTH = 200
MAX_QUANTITY = 10**12
MAX_AMOUNT = 10**15
# Contract codes give the year in two digits; rates go back a little further.
FIRST_YEAR, LAST_YEAR = 1990, 2099
CCP, BANK = "CCP", "BANK"

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)")
_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_MOMENT = re.compile(
    r"([0-9]{4}-[0-9]{2}-[0-9]{2}[T ])?[0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]{1,9})?)?"
    r"(Z|[+-][0-9]{2}(:?[0-9]{2})?)?"
)
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_SURROGATE = re.compile(r"[\ud800-\udfff]")


def name(text: str) -> str:
    if _CONTROL.search(text):
        raise RuleError("it has a tab, a line break or another control character", "Remove it")
    if len(text) > MAX_NAME_LENGTH:
        raise RuleError(f"it is longer than {MAX_NAME_LENGTH} characters", "Shorten it")
    return text


def note(text: str) -> str:
    return text.encode(errors="replace").decode().replace("\0", "")


def party(text: str) -> str:
    if text == BANK:
        raise RuleError("BANK is reserved for the other side of cash", "Name another account")
    return name(text)


def account(text: str) -> str:
    if text == CCP:
        raise RuleError("CCP is reserved for the clearing house", "Name a member's account")
    return party(text)


def number(text: str) -> Decimal:
    if not _NUMBER.fullmatch(text):
        raise RuleError("it is not a number", "Write it like 1234.56")
    if len(text.lstrip("+-").replace(".", "")) > MAX_DIGITS:
        raise RuleError(f"it has more than {MAX_DIGITS} digits", "Check the value")
    return Decimal(plain(Decimal(text)))


def positive(text: str) -> Decimal:
    value = number(text)
    if value <= 0:
        raise RuleError("it must be above zero", "Check the value")
    return value


def not_negative(text: str) -> Decimal:
    value = number(text)
    if value < 0:
        raise RuleError("it cannot be negative", "Check the value")
    return value


def percent(text: str) -> Decimal:
    value = number(text)
    if not 0 <= value <= 100:
        raise RuleError("it must be from 0 to 100", "Give it in percent, such as 12.5")
    return value


def amount(text: str) -> Decimal:
    value = number(text)
    if len(plain(value).partition(".")[2]) > 2:
        raise RuleError("an amount has at most two decimal places", "Round it as its sender did")
    if value.copy_abs() > MAX_AMOUNT:
        raise RuleError(f"it is beyond the limit of {MAX_AMOUNT:,}", "Check the value")
    return value


def margin(text: str) -> Decimal:
    not_negative(text)
    return amount(text)


def lot(text: str) -> Decimal:
    positive(text)
    return amount(text)


def whole(text: str) -> int:
    value = number(text)
    if value != int(value):
        raise RuleError("it must be a whole number", "Count whole contracts, lots, tonnes or days")
    if value.copy_abs() > MAX_QUANTITY:
        raise RuleError(f"it is beyond the limit of {MAX_QUANTITY:,}", "Check the value")
    return int(value)


def count(text: str) -> int:
    not_negative(text)
    return whole(text)


def quantity(text: str) -> int:
    value = whole(text)
    if value <= 0:
        raise RuleError("it must be above zero", "Give a positive number: the side gives the sign")
    return value


def small(text: str) -> int:
    value = count(text)
    if value > 366:
        raise RuleError("it must be from 0 to 366", "Check the value")
    return value


def power_of_ten(text: str) -> int:
    value = whole(text)
    if str(value).rstrip("0") != "1":
        raise RuleError("it must be 1, 10, 100 or another power of ten", "Check the value")
    return value


def day(text: str) -> dt.date:
    try:
        value = dt.date.fromisoformat(text) if _DAY.fullmatch(text) else None
    except ValueError:
        value = None
    if value is None:
        raise RuleError("it is not a date", "Write it like 2025-03-14")
    if not FIRST_YEAR <= value.year <= LAST_YEAR:
        raise RuleError(f"it is outside the years {FIRST_YEAR} to {LAST_YEAR}", "Check the year")
    return value


def moment(text: str) -> dt.datetime | dt.time:
    """A time of day, with or without its date and its offset."""
    try:
        if match := _MOMENT.fullmatch(text):
            if not match[1]:
                return dt.time.fromisoformat(text)
            day(text[:10])
            return dt.datetime.fromisoformat(text)
    except ValueError:
        pass
    raise RuleError("it is not a time", "Write it like 14:30:00 or 2025-03-14T14:30:00+03:00")


def flag(text: str) -> bool:
    return one_of("yes", "no")(text) == "yes"


def currency(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z]{3}", text):
        raise RuleError("it is not a currency code", "Use three Latin letters, such as RUB")
    return text.upper()


def pair(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z]{3}/[A-Za-z]{3}", text):
        raise RuleError("it is not a currency pair", "Write it like USD/RUB")
    return text.upper()


def label(text: str) -> str:
    return name(text).upper()


def one_of(*choices: str) -> Callable[[str], str]:
    spellings = {choice.lower(): choice for choice in choices}

    def choose(text: str) -> str:
        if text.lower() not in spellings:
            raise RuleError("it is not a known value", f"Use one of: {', '.join(choices)}")
        return spellings[text.lower()]

    return choose


def spell(value: object) -> str | None:
    """The plain text of a value. Floats have none: they are not the number that was meant."""
    match value:
        case None:
            return None
        case str():
            if not value.isascii() and _SURROGATE.search(value):
                raise RuleError("it has a lone surrogate", "Decode the text by its own encoding")
            return value.strip() or None
        case bool():
            return "yes" if value else "no"
        case int():
            return str(Decimal(value))  # an int's own `str` fails on thousands of digits
        case Decimal() if value.is_finite() and abs(value.adjusted()) <= 2 * MAX_DIGITS:
            return plain(value)
        case Decimal():
            return str(value)
        case dt.date() | dt.time():
            return value.isoformat()
    raise RuleError(
        f"a {type(value).__name__} is not accepted", "Pass a Decimal, an int, a date or a str"
    )


Name = Annotated[str, name]
Note = Annotated[str, note]
Label = Annotated[str, label]
Account = Annotated[str, account]
Party = Annotated[str, party]
Currency = Annotated[str, currency]
Pair = Annotated[str, pair]
Number = Annotated[Decimal, number]
Positive = Annotated[Decimal, positive]
NotNegative = Annotated[Decimal, not_negative]
Percent = Annotated[Decimal, percent]
Amount = Annotated[Decimal, amount]
Margin = Annotated[Decimal, margin]
Lot = Annotated[Decimal, lot]
Whole = Annotated[int, whole]
Count = Annotated[int, count]
Quantity = Annotated[int, quantity]
Small = Annotated[int, small]
PowerOfTen = Annotated[int, power_of_ten]
Day = Annotated[dt.date, day]
Moment = Annotated[dt.datetime | dt.time, moment]
Flag = Annotated[bool, flag]
Side = Annotated[str, one_of("buy", "sell")]
_FX_MODES = "book", "negotiated", "auction", "wap"
FxMode = Annotated[str, one_of(*_FX_MODES)]
Mode = Annotated[str, one_of(*_FX_MODES, "average")]
RateSource = Annotated[str, one_of("MOEX", "CBR", "NBU")]
FixingSource = Annotated[str, one_of("MOEX", "CBR", "NBU", "NBU_INTERBANK", "MOEX_FIX", "MOEX_WAP")]
Formula = Annotated[str, one_of("rounded-values", "rounded-difference", "perpetual")]
Rounding = Annotated[str, one_of("half-up", "half-even", "down")]
