"""What a check before a trade adds for options, beyond their own margins."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal

from marginbook.domain.basics.errors import UsageError
from marginbook.domain.basics.money import ZERO
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.margins import last_value, margin_of_one
from marginbook.domain.instruments.options.premium import paying
from marginbook.domain.instruments.options.terms import CALL
from marginbook.domain.market.market import Market
from marginbook.projections.live.quotes import Quote


def added_for_options(
    market: Market, day: dt.date, quotes: Iterable[Quote], positions: Mapping[str, int]
) -> dict[str, Decimal]:
    """By currency. The quotes are those of options."""
    added: dict[str, Decimal] = defaultdict(Decimal)
    for quote in quotes:
        if position := positions.get(quote.code, 0):
            added[quote.currency] += abs(position) * _for_one(market, day, quote, position < 0)
    return added


def _for_one(market: Market, day: dt.date, quote: Quote, is_short: bool) -> Decimal:
    contract = contract_on(market, quote.code, day)
    assert contract.option
    assert quote.valuation
    value, added = -paying(quote.valuation).vm(quote.price or ZERO), ZERO
    if contract.pays_premium and is_short:  # its margin has only the last settlement's value
        counted = last_value(market, quote.code, day)
        added = max(ZERO, value - (counted.value if counted else ZERO))
    if contract.dates().execution_day > day:
        return added
    # It expires, and the future's price is not final: it may be exercised, or be worth nothing.
    future, sells = contract.option.underlying, is_short == (contract.option.right == CALL)
    if (margin := margin_of_one(market, future, day, sells)) is None:
        raise UsageError(f"{quote.code} expires, and its future, {future}, has no known margin.")
    return added + margin.value + (ZERO if is_short or contract.pays_premium else value)
