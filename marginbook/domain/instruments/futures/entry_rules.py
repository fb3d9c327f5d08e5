"""The recorded trades and transfers that contradict an opening position."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import polars as pl

from marginbook.domain.facts import OpeningPosition, Transfer
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.log.trading_day import PARTIES
from marginbook.domain.market.market import Market


class Dealing(NamedTuple):
    """One account's side of a trade or a transfer, and where it was recorded."""

    name: str
    account: str
    instrument: str
    date: dt.date
    file: str
    row: int | None


def opening_conflicts(
    market: Market, openings: Sequence[Sourced[OpeningPosition]], trade_days: Iterable[dt.date]
) -> Iterator[tuple[Sourced[OpeningPosition], Dealing]]:
    """Each opening whose account has dealt in its contract by its date, with the deal.

    An opening is the whole position at the end of its date, so the deal would count twice.
    """
    unmet = {(o.fact.account, o.fact.instrument): o for o in openings}
    deals = chain(_transfers(market), _trades(market, openings, trade_days)) if openings else ()
    for deal in deals:
        opening = unmet.get((deal.account, deal.instrument))
        if opening and deal.date <= opening.fact.date:
            yield unmet.pop((deal.account, deal.instrument)), deal


def _transfers(market: Market) -> Iterator[Dealing]:
    for sourced in market.all_entries(Transfer):
        t, place = sourced.fact, (sourced.origin.file, sourced.row)
        for account in t.legs():
            yield Dealing(f"transfer {t.transfer_id}", account, t.instrument, t.date, *place)


def _trades(
    market: Market, openings: Sequence[Sourced[OpeningPosition]], days: Iterable[dt.date]
) -> Iterator[Dealing]:
    """The first trade of each account and contract in each chunk, up to the contract's openings."""
    last = {o.fact.instrument: o.fact.date for o in sorted(openings, key=lambda o: o.fact.date)}
    accounts = {opening.fact.account for opening in openings}
    columns = ["instrument", "trade_id", "event_number", "row"]
    for day in sorted(days):
        if not (codes := [code for code in last if day <= last[code]]):
            return
        trading_day = market.history.trading_day(day)
        for trades in trading_day.trades(market.at, [*PARTIES.values(), *columns], codes, accounts):
            sides = pl.concat(trades.select(*columns, account=p) for p in PARTIES.values())
            firsts = sides.unique(["account", "instrument"], keep="first", maintain_order=True)
            for code, trade_id, event_number, row, account in firsts.iter_rows():
                file = trading_day.origin(event_number).file
                yield Dealing(f"trade {trade_id}", account, code, day, file, row)
