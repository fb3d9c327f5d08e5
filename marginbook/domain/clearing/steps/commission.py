"""The step that charges the firm's own commission."""

import polars as pl

from marginbook.domain.clearing.day import Day
from marginbook.domain.instruments.commission import receiver_of
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.postings import COMMISSION


def charge_commission(day: Day) -> None:
    """One posting for each account and instrument. The firm does not charge itself."""
    market, date, paid = day.market, day.date, day.traded.commission
    if paid.is_empty():
        return
    receivers = {name: receiver_of(market, date, name) for name in paid["account"].unique().sort()}
    codes = paid["instrument"].unique()
    currencies = {code: instrument_of(market, code).settlement_currency(date) for code in codes}
    amounts = paid.select(
        "account",
        "instrument",
        currency=pl.col("instrument").replace_strict(currencies),
        amount_hundredths=-pl.col("hundredths"),
        counter_account=pl.col("account").replace_strict(receivers),
    )
    day.post_columns(COMMISSION, amounts.filter(pl.col("account") != pl.col("counter_account")))
