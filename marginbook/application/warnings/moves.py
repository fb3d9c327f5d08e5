"""Settlement prices and rates that move too far to be taken on trust."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal

from marginbook.domain.basics.calendars import ONE_DAY, SATURDAY, days_from, previous_month
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import Warnings
from marginbook.domain.basics.money import plain
from marginbook.domain.facts import Fixing, Price
from marginbook.domain.instruments.futures.contracts import contract_on, find_contract
from marginbook.domain.instruments.futures.marks import last_set
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.log.fact_sheet import Sourced, monthly_stream
from marginbook.domain.market.market import Market

_RATE_LOOKS_BACK = 62  # days
_REMEDY = "Check both values; one that is recorded is corrected with --amend"


def warn_of_moves(market: Market, day: dt.date, codes: Iterable[str], warnings: Warnings) -> None:
    """Check the prices and rates with which a day clears those instruments."""
    prices: list[Price] = []
    rates: dict[Fixing, None] = {}
    for code in codes:
        if price := market.price(code, day):
            prices.append(price.fact)
        rates |= dict.fromkeys(instrument_of(market, code).rates_used(day))
    warn_of_price_moves(market, prices, warnings)
    warn_of_rate_moves(market, rates, warnings)


def warn_of_price_moves(market: Market, prices: Iterable[Price], warnings: Warnings) -> None:
    """`market` holds the prices already."""
    days: dict[str, set[dt.date]] = defaultdict(set)
    for price in prices:
        contract = find_contract(market, price.instrument)
        # An option's price may well double in a day.
        if price.settlement_price is not None and not (contract and contract.option):
            days[price.instrument].add(price.date)
    for code, priced_days in days.items():
        for row, problem in _price_moves(market, code, priced_days):
            warning = RuleError(problem, _REMEDY, "settlement_price")
            value = plain(row.fact.settlement_price or Decimal())
            warnings.add("price move", warning.at(row.origin.file, row.row, value))


def warn_of_rate_moves(market: Market, fixings: Iterable[Fixing], warnings: Warnings) -> None:
    for new in fixings:
        earlier = (new.date - dt.timedelta(back + 1) for back in range(_RATE_LOOKS_BACK))
        old = next(filter(None, (market.fixing(new.source, new.pair, d) for d in earlier)), None)
        row = market.fixing(new.source, new.pair, new.date)
        if old is None or row is None:
            continue
        was = old.fact.rate * (new.nominal or 1) / (old.fact.nominal or 1)
        if over_a_third(was, new.rate):
            problem = (
                f"{new.source} {new.pair} moves by more than a third on {new.date}, "
                f"from {plain(was)} on {old.fact.date}"
            )
            warning = RuleError(problem, _REMEDY, "rate")
            warnings.add("rate move", warning.at(row.origin.file, row.row, plain(new.rate)))


def _price_moves(
    market: Market, code: str, days: set[dt.date]
) -> Iterator[tuple[Sourced[Price], str]]:
    """One pass over the contract's prices, so that a file of years looks back only once."""
    try:
        contract = contract_on(market, code)
    except RuleError:
        return
    eve = min(days) - ONE_DAY
    in_force = last_set(market, contract, "price_limit", eve)
    limit = in_force.value if in_force else None
    was, since = contract.listing.fact.initial_price if contract.listing else None, eve
    if previous := market.latest_price(code, eve, "settlement_price"):
        was, since = previous.fact.settlement_price, previous.fact.date
    for row in _prices(market, code, min(days), max(days)):
        price, day = row.fact.settlement_price, row.fact.date
        if price is not None and was is not None and day in days:
            how_far = _too_far(was, price, limit or row.fact.price_limit, _weekdays(since, day))
            if how_far:
                yield row, f"{code} moves from {plain(was)} on {day}, by more than {how_far}"
        if price is not None:
            was, since = price, day
        limit = row.fact.price_limit or limit


def _too_far(was: Decimal, price: Decimal, limit: Decimal | None, days: int) -> str | None:
    if not limit:
        return "a third" if over_a_third(was, price) else None
    # The limit is one day's, and the prices of the days between may be yet to come.
    return f"its price limit of {plain(limit)}" if abs(price - was) > limit * days else None


def over_a_third(was: Decimal, now: Decimal) -> bool:
    return was != 0 and 3 * abs(now - was) > abs(was)


def _weekdays(after: dt.date, through: dt.date) -> int:
    return max(sum(day.weekday() < SATURDAY for day in days_from(after + ONE_DAY, through)), 1)


def _prices(market: Market, code: str, first: dt.date, last: dt.date) -> list[Sourced[Price]]:
    if first == last:
        return list(filter(None, [market.price(code, first)]))
    rows: list[Sourced[Price]] = []
    month = last
    while month >= first.replace(day=1):
        rows[:0] = market.history.sheet(monthly_stream(Price, month)).having(code, market.at)
        month = previous_month(month)
    return [row for row in rows if first <= row.fact.date <= last]
