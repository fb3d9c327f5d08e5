"""From the positions left on the execution day to deliveries (corn §4.7 to §4.10)."""

import datetime as dt
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from marginbook.domain.basics.breach_details import figures
from marginbook.domain.basics.money import rounded, to_hundredths
from marginbook.domain.basics.results import prove_within_bounds, table
from marginbook.domain.facts import Nomination, Place
from marginbook.domain.facts.cells import CCP
from marginbook.domain.instruments.futures.contracts import Contract
from marginbook.domain.instruments.futures.marks import Mark
from marginbook.domain.market.market import Market
from marginbook.domain.market.rates import rate_on

NOMINATION_DEADLINE = dt.time(13, 0)


class Lot(NamedTuple):
    seller: str
    place: str | None
    tonnes: int


def deliver(
    market: Market, mark: Mark, day: dt.date, positions: Mapping[str, int]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The deliveries, and the breaches of sellers whose nominations are void."""
    code = mark.contract.code
    places = {sourced.fact.place: sourced.fact for sourced in market.of_contract(Place, code)}
    nominations = [sourced.fact for sourced in market.of_contract(Nomination, code)]
    taken: Counter[str] = Counter()
    lots, breaches = [], []
    for seller, short in sorted((a, -p) for a, p in positions.items() if p < 0):
        nominated = [nomination for nomination in nominations if nomination.account == seller]
        if fault := _fault(nominated, short, day, places, taken):
            breaches.append((seller, "nomination", code, None, fault))
            lots.append(Lot(seller, None, short))
        else:
            taken.update({nomination.place: nomination.quantity for nomination in nominated})
            lots += [Lot(seller, nomination.place, nomination.quantity) for nomination in nominated]

    prices: dict[str | None, int] = {p: _price(market, mark, places[p]) for p in taken}
    prove_within_bounds(day, sum(map(abs, prices.values())))
    due = mark.contract.calendar.after(day, mark.contract.terms.delivery_days or 0)
    deliveries = [
        (code, lot.seller, lot.place, buyer, lot.tonnes, prices.get(lot.place), due)
        for lot, buyer in _matched(lots, sorted((a, p) for a, p in positions.items() if p > 0))
    ]
    return table("deliveries", deliveries), table("breaches", breaches)


def _fault(
    nominations: Sequence[Nomination],
    short: int,
    day: dt.date,
    places: Mapping[str, Place],
    taken: Counter[str],
) -> str | None:
    if not nominations:
        return figures("not-nominated", short)
    if (nominated := sum(nomination.quantity for nomination in nominations)) != short:
        return figures("wrong-tonnes", nominated, short)
    for nomination in nominations:
        time, place = nomination.time, places.get(nomination.place)
        made = dt.datetime.combine(day, time) if isinstance(time, dt.time) else time
        if made and made > dt.datetime.combine(day, NOMINATION_DEADLINE):
            return figures("late", nomination.place, made)
        if place is None:
            return figures("unknown-place", nomination.place)
        if place.capacity is not None and taken[place.place] + nomination.quantity > place.capacity:
            room = place.capacity - taken[place.place]
            return figures("over-capacity", nomination.quantity, place.place, room)
    return None


def delivery_rate(market: Market, contract: Contract) -> Decimal:
    """§4.10: a delivery is priced at the last trading day's rate."""
    terms = contract.terms
    if not terms.needs_rate:
        return Decimal(1)
    return rate_on(market, terms.rate_source, terms.pair, contract.dates().last_trading_day).value


def _price(market: Market, mark: Mark, place: Place) -> int:
    assert mark.settlement.final_price is not None
    price = (mark.settlement.final_price + place.premium) * delivery_rate(market, mark.contract)
    return to_hundredths(rounded(price, 2))


def _matched(lots: Sequence[Lot], longs: Sequence[tuple[str, int]]) -> list[tuple[Lot, str]]:
    """Fill lots from buyers in order. The CCP takes the tonnes that have no other side."""
    buyers = deque(longs)
    matches = []
    for lot in lots:
        left = lot.tonnes
        while left:
            buyer, wanted = buyers.popleft() if buyers else (CCP, left)
            tonnes = min(left, wanted)
            matches.append((lot._replace(tonnes=tonnes), buyer))
            left -= tonnes
            if wanted > tonnes:
                buyers.appendleft((buyer, wanted - tonnes))
    return matches + [(Lot(CCP, None, wanted), buyer) for buyer, wanted in buyers]
