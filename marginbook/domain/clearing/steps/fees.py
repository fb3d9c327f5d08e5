"""The step that charges the exchange's fees, as the rows of a day's trades give them."""

import datetime as dt

import polars as pl

from marginbook.domain.basics.results import prove_within_bounds
from marginbook.domain.clearing.day import Day
from marginbook.domain.clearing.kernels.holders import engine_for
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.log.trading_day import FEES, PARTIES, is_member
from marginbook.domain.market.market import Market
from marginbook.domain.postings import FEE

_PAYER = ["account", "instrument", "fee_currency"]
_COLUMNS = ["instrument", "fee_currency", *PARTIES.values(), *FEES.values()]
_NO_FEES = pl.DataFrame(schema=["account", "instrument", "currency", "amount_hundredths"])


def charge_fees(day: Day) -> None:
    """An account pays the fees of its trades in one posting for each instrument and currency."""
    if (fees := fees_of(day.market, day.date)).height:
        day.post_columns(FEE, fees.with_columns(-pl.col("amount_hundredths")))


def fees_of(market: Market, day: dt.date) -> pl.DataFrame:
    """The sums of the fees that the day's rows give. A rebate is negative.

    A fee whose row names no currency is in its instrument's. A day with no fee unpacks no trade.
    """
    if day not in market.trade_days:
        return _NO_FEES
    trading_day = market.history.trading_day(day)
    batches = trading_day.batches_at(market.at)
    if not any(batch.event.fills(column) for batch in batches for column in FEES.values()):
        return _NO_FEES
    chunks = [_totals(trades) for trades in trading_day.trades(market.at, _COLUMNS)]
    if not chunks or (totals := pl.concat(chunks)).is_empty():
        return _NO_FEES
    prove_within_bounds(day, int(totals["fee"].abs().sum()))
    codes = totals["instrument"].unique()
    usual = {code: instrument_of(market, code).fee_currency(day) for code in codes}
    currency = pl.col("fee_currency").fill_null(pl.col("instrument").replace_strict(usual))
    return (
        totals.group_by("account", "instrument", currency=currency)
        .agg(amount_hundredths=pl.col("fee").cast(pl.Int64).sum())
        .filter(pl.col("amount_hundredths") != 0)
    )


def _hundredths(fee: pl.Expr) -> pl.Expr:
    """A fee's text has at most two decimals, so a decimal of that scale holds it exactly."""
    return fee.cast(pl.String).cast(pl.Decimal(38, 2)).to_physical()


def _totals(trades: pl.DataFrame) -> pl.DataFrame:
    """Each payer's fees, added in 128 bits, where no sum can wrap."""
    sides = (
        trades.lazy()
        .filter(is_member(party), pl.col(FEES[side]).is_not_null())
        .select("instrument", "fee_currency", account=party, fee=_hundredths(pl.col(FEES[side])))
        for side, party in PARTIES.items()
    )
    totals = pl.concat(sides).group_by(_PAYER).agg(pl.col("fee").sum())
    return totals.cast({pl.Categorical: pl.String}).collect(engine=engine_for(trades))
