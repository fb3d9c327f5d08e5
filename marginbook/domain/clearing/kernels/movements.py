"""The table of kinds, applied to columns.

A movement is a signed amount into one register of one account: the form in which a day's postings
are sealed. Its kind gives the other side, unless it names a counter account.

`select_seq` stays on this thread. Handing a cheap query to the others takes longer than running it.
"""

import datetime as dt
from collections.abc import Mapping
from functools import cache

import polars as pl

from marginbook.domain.basics.netting import MANY_ROWS, netted, rows_where, runs_summed
from marginbook.domain.basics.results import SCHEMAS, magnitude, prove_within_bounds, table
from marginbook.domain.facts.cells import CCP
from marginbook.domain.postings import (
    COMMISSION,
    POSTING_KINDS,
    SAME_ACCOUNT,
    TRADING,
    VARIATION_MARGIN,
    PostingKind,
)

# The fields of an Amount. The last three may be left out.
AMOUNTS = pl.Schema(
    {"account": pl.String, "currency": pl.String, "amount_hundredths": pl.Int64}
    | dict.fromkeys(("instrument", "transfer_id", "counter_account"), pl.String)
)
_AMOUNT, _KIND, _COUNTER = pl.col("amount_hundredths"), pl.col("kind"), pl.col("counter_account")


def _by_kind(texts: Mapping[str, str]) -> pl.Expr:
    """The text for each row's kind. SAME_ACCOUNT gives none."""
    chosen = pl.lit(None, pl.String)
    for text in sorted(set(texts.values()) - {SAME_ACCOUNT}):
        kinds = [kind for kind in texts if texts[kind] == text]
        chosen = pl.when(_KIND.is_in(kinds)).then(pl.lit(text)).otherwise(chosen)
    return chosen


def _if_received(received: str | pl.Expr, paid: str | pl.Expr) -> pl.Expr:
    return pl.when(_AMOUNT > 0).then(received).otherwise(paid)


_USUAL_ACCOUNT = _by_kind({name: kind.other_side.account for name, kind in POSTING_KINDS.items()})
_USUAL_REGISTER = _by_kind({name: kind.other_side.name for name, kind in POSTING_KINDS.items()})
_OTHER_ACCOUNT = pl.coalesce(_COUNTER, _USUAL_ACCOUNT, "account")
_OTHER_REGISTER = pl.when(_COUNTER.is_null()).then(_USUAL_REGISTER).otherwise(pl.lit(TRADING))
_RANK = _KIND.cast(pl.Enum(list(POSTING_KINDS)))
_POSTING = {
    "account": pl.when(_COUNTER.is_null() | _KIND.eq(COMMISSION.name))
    .then("account")
    .otherwise(pl.lit(CCP)),
    "kind": _KIND,
    "debit_account": _if_received(_OTHER_ACCOUNT, "account"),
    "debit_register": _if_received(_OTHER_REGISTER, "register"),
    "credit_account": _if_received("account", _OTHER_ACCOUNT),
    "credit_register": _if_received("register", _OTHER_REGISTER),
    "amount_hundredths": _AMOUNT.abs(),
    "currency": pl.col("currency"),
    "instrument": pl.col("instrument"),
    "transfer_id": pl.col("transfer_id"),
}


def movements_of(kind: PostingKind, amounts: pl.DataFrame) -> pl.DataFrame:
    """`amounts` has columns of AMOUNTS. A zero is not posted."""
    posted = rows_where(amounts, amounts["amount_hundredths"] != 0)
    return posted.select_seq(_movement_columns(kind, *amounts.columns))


@cache  # on a small day, building these takes as long as running them
def _movement_columns(kind: PostingKind, *names: str) -> list[pl.Expr]:
    given = {name: pl.col(name) for name in names}
    given["kind"] = pl.lit(kind.name)
    given["register"] = _if_received(pl.lit(kind.receives_into), pl.lit(kind.pays_from))
    return [given.get(name, pl.lit(None, pl.String)).alias(name) for name in SCHEMAS["movements"]]


def vm_movements(vm: pl.DataFrame, marks: pl.DataFrame) -> pl.DataFrame:
    if vm.is_empty():
        return table("movements")
    currency = of_contract(marks, "currency")
    amounts = vm.select_seq(
        "account", "instrument", currency=currency, amount_hundredths="vm_hundredths"
    )
    return movements_of(VARIATION_MARGIN, amounts)


def vm_by_account(vm: pl.DataFrame, marks: pl.DataFrame) -> pl.DataFrame:
    """Fewer movements that give the same balances: gains are added to gains, losses to losses."""
    if vm.height <= MANY_ROWS:
        return vm_movements(vm, marks)
    amount, directions = pl.col("vm_hundredths"), ["gains", "losses"]
    rows = vm.with_columns(
        currency=of_contract(marks, "currency"), gains=amount.clip(0), losses=amount.clip(None, 0)
    )
    sums = runs_summed(rows, ["account", "currency"], directions)
    return pl.concat(vm_movements(sums.with_columns(vm_hundredths=d), marks) for d in directions)


def apply_postings(day: dt.date, balances: pl.DataFrame, movements: pl.DataFrame) -> pl.DataFrame:
    """The balances after both sides of each movement."""
    if movements.is_empty():
        return balances
    turnover = 2 * magnitude(movements["amount_hundredths"])
    prove_within_bounds(day, turnover + magnitude(balances["balance_hundredths"]))
    if movements.height > MANY_ROWS:  # an account's commission has a row for each instrument
        alike = ["kind", "account", "currency", "register", "counter_account"]
        movements = runs_summed(
            movements[*alike, "amount_hundredths"], alike, ["amount_hundredths"]
        )
    members = movements["account", "register", "currency", "amount_hundredths"]
    members.columns = balances.columns
    others = movements.select_seq(
        account=_OTHER_ACCOUNT,
        register=_OTHER_REGISTER,
        currency="currency",
        balance_hundredths=-_AMOUNT,
    )
    return netted([balances, members, others])


def postings(movements: pl.DataFrame) -> pl.DataFrame:
    """Each movement as a debit and a credit of one positive amount, in the order of a day.

    `account` is the member under which the posting is filed. Cash between two members belongs to
    neither alone, and is filed under CCP, where both look for it. Commission is under its payer.
    """
    in_order = movements.lazy().sort(_RANK, maintain_order=True)
    return in_order.select(**_POSTING).collect(engine="in-memory")


def of_contract(marks: pl.DataFrame, column: str) -> pl.Expr:
    """That column of `marks`, for each row's instrument."""
    values = marks[column].to_list()
    if len(set(values)) == 1:
        return pl.lit(values[0], marks[column].dtype)
    index = pl.col("instrument").cast(pl.Enum(marks["instrument"])).to_physical()
    return pl.lit(marks[column]).gather(index)
