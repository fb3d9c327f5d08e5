"""Money in registers.

A movement is a signed amount into one register of one account. Its kind decides the other side,
unless it names a counter account, and `postings` spells both sides out as a debit and a credit.
"""

import datetime as dt

import polars as pl

from marginbook.domain.basics.money import to_hundredths
from marginbook.domain.basics.netting import MANY_ROWS, netted, rows_where, runs_summed
from marginbook.domain.basics.results import (
    gathered,
    magnitude,
    prove_within_bounds,
    table,
)
from marginbook.domain.basics.vm_registers import PAYS_VM, RECEIVES_VM
from marginbook.domain.facts import Cash, MarginRequirement, OpeningBalance
from marginbook.domain.facts.cells import BANK, CCP
from marginbook.domain.market.market import Market

BEFORE_VM = ("opening", "cash")
KINDS = (*BEFORE_VM, "vm", "fx", "fee", "collateral")

_AMOUNT, _KIND, _COUNTER = pl.col("amount_hundredths"), pl.col("kind"), pl.col("counter_account")
_OTHER_ACCOUNT = (
    pl.when(_KIND.is_in(["opening", "cash"]))
    .then(_COUNTER.fill_null(BANK))
    .when(_KIND == "collateral")
    .then("account")
    .otherwise(pl.lit(CCP))
)
_OTHER_REGISTER = (
    pl.when((_KIND == "collateral") | _COUNTER.is_not_null())
    .then(pl.lit("trading"))
    .when(_KIND.is_in(["opening", "cash"]))
    .then(pl.lit("external"))
    .when(_KIND == "fee")
    .then(pl.lit("fees"))
    .otherwise(pl.lit("clearing"))
)


def _into(register: str | pl.Expr, out_of: str | pl.Expr) -> pl.Expr:
    return pl.when(_AMOUNT > 0).then(register).otherwise(out_of)


_RANK = _KIND.cast(pl.Enum(KINDS))
_POSTING = {
    "account": pl.when(_COUNTER.is_null()).then("account").otherwise(pl.lit(CCP)),
    "kind": _KIND,
    "debit_account": _into(_OTHER_ACCOUNT, "account"),
    "debit_register": _into(_OTHER_REGISTER, "register"),
    "credit_account": _into("account", _OTHER_ACCOUNT),
    "credit_register": _into("register", _OTHER_REGISTER),
    "amount_hundredths": _AMOUNT.abs(),
    "currency": pl.col("currency"),
    "instrument": pl.col("instrument"),
    "transfer_id": pl.col("transfer_id"),
}


def cash_kind(cash: Cash) -> str:
    return "fee" if cash.counter_account == CCP else "cash"


def entered_movements(market: Market, day: dt.date) -> pl.DataFrame:
    """The day's opening balances and cash."""
    rows: list[tuple[object, ...]] = []
    for opening in (sourced.fact for sourced in market.entries(OpeningBalance, day)):
        into = opening.account, opening.currency, "trading"
        rows.append(("opening", *into, None, None, None, to_hundredths(opening.balance)))
    for cash in (sourced.fact for sourced in market.entries(Cash, day)):
        into, kind = (cash.account, cash.currency, "trading"), cash_kind(cash)
        member = cash.counter_account if kind == "cash" else None
        rows.append((kind, *into, None, cash.transfer_id, member, to_hundredths(cash.amount)))
    return table("movements", [row for row in rows if row[-1]])


def fx_movements(due: pl.DataFrame) -> pl.DataFrame:
    movements = due.filter(_AMOUNT != 0).with_columns(kind=pl.lit("fx"), register=pl.lit("trading"))
    return gathered("movements", [movements])


def vm_movements(vm: pl.DataFrame, marks: pl.DataFrame) -> pl.DataFrame:
    if vm.is_empty():
        return table("movements")
    amount = pl.col("vm_hundredths")
    return rows_where(vm, vm["vm_hundredths"] != 0).select(
        kind=pl.lit("vm"),
        account="account",
        currency=_of_contract(marks, "currency"),
        register=pl.when(amount < 0).then(pl.lit(PAYS_VM)).otherwise(pl.lit(RECEIVES_VM)),
        instrument="instrument",
        transfer_id=pl.lit(None, pl.String),
        counter_account=pl.lit(None, pl.String),
        amount_hundredths=amount,
    )


