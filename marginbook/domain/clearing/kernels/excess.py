"""All accounts' collateral and excess, in columns. The rule is in `margin/collateral.py`."""

import datetime as dt

import polars as pl

from marginbook.domain.basics.money import from_hundredths, rounded_hundredths
from marginbook.domain.basics.netting import rows_where
from marginbook.domain.basics.results import magnitude, prove_within_bounds
from marginbook.domain.facts.firm import INTERNAL
from marginbook.domain.margin.collateral import collateral_rate, haircuts_on, unit_worth
from marginbook.domain.market.account_tree import accounts_on
from marginbook.domain.market.derived import Needs
from marginbook.domain.market.market import Market
from marginbook.domain.postings import MARGIN, TRADING

_NAMES = dict.fromkeys(("account", "currency", "against"), pl.String)
NO_PLEDGES = pl.DataFrame(schema=_NAMES | {"worth_hundredths": pl.Int64})
NO_CALLS = pl.DataFrame(schema={"account": pl.String, "currency": pl.String, "excess": pl.Int64})
_BALANCE, _REGISTER, _CURRENCY = map(pl.col, ("balance_hundredths", "register", "currency"))


def pledges(market: Market, day: dt.date, balances: pl.DataFrame) -> pl.DataFrame:
    """The worth of each trading register in a currency with a haircut, in order."""
    if not (haircuts := haircuts_on(market, day)):
        return NO_PLEDGES
    trading = balances.filter(_REGISTER == TRADING, _CURRENCY.is_in(list(haircuts)))
    parts, needs, most = [NO_PLEDGES], Needs(day), magnitude(balances["balance_hundredths"])
    by_sign = trading.with_columns(sign=_BALANCE.sign()).partition_by(
        "currency", "sign", as_dict=True
    )
    for (currency, sign), rows in sorted(by_sign.items()):
        haircut, worths = haircuts[currency].fact, [0] * rows.height
        if sign and (rate := needs.get(collateral_rate, market, haircut, day)):
            amounts = map(from_hundredths, rows["balance_hundredths"].to_list())
            unit = unit_worth(haircut, rate.value, is_owed=sign < 0)
            worths = rounded_hundredths(amounts, "half-up", unit)
        most += abs(sum(worths))
        prove_within_bounds(day, most)
        against, worth = pl.lit(haircut.against), pl.Series(worths, dtype=pl.Int64)
        parts.append(rows.select("account", "currency", against=against, worth_hundredths=worth))
    needs.raise_any()
    return pl.concat(parts).sort("account", "currency")


def excesses(balances: pl.DataFrame, pledged: pl.DataFrame) -> pl.DataFrame:
    """`required`, `collateral` and `excess` of each member, in each currency with no haircut."""
    none = pl.lit(0, pl.Int64)
    has_haircut = _CURRENCY.is_in(pledged["currency"].unique().to_list())
    own = balances.filter(_REGISTER.is_in([TRADING, MARGIN]), ~has_haircut).select(
        "account",
        "currency",
        required=_BALANCE * (_REGISTER == MARGIN),
        collateral=none,
        excess=_BALANCE * (_REGISTER == TRADING),
    )
    worth = pl.col("worth_hundredths")
    other = pledged.select(
        "account", currency="against", required=none, collateral=worth, excess=worth
    )
    return pl.concat([own, other]).group_by("account", "currency").sum().sort("account", "currency")


def margin_calls(
    market: Market, day: dt.date, balances: pl.DataFrame, pledged: pl.DataFrame
) -> pl.DataFrame:
    """Each negative `excess`. An internal account is never called."""
    if pledged.height:
        calls = excesses(balances, pledged).filter(pl.col("excess") < 0)
    else:  # each excess is a trading register, and a small day is spared the queries
        is_overdrawn = (balances["register"] == TRADING) & (balances["balance_hundredths"] < 0)
        calls = rows_where(balances, is_overdrawn)
        calls.columns = ["account", "register", "currency", "excess"]
    if internal := accounts_on(market, day).of_type(INTERNAL):
        return rows_where(calls, ~calls["account"].is_in(list(internal)))
    return calls
