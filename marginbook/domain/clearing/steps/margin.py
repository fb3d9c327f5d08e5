"""The steps that hold collateral against open positions, and call for more."""

import polars as pl

from marginbook.domain.basics.breach_details import MARGIN_CALL, figures
from marginbook.domain.basics.netting import netted, rows_where
from marginbook.domain.basics.results import magnitude, prove_within_bounds
from marginbook.domain.clearing.day import Day
from marginbook.domain.clearing.kernels.excess import margin_calls, pledges
from marginbook.domain.clearing.kernels.requirement import requirements
from marginbook.domain.facts import Cash, Haircut, OpeningBalance
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.margin.collateral import haircuts_on
from marginbook.domain.postings import COLLATERAL, MARGIN


def take_collateral(day: Day) -> None:
    """Bring each margin register to its account's requirement."""
    balances = day.balances()
    held = rows_where(balances, balances["register"] == MARGIN)
    required = requirements(day.market, day.date, day.positions)
    most = magnitude(required["amount_hundredths"])
    if not (most or magnitude(held["balance_hundredths"])):
        return
    prove_within_bounds(day.date, 2 * (most + magnitude(balances["balance_hundredths"])))
    released = (held["balance_hundredths"] * -1).alias("amount_hundredths")
    less_held = pl.DataFrame([held["account"], held["currency"], released])
    day.post_columns(COLLATERAL, netted([required, less_held]))


def call_margin(day: Day) -> None:
    """A negative excess is a margin call. Money in other currencies is valued, and not moved."""
    balances = day.balances()
    day.pledges = pledges(day.market, day.date, balances)
    day.calls = margin_calls(day.market, day.date, balances, day.pledges)
    if day.calls.height:
        owed = -pl.col("excess")
        amount = pl.format("{}.{}", owed // 100, (owed % 100).cast(pl.String).str.zfill(2))
        detail = pl.format(figures("overdrawn", "{}", "{}"), amount, "currency")
        calls = day.calls.select_seq("account", rule=pl.lit(MARGIN_CALL), detail=detail)
        day.breaches.append(calls)


def haircuts_in_sight(day: Day) -> list[Haircut]:
    """Those of the currencies that the day begins with, or that it is seen to bring."""
    market, date, book = day.market, day.date, day.opening_book
    if not (haircuts := haircuts_on(market, date)):
        return []
    currencies = {
        *book.balances.filter(pl.col("balance_hundredths") != 0)["currency"].unique(),
        *book.unsettled.filter(pl.col("value_date") <= date)["currency"].unique(),
        *(row.fact.currency for row in market.entries(Cash, date)),
        *(row.fact.currency for row in market.entries(OpeningBalance, date)),
        *(instrument_of(market, code).settlement_currency(date) for code in market.traded(date)),
    }
    return [row.fact for currency, row in haircuts.items() if currency in currencies]
