"""The fees of a day's trades, as their rows give them."""

import datetime as dt

import polars as pl

from marginbook.domain.basics.results import gathered, prove_within_bounds
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.fx.terms import is_fx
from marginbook.domain.log.events import TradesRecorded
from marginbook.domain.log.trading_day import FEES, PARTIES, is_member
from marginbook.domain.market.market import Market

FX_FEE_CURRENCY = "RUB"

_PAYER = ["account", "instrument", "fee_currency"]
_COLUMNS = ["instrument", "fee_currency", *PARTIES.values(), *FEES.values()]


def default_fee_currency(market: Market, code: str, day: dt.date) -> str:
    """The currency of a fee whose row names none."""
    if is_fx(market, code):
        return FX_FEE_CURRENCY
    return contract_on(market, code, day).terms.currency


def fee_movements(market: Market, day: dt.date) -> list[pl.DataFrame]:
    """One movement an account, instrument and currency. A day with no fee unpacks no trade."""
    if day not in market.trade_days:
        return []
    trading_day = market.history.trading_day(day)
    if not any(_has_fees(event) for at, event in trading_day.batches if at <= market.at):
        return []
    chunks = [_totals(trades) for trades in trading_day.trades(market.at, _COLUMNS)]
    if not chunks or (totals := pl.concat(chunks)).is_empty():
        return []
    prove_within_bounds(day, int(totals["fee"].abs().sum()))
    defaults = {c: default_fee_currency(market, c, day) for c in totals["instrument"].unique()}
    currency = pl.col("fee_currency").fill_null(pl.col("instrument").replace_strict(defaults))
    movements = (
        totals.group_by("account", "instrument", currency=currency)
        .agg(amount_hundredths=-pl.col("fee").cast(pl.Int64).sum())
        .filter(pl.col("amount_hundredths") != 0)
        .with_columns(kind=pl.lit("fee"), register=pl.lit("trading"))
    )
    return [gathered("movements", [movements])]


def _hundredths(fee: pl.Expr) -> pl.Expr:
    """A fee's text has at most two decimals, so a decimal of that scale holds it exactly."""
    return fee.cast(pl.String).cast(pl.Decimal(38, 2)).to_physical()


def _has_fees(event: TradesRecorded) -> bool:
    if isinstance(event.trades, tuple):
        return any(trade.buyer_fee or trade.seller_fee for trade in event.trades)
    return any(column in event.trades.columns for column in FEES.values())


def _totals(trades: pl.DataFrame) -> pl.DataFrame:
    """In 128 bits, where no sum of fees can wrap."""
    sides = (
        trades.lazy()
        .filter(is_member(party), pl.col(FEES[side]).is_not_null())
        .select("instrument", "fee_currency", account=party, fee=_hundredths(pl.col(FEES[side])))
        for side, party in PARTIES.items()
    )
    totals = pl.concat(sides).group_by(_PAYER).agg(pl.col("fee").sum())
    return totals.cast({pl.Categorical: pl.String}).collect(engine="streaming")
