"""Money in registers.

A movement is a signed amount into one register of one account. Its kind decides the other side,
and `postings` spells both sides out as a debit and a credit.
"""

import datetime as dt

import polars as pl

from marginbook.domain.basics.money import to_hundredths
from marginbook.domain.basics.results import gathered, magnitude, netted, prove_within_bounds, table
from marginbook.domain.basics.vm_registers import PAYS_VM, RECEIVES_VM
from marginbook.domain.facts import Cash
from marginbook.domain.facts.cells import BANK, CCP
from marginbook.domain.market.market import Market

KINDS = ("cash", "vm", "fx", "collateral")

_AMOUNT, _KIND = pl.col("amount_hundredths"), pl.col("kind")
_OTHER_ACCOUNT = (
    pl.when(_KIND == "cash")
    .then(pl.lit(BANK))
    .when(_KIND == "collateral")
    .then("account")
    .otherwise(pl.lit(CCP))
)
_OTHER_REGISTER = (
    pl.when(_KIND == "cash")
    .then(pl.lit("external"))
    .when(_KIND == "collateral")
    .then(pl.lit("trading"))
    .otherwise(pl.lit("clearing"))
)


def cash_movements(market: Market, day: dt.date) -> pl.DataFrame:
    transfers = [sourced.fact for sourced in market.entries(Cash, day) if sourced.fact.amount]
    rows = [
        ("cash", t.account, t.currency, "trading", None, t.transfer_id, to_hundredths(t.amount))
        for t in transfers
    ]
    return table("movements", rows)


def fx_movements(due: pl.DataFrame) -> pl.DataFrame:
    movements = due.filter(_AMOUNT != 0).with_columns(kind=pl.lit("fx"), register=pl.lit("trading"))
    return gathered("movements", [movements])


def vm_movements(vm: pl.DataFrame, marks: pl.DataFrame) -> pl.DataFrame:
    amount = pl.col("vm_hundredths")
    return vm.filter(amount != 0).select(
        kind=pl.lit("vm"),
        account="account",
        currency=_of_contract(marks, "currency"),
        register=pl.when(amount < 0).then(pl.lit(PAYS_VM)).otherwise(pl.lit(RECEIVES_VM)),
        instrument="instrument",
        transfer_id=pl.lit(None, pl.String),
        amount_hundredths=amount,
    )


def collateral_movements(
    day: dt.date, balances: pl.DataFrame, positions: pl.DataFrame, marks: pl.DataFrame
) -> pl.DataFrame:
    """Bring each margin register to the initial margin of its account's open positions."""
    largest = marks.select("initial_margin_hundredths", "open_interest").iter_rows()
    required = sum(2 * margin * open_interest for margin, open_interest in largest)
    prove_within_bounds(day, 2 * (required + magnitude(balances["balance_hundredths"])))
    requirements = positions.select(
        "account",
        currency=_of_contract(marks, "currency"),
        amount_hundredths=pl.col("position").abs()
        * _of_contract(marks, "initial_margin_hundredths"),
    )
    held = balances.filter(pl.col("register") == "margin").select(
        "account", "currency", amount_hundredths=-pl.col("balance_hundredths")
    )
    shortfalls = netted([requirements, held]).filter(_AMOUNT != 0)
    movements = shortfalls.with_columns(kind=pl.lit("collateral"), register=pl.lit("margin"))
    return gathered("movements", [movements])


def moved(day: dt.date, balances: pl.DataFrame, movements: pl.DataFrame) -> pl.DataFrame:
    """The balances after the movements."""
    if movements.is_empty():
        return balances
    turnover = 2 * magnitude(movements["amount_hundredths"])
    prove_within_bounds(day, turnover + magnitude(balances["balance_hundredths"]))
    totals = movements.group_by("kind", "account", "register", "currency").agg(_AMOUNT.sum())
    own = totals.select("account", "register", "currency", balance_hundredths=_AMOUNT)
    other = totals.select(
        account=_OTHER_ACCOUNT,
        register=_OTHER_REGISTER,
        currency="currency",
        balance_hundredths=-_AMOUNT,
    )
    return netted([balances, own, other])


def postings(movements: pl.DataFrame) -> pl.DataFrame:
    """Each movement as a debit and a credit of one positive amount, in the order of a day."""

    def into(register: str | pl.Expr, out_of: str | pl.Expr) -> pl.Expr:
        return pl.when(_AMOUNT > 0).then(register).otherwise(out_of)

    rank = _KIND.replace_strict(KINDS, range(len(KINDS)), return_dtype=pl.Int64)
    return movements.sort(rank, maintain_order=True).select(
        "account",
        "kind",
        debit_account=into(_OTHER_ACCOUNT, "account"),
        debit_register=into(_OTHER_REGISTER, "register"),
        credit_account=into("account", _OTHER_ACCOUNT),
        credit_register=into("register", _OTHER_REGISTER),
        amount_hundredths=_AMOUNT.abs(),
        currency="currency",
        instrument="instrument",
        transfer_id="transfer_id",
    )


def _of_contract(marks: pl.DataFrame, column: str) -> pl.Expr:
    index = pl.col("instrument").cast(pl.Enum(marks["instrument"])).to_physical()
    return pl.lit(marks[column]).gather(index)
