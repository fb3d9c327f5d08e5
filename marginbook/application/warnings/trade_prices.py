"""A trade whose price is far from its contract's settlement price may be in the wrong unit."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal

import polars as pl

from marginbook.application.warnings import TAKE_BACK
from marginbook.application.warnings.moves import over_a_third
from marginbook.domain.basics.categories import distinct_values, places_among
from marginbook.domain.basics.faults import RowWarning
from marginbook.domain.basics.money import plain
from marginbook.domain.facts import Price
from marginbook.domain.instruments.futures.contracts import find_contract
from marginbook.domain.market.market import Market

# A price of fewer ticks than this is near zero, where a third of it is no distance.
_NEAR_ZERO = 100


def price_warning(market: Market, code: str, day: dt.date, price: str | None) -> RowWarning | None:
    settled = market.remember((price_warning, code, day), lambda: _settled(market, code, day))
    if not (settled and settled.settlement_price and price):
        return None
    if not over_a_third(settled.settlement_price, Decimal(price)):
        return None
    problem = (
        f"it is more than a third away from {plain(settled.settlement_price)}, the settlement "
        f"price of {code} on {settled.date}"
    )
    remedy = f"Check both prices and their unit. A profile can scale a price. {TAKE_BACK}"
    return RowWarning("trade price", problem, remedy, "price")


def far_trades(
    market: Market, day: dt.date, trades: pl.DataFrame
) -> Iterator[tuple[pl.DataFrame, RowWarning]]:
    """The rows of each instrument that are too far, and the warning for the first of them."""
    for code, lowest, highest in price_ranges(trades):
        if reaches_too_far(market, day, code, lowest, highest):
            rows = trades.filter(instrument=code)
            prices = distinct_values(rows["price"]).to_list()
            far = {p: warning for p in prices if (warning := price_warning(market, code, day, p))}
            yield rows.filter(pl.col("price").is_in(list(far))), next(iter(far.values()))


def reaches_too_far(market: Market, day: dt.date, code: str, lowest: str, highest: str) -> bool:
    return any(price_warning(market, code, day, price) for price in (lowest, highest))


def price_ranges(trades: pl.DataFrame) -> list[tuple[str, str, str]]:
    """Each instrument with its lowest and its highest price. Only distinct prices are parsed."""
    if (trades := trades["instrument", "price"].drop_nulls("price")).is_empty():
        return []
    prices = distinct_values(trades["price"])
    in_order = prices.gather(
        prices.cast(pl.String).cast(pl.Decimal(38, 8), strict=False).arg_sort()
    )
    ranks = trades.select("instrument", rank=places_among(trades["price"], in_order))
    ends = ranks.group_by("instrument").agg(low=pl.min("rank"), high=pl.max("rank"))
    lowest, highest = (in_order.gather(ends[end]) for end in ("low", "high"))
    return sorted(zip(ends["instrument"], lowest, highest, strict=True))


def _settled(market: Market, code: str, day: dt.date) -> Price | None:
    """The day's settlement price, else the last one."""
    contract, row = find_contract(market, code), market.latest_price(code, day, "settlement_price")
    if not (contract and row and row.fact.settlement_price) or contract.option:
        return None
    is_near_zero = abs(row.fact.settlement_price) < _NEAR_ZERO * (contract.terms.tick or 0)
    return None if is_near_zero else row.fact
