"""What an account is left with, once the contracts that end by the day under way have ended."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal

from marginbook.domain.basics.errors import UsageError
from marginbook.domain.basics.money import ZERO
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.margins import margin_set
from marginbook.domain.instruments.options.exercise import outcome_of
from marginbook.domain.market.market import Market
from marginbook.projections.live.exposure import Exposure
from marginbook.projections.live.quotes import Quote


def after_expiries(
    market: Market, day: dt.date, exposure: Exposure, held: Mapping[str, int]
) -> tuple[dict[str, int], dict[str, Decimal]]:
    """The positions, and by currency the money that the exercises and lapses bring."""
    quotes, positions, money = exposure.quotes, dict(held), defaultdict[str, Decimal](Decimal)
    for code in exposure.ending:
        contract, position = contract_on(market, code, day), positions.pop(code, 0)
        if not (position and (option := contract.option)):
            continue
        own, future = quotes[code], quotes[option.underlying]
        final = _deciding_price(market, future, expiry := contract.dates().execution_day)
        # That day's row replaces the automatic rule, and the positions count its exercise already.
        has_row = any((row.instrument, row.date) == (code, expiry) for row in exposure.exercises)
        outcome = outcome_of("", code, option, position, 0 if has_row else None, final)
        for change in outcome.changes(option.right):
            quote = own if change.instrument == code else future
            assert quote.valuation
            money[quote.currency] += change.quantity * quote.valuation.vm(change.price or ZERO)
            if quote is future and not future.ends:
                if margin_set(market, future.code, day, change.quantity < 0) is None:
                    raise UsageError(f"{code} expires, and {future.code} has no known margin.")
                positions[future.code] = positions.get(future.code, 0) + change.quantity
    return positions, money


def _deciding_price(market: Market, future: Quote, expiry: dt.date) -> Decimal:
    row = market.price(future.code, expiry) if expiry < future.day else None
    recorded = row.fact.settlement_price if row else None
    if (price := future.price if recorded is None else recorded) is None or future.price is None:
        raise UsageError(f"An option on {future.code} expires. Give that future's price.")
    return price