def vm_by_account(vm: pl.DataFrame, marks: pl.DataFrame) -> pl.DataFrame:
    """Fewer movements that give the same balances: gains are added to gains, losses to losses."""
    if vm.height <= MANY_ROWS:
        return vm_movements(vm, marks)
    amount, directions = pl.col("vm_hundredths"), ["gains", "losses"]
    rows = vm.with_columns(
        currency=_of_contract(marks, "currency"), gains=amount.clip(0), losses=amount.clip(None, 0)
    )
    sums = runs_summed(rows, ["account", "currency"], directions)
    return pl.concat(vm_movements(sums.with_columns(vm_hundredths=d), marks) for d in directions)


def collateral_movements(
    market: Market,
    day: dt.date,
    balances: pl.DataFrame,
    positions: pl.DataFrame,
    marks: pl.DataFrame,
) -> pl.DataFrame:
    """Bring each margin register to its account's requirement.

    That is the initial margin of its open positions, or the clearing house's figure for the day.
    """
    stated = [
        (row.fact.account, row.fact.currency, to_hundredths(row.fact.required_margin))
        for row in market.entries(MarginRequirement, day)
    ]
    largest = zip(
        *(marks[c].to_list() for c in ("initial_margin_hundredths", "open_interest")), strict=True
    )
    required = sum(2 * margin * open_interest for margin, open_interest in largest)
    required += sum(amount for _, _, amount in stated)
    held = rows_where(balances, balances["register"] == "margin")
    if not (required or stated or held["balance_hundredths"].ne(0).any()):
        return table("movements")
    prove_within_bounds(day, 2 * (required + magnitude(balances["balance_hundredths"])))
    requirements = positions.select(
        "account",
        currency=_of_contract(marks, "currency"),
        amount_hundredths=pl.col("position").abs()
        * _of_contract(marks, "initial_margin_hundredths"),
    )
    if stated:
        given = pl.DataFrame(stated, schema=requirements.schema, orient="row")
        others = requirements.join(given, on=["account", "currency"], how="anti")
        requirements = pl.concat([others, given])
    held = held.select("account", "currency", amount_hundredths=-pl.col("balance_hundredths"))
    shortfalls = netted([requirements, held]).filter(_AMOUNT != 0)
    movements = shortfalls.with_columns(kind=pl.lit("collateral"), register=pl.lit("margin"))
    return gathered("movements", [movements])


def moved(day: dt.date, balances: pl.DataFrame, movements: pl.DataFrame) -> pl.DataFrame:
    """The balances after the movements."""
    if movements.is_empty():
        return balances
    turnover = 2 * magnitude(movements["amount_hundredths"])
    prove_within_bounds(day, turnover + magnitude(balances["balance_hundredths"]))
    own = movements["account", "register", "currency", "amount_hundredths"]
    own.columns = balances.columns
    other = movements.select(
        account=_OTHER_ACCOUNT,
        register=_OTHER_REGISTER,
        currency="currency",
        balance_hundredths=-_AMOUNT,
    )
    return netted([balances, own, other])


def postings(movements: pl.DataFrame) -> pl.DataFrame:
    """Each movement as a debit and a credit of one positive amount, in the order of a day.

    `account` is the member under which the posting is filed. One between two members belongs to
    neither alone, and is filed under CCP, where both look for it.
    """

    return (
        movements.lazy()
        .sort(_RANK, maintain_order=True)
        .select(**_POSTING)
        .collect(engine="in-memory")
    )


def _of_contract(marks: pl.DataFrame, column: str) -> pl.Expr:
    values = marks[column].to_list()
    if len(set(values)) == 1:
        return pl.lit(values[0], marks[column].dtype)
    index = pl.col("instrument").cast(pl.Enum(marks["instrument"])).to_physical()
    return pl.lit(marks[column]).gather(index)
