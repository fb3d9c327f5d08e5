"""Which way a row of cash moves its money."""

import polars as pl

from marginbook.importers.meaning.cash_hints import check_sums, check_unsigned
from marginbook.importers.meaning.figures import is_negative, is_zero, unsigned
from marginbook.importers.meaning.remarks import (
    NOTHING,
    Remarks,
    distinct,
    filled,
    put,
    saying,
    text,
    where,
)
from marginbook.importers.spellings import verdicts as v
from marginbook.importers.spellings.titles import (
    CREDIT,
    DEBIT,
    DIRECTION,
    SETTLES,
    title_key,
)

_MAY_GO_OUT = f"{v.COSTS}|{v.HINTS_OUT}|{v.UNSURE}|{v.VOID}"
_REMEDY = 'Say what it means in a --profile: under [words.direction], give it "in" or "out"'


def signed(rows: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    if CREDIT in rows or DEBIT in rows:
        rows = _from_two_columns(rows, remarks)
    if (in_action := where(rows, "action", v.way_of)) is not NOTHING:
        rows = put(rows, in_action & ~filled(rows, DIRECTION), **{DIRECTION: text("action")})
        rows = put(rows, in_action, action=None)
    if SETTLES in rows:
        problem = "it differs from the date, on which the amount is booked"
        remedy = "If the money counts from this day, make it the date"
        remarks.warn(rows, text(SETTLES) != text("date"), SETTLES, problem, remedy)
    if "amount" not in rows:
        return rows
    has_signs = any(map(is_negative, distinct(rows, "amount")))
    check_sums(rows, remarks)
    if not (has_signs or remarks.header.places.keys() & {CREDIT, DEBIT}):
        rows = check_unsigned(rows, remarks)
    return _by_direction(rows, has_signs, remarks) if DIRECTION in rows else rows


def _is_positive(rows: pl.DataFrame) -> pl.Expr:
    return where(rows, "amount", lambda cell: not (cell.startswith("-") or is_zero(cell)))


def _by_direction(rows: pl.DataFrame, has_signs: bool, remarks: Remarks) -> pl.DataFrame:
    ways = {words: v.way_of(words) for words in distinct(rows, DIRECTION)}
    if "+" in ways or title_key(remarks.title(DIRECTION)) in ("sign", "знак"):
        ways |= {"+": "in", "-": "out", "−": "out"}
    comes_in = where(rows, DIRECTION, lambda words: ways[words] == "in")
    goes_out = where(rows, DIRECTION, lambda words: ways[words] == "out")
    is_positive, negative = _is_positive(rows), where(rows, "amount", is_negative)
    problem = "the amount is negative, but by this word the money comes in"
    rows = remarks.refuse(rows, comes_in & negative, DIRECTION, problem, "Correct one of them")
    problem = "by this word the row may not stand"
    rows = remarks.refuse(
        rows, saying(rows, DIRECTION, v.said(v.VOID)), DIRECTION, problem, _REMEDY
    )
    if has_signs:
        problem = (
            "other amounts have a minus sign and this one has none, but it is booked as going out"
        )
        remarks.warn(rows, goes_out & is_positive, DIRECTION, problem, "Check its sign")
    if not has_signs or rows.filter(goes_out & is_positive).height:
        unknown = is_positive & ~(comes_in | goes_out)
        profile = remarks.header.profile
        if profile and profile.rules and DIRECTION not in remarks.header.places:
            unknown &= filled(rows, DIRECTION)  # a row that no rule speaks of stays as it is
        problem = "neither this word nor the amount's sign shows which way the money goes"
        may_go_out = saying(rows, DIRECTION, v.anywhere(_MAY_GO_OUT))
        refused = unknown if "out" in ways.values() else unknown & may_go_out
        rows = remarks.refuse(rows, refused, DIRECTION, problem, _REMEDY)
        # A type such as "Wire" throughout says how the money came, not which way.
        if len(ways) > 1 or title_key(remarks.title(DIRECTION)) not in ("type", "тип"):
            problem += ", and it is booked as a deposit"
            remarks.warn(rows, unknown & filled(rows, DIRECTION), DIRECTION, problem, _REMEDY)
    return put(rows, goes_out & is_positive, amount="-" + unsigned("amount"))


def _from_two_columns(rows: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    """Beside an amount, these two only give its direction."""
    has = {name: where(rows, name, lambda cell: not is_zero(cell)) for name in (CREDIT, DEBIT)}
    problem, remedy = "the row has both a credit and a debit", "Give each in a row of its own"
    rows = remarks.refuse(rows, has[CREDIT] & has[DEBIT], DEBIT, problem, remedy)
    for name, way in ((CREDIT, "in"), (DEBIT, "out")):
        if name in rows:
            rows = put(rows, has[name] & ~filled(rows, "amount"), amount=text(name))
            rows = put(rows, has[name] & ~filled(rows, DIRECTION), **{DIRECTION: way})
    return rows
