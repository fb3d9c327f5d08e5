"""Positions that come by no trade: openings, and transfers between accounts."""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Sequence

import polars as pl

from marginbook.domain.basics.breach_details import figures
from marginbook.domain.basics.netting import netted
from marginbook.domain.basics.results import gathered, magnitude, prove_within_bounds, table
from marginbook.domain.facts import OpeningPosition, Transfer
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.market.market import Market


def openings_of(market: Market, day: dt.date) -> list[Sourced[OpeningPosition]]:
    """An opening of zero holds nothing, and so asks for no price."""
    return [opening for opening in market.entries(OpeningPosition, day) if opening.fact.position]


def transferred_contracts(market: Market, day: dt.date) -> set[str]:
    return {transfer.fact.instrument for transfer in market.entries(Transfer, day)}


def entered_contracts(market: Market, day: dt.date) -> set[str]:
    """The contracts that have an opening or a transfer that day."""
    opened = {opening.fact.instrument for opening in openings_of(market, day)}
    return opened | transferred_contracts(market, day)


def after_transfers(market: Market, day: dt.date, positions: pl.DataFrame) -> pl.DataFrame:
    """A transfer is at the previous settlement price, so it moves the carried position itself.

    An account that gives away all it had keeps a row, of zero.
    """
    legs = [
        (account, transfer.fact.instrument, quantity)
        for transfer in market.entries(Transfer, day)
        for account, quantity in transfer.fact.legs().items()
    ]
    return _added(day, positions, legs)


def with_unmarked(
    market: Market, day: dt.date, vm: pl.DataFrame, carried: pl.DataFrame, codes: Collection[str]
) -> pl.DataFrame:
    """`vm`, with a row of no VM for each opening, and for each holder of the unmarked `codes`."""
    openings = [
        (o.fact.account, o.fact.instrument, o.fact.position) for o in openings_of(market, day)
    ]
    if not (openings or codes):
        return vm
    held = _added(day, carried.filter(pl.col("instrument").is_in(list(codes))), openings)
    return gathered("vm", [vm, held.with_columns(vm_hundredths=0)])


def transfer_breaches(market: Market, day: dt.date, vm: pl.DataFrame) -> list[pl.DataFrame]:
    """A giver has what it carried, traded and received that day, less what it has given so far."""
    transfers = [sourced.fact for sourced in market.entries(Transfer, day)]
    if not transfers:
        return []
    givers = vm.filter(pl.col("account").is_in([t.from_account for t in transfers]))
    left = Counter({(account, code): position for account, code, position, _ in givers.rows()})
    for t in transfers:
        left[t.from_account, t.instrument] += t.quantity
    rows = []
    for t in transfers:
        held = left[t.from_account, t.instrument]
        if not min(held, 0) <= t.quantity <= max(held, 0):
            detail = figures("not-held", t.quantity, held)
            rows.append((t.from_account, "transfer", t.instrument, t.transfer_id, detail))
        left[t.from_account, t.instrument] -= t.quantity
    return [table("breaches", rows)]


def _added(
    day: dt.date, positions: pl.DataFrame, rows: Sequence[tuple[str, str, int]]
) -> pl.DataFrame:
    if not rows:
        return positions
    added = table("positions", rows)
    prove_within_bounds(day, magnitude(positions["position"]) + magnitude(added["position"]))
    return netted([positions, added])
