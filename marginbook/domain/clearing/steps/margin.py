"""The steps that hold collateral against open positions, and call for more."""

import datetime as dt
from operator import mul

import polars as pl

from marginbook.domain.basics.breach_details import figures
from marginbook.domain.basics.money import from_hundredths, to_hundredths
from marginbook.domain.basics.netting import netted, rows_where
from marginbook.domain.basics.results import magnitude, prove_within_bounds
from marginbook.domain.clearing.day import Day
from marginbook.domain.clearing.kernels.movements import of_contract
from marginbook.domain.facts import AccountTerms, MarginRequirement
from marginbook.domain.facts.firm import INTERNAL
from marginbook.domain.margin.requirement import with_factor
from marginbook.domain.market.account_tree import accounts_on
from marginbook.domain.market.market import Market
from marginbook.domain.postings import COLLATERAL, MARGIN, TRADING


def take_collateral(day: Day) -> None:
    """Bring each margin register to its account's requirement.

    That is the initial margin of its open positions, or the clearing house's figure for the day,
    times the account's margin factor.
    """
    balances = day.balances()
    held = rows_where(balances, balances["register"] == MARGIN)
    rows = [row.fact for row in day.market.entries(MarginRequirement, day.date)]
    stated = [(row.account, row.currency, to_hundredths(row.required_margin)) for row in rows]
    most = _most_required(day.marks) + sum(amount for _, _, amount in stated)
    if not (most or stated or held["balance_hundredths"].ne(0).any()):
        return
    prove_within_bounds(day.date, 2 * (most + magnitude(balances["balance_hundredths"])))
    each = of_contract(day.marks, "initial_margin_hundredths")
    required = day.positions.select(
        "account",
        currency=of_contract(day.marks, "currency"),
        amount_hundredths=pl.col("position").abs() * each,
    )
    if stated:
        given = pl.DataFrame(stated, schema=required.schema, orient="row")
        required = pl.concat([required.join(given, on=["account", "currency"], how="anti"), given])
    required = _times_factors(day, required)
    less_held = held.select("account", "currency", amount_hundredths=-pl.col("balance_hundredths"))
    day.post_columns(COLLATERAL, netted([required, less_held]))


def _times_factors(day: Day, required: pl.DataFrame) -> pl.DataFrame:
    if not any(day.market.history.sheet(AccountTerms.TABLE).values("margin_factor")):
        return required
    tree, sums = accounts_on(day.market, day.date), netted([required])
    amounts = [
        to_hundredths(with_factor(tree.terms(account), from_hundredths(amount)))
        for account, _, amount in sums.iter_rows()
    ]
    prove_within_bounds(
        day.date, 2 * (sum(amounts) + magnitude(day.balances()["balance_hundredths"]))
    )
    return sums.with_columns(amount_hundredths=pl.Series(amounts, dtype=pl.Int64))


def _most_required(marks: pl.DataFrame) -> int:
    """A bound on the initial margin of all longs and all shorts together."""
    margins, open_interest = marks["initial_margin_hundredths"], marks["open_interest"]
    return 2 * sum(map(mul, margins.to_list(), open_interest.to_list()))


def call_margin(day: Day) -> None:
    """An overdrawn trading register is a margin call."""
    if (calls := overdrawn(day.market, day.date, day.balances())).height:
        owed = -pl.col("balance_hundredths")
        amount = pl.format("{}.{}", owed // 100, (owed % 100).cast(pl.String).str.zfill(2))
        detail = pl.format(figures("overdrawn", "{}", "{}"), amount, "currency")
        day.breaches.append(calls.select("account", rule=pl.lit("margin-call"), detail=detail))


def overdrawn(market: Market, day: dt.date, balances: pl.DataFrame) -> pl.DataFrame:
    """An internal account is never called."""
    is_overdrawn = (balances["register"] == TRADING) & (balances["balance_hundredths"] < 0)
    if internal := accounts_on(market, day).of_type(INTERNAL):
        is_overdrawn &= ~balances["account"].is_in(list(internal))
    return rows_where(balances, is_overdrawn)
