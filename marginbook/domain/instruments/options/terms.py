"""What makes a contract an option: its listing, or else MOEX's long code."""

import datetime as dt
import re
from decimal import Decimal
from typing import NamedTuple

from marginbook.domain.basics.money import plain
from marginbook.domain.facts import Listing
from marginbook.domain.instruments.futures.codes import folded

CALL, PUT = "call", "put"
MARGINED, PREMIUM = "margined", "premium"
# The future, M, the expiry as DDMMYY, call or put, American or European, and the strike.
_LONG = re.compile(
    r"(.+-[0-9]{1,2}\.[0-9]{2})M([0-9]{2})([0-9]{2})([0-9]{2})([CP])([AE]) ?"
    r"(-?[0-9]{1,12}(?:\.[0-9]{1,12})?)"
)
ON_A_SHARE = re.compile(r"[A-Z0-9]+P[0-9]{6}[CP]E ?[0-9.]+")
SHORT_CODE = re.compile(r"[A-Z0-9]{2}-?[0-9.]+[ABC][A-X][0-9][A-E]?")


class OptionTerms(NamedTuple):
    underlying: str
    strike: Decimal
    right: str
    style: str
    at_the_money: str
    is_european: bool


class LongCode(NamedTuple):
    """What Si-6.25M190625CA80000 says."""

    future: str
    expiry: dt.date
    right: str
    is_european: bool
    strike: Decimal

    def spelled(self, future: str) -> str:
        """The one spelling of the code, given the ledger's own for its future."""
        kind = self.right[0].upper() + ("E" if self.is_european else "A")
        return f"{future}M{self.expiry:%d%m%y}{kind}{plain(self.strike)}"


def long_code_of(code: str) -> LongCode | None:
    if not (match := _LONG.fullmatch(folded(code))):
        return None
    _, day, month, year, right, kind, strike = match.groups()
    try:
        expiry = dt.date(2000 + int(year), int(month), int(day))
    except ValueError:
        return None
    future = code[: len(code) - len(match[0]) + match.end(1)]
    return LongCode(future, expiry, CALL if right == "C" else PUT, kind == "E", Decimal(strike))


def option_terms(code: str, listing: Listing | None) -> OptionTerms | None:
    """A listing decides. One with no strike is a future's, whatever its code looks like."""
    said = long_code_of(code) if listing is None or listing.strike is not None else None
    if listing is None:
        if said is None:
            return None
        return OptionTerms(said.future, said.strike, said.right, MARGINED, "half", said.is_european)
    if not (listing.underlying and listing.right) or listing.strike is None:
        return None
    is_european = bool(said and said.is_european) if listing.european is None else listing.european
    style, at_the_money = listing.style or MARGINED, listing.at_the_money or "half"
    return OptionTerms(
        listing.underlying, listing.strike, listing.right, style, at_the_money, is_european
    )


class Described(NamedTuple):
    """An option as a reader passes it on, in one cell: "ES : call 5500 20250320"."""

    symbol: str
    right: str | None
    strike: Decimal
    expiry: str | None  # a day or a month, as digits


def described(text: str) -> Described | None:
    pattern = r"(.+) : (?:(call|put) )?(-?[0-9]{1,15}(?:\.[0-9]{1,15})?)(?: ([0-9]{6}|[0-9]{8}))?"
    match = re.fullmatch(pattern, text)
    return Described(match[1], match[2], Decimal(match[3]), match[4]) if match else None
