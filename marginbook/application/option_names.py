"""The option that a row names by its terms: a symbol, with a strike, a right and an expiry."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from marginbook.domain.basics.calendars import previous_month
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.money import plain
from marginbook.domain.facts import Listing
from marginbook.domain.instruments.futures.codes import folded, month_of
from marginbook.domain.instruments.futures.contracts import Contract, find_contract
from marginbook.domain.instruments.options.terms import Described, option_terms
from marginbook.domain.market.market import Market


class OptionNames:
    """The options that are listed, or that some row has named by a long code."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._by_strike: dict[Decimal, list[str]] = defaultdict(list)
        for code in market.codes():
            listing = market.get(Listing, code)
            if terms := option_terms(code, listing.fact if listing else None):
                self._by_strike[terms.strike].append(code)

    def on_future(self, future: str, strike: Decimal) -> list[Contract]:
        return [c for c in self._at(strike) if c.option and c.option.underlying == future]

    def _at(self, strike: Decimal) -> Iterator[Contract]:
        codes = self._by_strike.get(strike, ())
        return filter(None, (find_contract(self._market, code) for code in codes))

    def find(self, said: Described, code: str | None, on: dt.date | None) -> str | None:
        """`code` is what the symbol alone stands for: the option, its future, or nothing."""
        if code and (own := find_contract(self._market, code)) and own.option:
            if not _fits(said, own):
                remedy = "Correct the row or the listing"
                raise RuleError(f"those are not the terms of {code}", remedy, "instrument")
            return code
        found = sorted(
            each.code
            for each in self._at(said.strike)
            if said.right and _is_on(each, said.symbol, code) and _fits(said, each)
            if on is None or on <= each.dates().execution_day
        )
        if len(found) > 1:
            remedy = "Give the option's own code, or its day of expiry"
            raise RuleError(f"it may be {' or '.join(found[:4])}", remedy, "instrument")
        # An option that was listed as a future has its strike only in its code.
        is_own_code = code and not month_of(code) and plain(said.strike) in code
        return found[0] if found else code if is_own_code else None


def _is_on(contract: Contract, symbol: str, code: str | None) -> bool:
    """Whether the symbol is its future, or that future's product."""
    assert contract.option
    future = contract.option.underlying
    return future == code if code else folded(future).rpartition("-")[0] == folded(symbol)


def _fits(said: Described, contract: Contract) -> bool:
    option, expiry = contract.option, contract.dates().execution_day
    assert option
    if option.strike != said.strike or said.right not in (None, option.right):
        return False
    # An option on crude oil for May expires in April.
    month, of_future = expiry.replace(day=1), month_of(option.underlying)
    named = of_future if of_future and previous_month(of_future) == month else month
    return said.expiry in (None, f"{expiry:%Y%m%d}", f"{month:%Y%m}", f"{named:%Y%m}")
