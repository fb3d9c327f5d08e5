"""What is said of rows from outside them: by a heading, or by the name of a sheet or a file."""

import json
import re
from pathlib import PurePath

import polars as pl

from marginbook.domain import facts
from marginbook.importers.meaning.figures import is_positive
from marginbook.importers.meaning.remarks import Remarks, stands
from marginbook.importers.profiles.profile import HEADING
from marginbook.importers.spellings import titles as t
from marginbook.importers.spellings import verdicts as v
from marginbook.importers.spellings.units import SCALED

_MAY_NOT_STAND = v.anywhere(f"{v.VOID}|{v.UNSURE}|cancels|cancell?ations|rejects|busts|reversals")
_ORDERS = r"orders|order (?:book|list|history|log)|заяв(?:ки|ок)|поручени[яй]|ордер(?:а|ы|ов|и)"
_UNFILLED = (
    r"open|working|active|pending|live|resting|outstanding|unexecuted|expired|stop|limit|"
    r"активн\w+|открыт\w+|выставлен\w+|ожида\w+|действующ\w+|стоп|відкрит\w+"
)
_NOT_FIRM = r"pending|unconfirmed|indicative|quotes|simulated|demo|paper|erroneous|ошибочн\w+"
_FILLED = r"filled|executed|completed|fills|executions|trades|исполнен\w+|сделк\w+|виконан\w+"
# A heading such as "Deposits and withdrawals" does not speak of every row under it.
_PARTLY = v.anywhere(
    r"and|or|not?|non|with|without|excl\w*|incl\w*|и|или|не|без|кроме|включая|та|і|крім"
)
_SKIP, _GOES_OUT = "skip = true", 'set = { direction = "out" }'


def labelled(page: pl.DataFrame, label: str) -> pl.DataFrame:
    """The name of an archive's member, or of a list in JSON, heads all of its rows."""
    if not label:
        return page
    lines = [pl.lit(label), *([pl.col(HEADING)] if HEADING in page else [])]
    return page.with_columns(pl.concat_str(lines, separator="\n", ignore_nulls=True).alias(HEADING))


def by_heading(rows: pl.DataFrame, remarks: Remarks) -> None:
    """Tells of the first row under each heading that speaks against its rows."""
    for heading in rows[HEADING].unique().drop_nulls():
        for line in heading.split("\n"):
            if alarm := _alarm(rows, line, remarks):
                applies, meaning, rule, is_sure = alarm
                first = rows.filter(pl.col(HEADING) == heading, applies).head(1)
                first = first.with_columns(pl.lit(line).alias(HEADING))
                tell = remarks.refuse if is_sure else remarks.warn
                problem = f"by the heading above it, {meaning}"
                tell(first, pl.lit(True), HEADING, problem, _remedy(line, rule, remarks))


def by_file_name(rows: pl.DataFrame, remarks: Remarks) -> None:
    """Only a warning, since the user chose the file. A table may say more for itself."""
    header, name = remarks.header, PurePath(remarks.file.partition(" [")[0]).stem
    if header.profile or header.places.keys() & {t.STATUS, t.FILLED, "action"}:
        return
    if alarm := _alarm(rows, name, remarks):
        problem = f"by the file's name, {alarm[1]}; but it is booked"
        remedy = "If the name is right, take the import back with `undo`; if not, rename the file"
        first = rows.filter(alarm[0]).head(1).with_columns(file=pl.lit(name))
        remarks.warn(first, pl.lit(True), "file", problem, remedy)


def _alarm(
    rows: pl.DataFrame, line: str, remarks: Remarks
) -> tuple[pl.Expr, str, str, bool] | None:
    """The rows that a line puts in doubt, why, what a profile can do, and whether it is sure."""
    header, words = remarks.header, v.spaced(line)
    is_plain = len(words.split()) <= 5 and not re.search(_PARTLY, words)

    def says(pattern: str) -> bool:
        return bool(re.search(v.anywhere(pattern), words))

    if re.search(_MAY_NOT_STAND, words):
        return stands(rows), "the row may not stand", _SKIP, is_plain
    if header.kind is facts.Trade and not header.places.keys() & {t.STATUS, t.FILLED}:
        if says(_ORDERS) and not says(_FILLED):
            is_sure = is_plain and says(_UNFILLED)
            return stands(rows), "the row may be an order, and no trade", _SKIP, is_sure
        if is_plain and says(_NOT_FIRM):
            return stands(rows), "the row may not stand", _SKIP, False
    if SCALED.search(words) and not (header.profile and header.profile.scale):
        figure = next((name for name in ("amount", "balance") if name in rows), None)
        is_sure = figure is not None and header.kind is not facts.Trade
        scale = f"{figure if is_sure else 'quantity'} = FACTOR"
        return stands(rows), "its figures are not counted one by one", scale, is_sure
    if header.kind is facts.Cash and "amount" in rows and is_plain and not says(v.HINTS_IN):
        if says(v.MONEY_OUT):
            return is_positive("amount"), "the money goes out, and not in", _GOES_OUT, True
        if says(f"{v.HINTS_OUT}|debits") and not says("payments?"):
            return is_positive("amount"), "the money may go out, and not in", _GOES_OUT, False
    return None


def _remedy(line: str, rule: str, remarks: Remarks) -> str:
    lines = ["[scale]", rule]
    if rule in (_SKIP, _GOES_OUT):
        quoted = json.dumps(line, ensure_ascii=False)
        lines = ["[[if]]", f'column = "{HEADING}"', f"is = {quoted}", rule]
    return (
        f'If the heading changes nothing, give a --profile the line harmless = ["{HEADING}"]. '
        "Otherwise give it these lines:"
    ) + "".join(f"\n      {each}" for each in (f'table = "{remarks.header.kind.TABLE}"', *lines))
