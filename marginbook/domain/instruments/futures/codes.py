"""The codes of futures contracts: COCOA-3.25 in full, CCH5 for short, or COCOA MAR25."""

import datetime as dt
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from marginbook.domain.facts import Product

MONTH_LETTERS = "FGHJKMNQUVXZ"
_LOOK_ALIKES = str.maketrans("АВЕІКМНОРСТУХ", "ABEIKMHOPCTYX")
_LONG = re.compile(r"(.+)-(1[0-2]|[1-9])\.([0-9]{2})")
_SHORT = re.compile(rf"(.+)([{MONTH_LETTERS}])([0-9])")
_MONTHS = (
    *("JAN(?:UARY)?", "FEB(?:RUARY)?", "MAR(?:CH)?", "APR(?:IL)?", "MAY", "JUNE?", "JULY?"),
    *("AUG(?:UST)?", "SEP(?:T|TEMBER)?", "OCT(?:OBER)?", "NOV(?:EMBER)?", "DEC(?:EMBER)?"),
)
# In the syntax that Python and polars share. Nothing follows the year, as a strike would.
WITH_MONTH_NAME = (
    rf"(.*?[^\s-])[\s-]+([0-9]{{1,2}})?({'|'.join(_MONTHS)})[\s-]*['’]?(?:20)?([0-9]{{2}})"
)


class NamedMonth(NamedTuple):
    """What MNQ MAR25 says. MNQ 21MAR25 also gives the day on which the contract ends."""

    root: str
    month: dt.date
    end: dt.date | None

    @property
    def code(self) -> str:
        return long_code(self.root, self.month.year, self.month.month)


class Series(NamedTuple):
    """A product's contract for one month."""

    product: Product
    code: str
    month: dt.date


@lru_cache(100_000)
def folded(code: str) -> str:
    """What all spellings of one code have in common."""
    return re.sub(r"-0(?=[1-9]\.[0-9]{2}$)", "-", code.upper().translate(_LOOK_ALIKES))


def month_of(code: str) -> dt.date | None:
    match = _LONG.fullmatch(folded(code))
    return dt.date(2000 + int(match[3]), int(match[2]), 1) if match else None


def long_code(root: str, year: int, month: int) -> str:
    return f"{root}-{month}.{year % 100:02}"


def named_month(code: str) -> NamedMonth | None:
    if not (match := re.fullmatch(WITH_MONTH_NAME, folded(code))):
        return None
    root, day, name, year = match.groups()
    number = next(n for n, names in enumerate(_MONTHS, 1) if names[:3] == name[:3])
    month = dt.date(2000 + int(year), number, 1)
    try:
        return NamedMonth(root, month, month.replace(day=int(day)) if day else None)
    except ValueError:
        return None


def from_long_code(code: str, products: Iterable[Product]) -> Series | None:
    month = month_of(code)
    root = folded(code).rpartition("-")[0]
    # A product that spells its code out beats one that only fits by a grade.
    for product in sorted(products, key=lambda product: "?" in product.code):
        if month and re.fullmatch(re.escape(product.code).replace(r"\?", "[0-9A-Z]"), root):
            return _series(product, root, month)
    return None


def from_short_code(code: str, products: Iterable[Product], on: dt.date) -> Series | None:
    """The first contract with that month letter and year digit that is not before `on`'s month."""
    match = _SHORT.fullmatch(folded(code))
    product = next((p for p in products if match and p.short_code == match[1]), None)
    if not match or not product:
        return None
    month = dt.date(on.year // 10 * 10 + int(match[3]), MONTH_LETTERS.index(match[2]) + 1, 1)
    if month < on.replace(day=1):
        month = month.replace(year=month.year + 10)
    return _series(product, product.code.replace("?", match[1][-1]), month)


def _series(product: Product, root: str, month: dt.date) -> Series:
    digits = 2 if product.two_digit_month else 1
    return Series(product, f"{root}-{month.month:0{digits}}.{month.year % 100:02}", month)
