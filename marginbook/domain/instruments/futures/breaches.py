"""Rules whose breach is recorded and reported, while the day still clears."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Mapping
from decimal import Decimal

import polars as pl

from marginbook.domain.basics.breach_details import figures
from marginbook.domain.basics.calendars import ONE_DAY
from marginbook.domain.basics.money import plain
from marginbook.domain.basics.results import table
from marginbook.domain.facts import Transfer
from marginbook.domain.instruments.futures.marks import Mark, last_set
from marginbook.domain.instruments.futures.settlement import last_known_price
from marginbook.domain.log.trading_day import TRADE_KEY, is_member
from marginbook.domain.market.market import Market


def futures_breaches(
    market: Market, day: dt.date, marks: Mapping[str, Mark], positions: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    yield from _beyond_price_limits(market, day, marks)
    for code, mark in marks.items():
        if mark.settlement.breach:
            yield table("breaches", [(None, "final-price", code, None, mark.settlement.breach)])
        if mark.contract.terms.reduce_only and day == mark.contract.dates().last_trading_day:
            yield _not_reducing(market, day, code, positions)


def _beyond_price_limits(
    market: Market, day: dt.date, marks: Mapping[str, Mark]
) -> Iterator[pl.DataFrame]:
    bands = {}
    for code, mark in marks.items():
        limit = last_set(market, mark.contract, "price_limit", day - ONE_DAY)
        if limit and (centre := last_known_price(market, mark.contract, day)):
            bands[code] = centre.value, limit.value
    if not bands:
        return
    offending = []
    for trades in market.history.trading_day(day).trades(market.at, [*TRADE_KEY, "price"], bands):
        beyond = []
        for code, price in trades.select("instrument", "price").unique().iter_rows():
            previous, width = bands[code]
            if abs(Decimal(price) - previous) > width:
                detail = figures("beyond-limit", price, plain(width), plain(previous))
                beyond.append((code, price, detail))
        schema = pl.Schema({**trades.select("instrument", "price").schema, "detail": pl.String()})
        prices = pl.DataFrame(beyond, schema=schema, orient="row")
        offending.append(trades.join(prices, on=["instrument", "price"]))
    if offending:
        # The buy row and the sell row of one trade make one breach.
        trades = pl.concat(offending).sort("detail").unique(TRADE_KEY, keep="first")
        yield trades.with_columns(rule=pl.lit("price-limit"))


def _not_reducing(market: Market, day: dt.date, code: str, positions: pl.DataFrame) -> pl.DataFrame:
    """Corn §2.16: on the last day a trade may only bring a position towards zero."""
    trades = market.history.trading_day(day).trades_in(market.at, code).with_row_index("turn")
    sides = pl.concat(
        trades.filter(is_member(party)).select(
            "turn",
            "trade_id",
            account=pl.col(party).cast(pl.String),
            change=sign * pl.col("quantity"),
        )
        for party, sign in (("buyer", 1), ("seller", -1))
    )
    before, after = pl.col("after") - pl.col("change"), pl.col("after")
    return (
        sides.group_by("turn", "trade_id", "account")
        .agg(pl.col("change").sum())
        .join(positions.filter(pl.col("instrument") == code), on="account", how="left")
        .sort("turn")
        .with_columns(
            after=pl.col("position").fill_null(0) + pl.col("change").cum_sum().over("account")
        )
        .filter((after.abs() > before.abs()) | (after.sign() * before.sign() < 0))
        .with_columns(
            rule=pl.lit("reduce-only"),
            instrument=pl.lit(code),
            detail=pl.format(figures("not-reduced", "{}", "{}"), before, after),
        )
    )


def transfer_breaches(market: Market, day: dt.date, vm: pl.DataFrame) -> list[pl.DataFrame]:
    """A giver has what it carried, traded and received that day, less what it has given so far."""
    transfers = [sourced.fact for sourced in market.entries(Transfer, day)]
    if not transfers:
        return []
    givers = vm.filter(pl.col("account").is_in([t.from_account for t in transfers]))
    left = Counter({(account, code): position for account, code, position, _ in givers.rows()})
    for transfer in transfers:
        left[transfer.from_account, transfer.instrument] += transfer.quantity
    rows = []
    for transfer in transfers:
        giver, code = transfer.from_account, transfer.instrument
        held = left[giver, code]
        if not min(held, 0) <= transfer.quantity <= max(held, 0):
            detail = figures("not-held", transfer.quantity, held)
            rows.append((giver, "transfer", code, transfer.transfer_id, detail))
        left[giver, code] -= transfer.quantity
    return [table("breaches", rows)]
