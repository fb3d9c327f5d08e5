"""An option that a row names by columns of its strike, right and expiry."""

import re
from contextlib import suppress

import polars as pl

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts.cells import day
from marginbook.importers.chunk import Chunk
from marginbook.importers.plain_values import NUMBER, text
from marginbook.importers.spellings.dates import Dates
from marginbook.importers.vocabulary import meanings

_MONTH = re.compile(r"((?:19|20)[0-9]{2})[-/.]?(0[1-9]|1[0-2])")


def describe_options(chunk: Chunk, dates: Dates) -> None:
    """The three join the instrument's cell, by which the ledger finds the listed option."""
    if "strike" not in chunk:
        return
    rights = meanings("rights")
    has_right = chunk.where("right", lambda cell: cell.lower() in rights)
    has_strike = chunk.where("strike", lambda cell: bool(cell.strip("0.-–—")))
    is_number = chunk.where("strike", NUMBER.fullmatch)
    is_option = has_right | has_strike
    chunk.refuse(is_option & ~is_number, "strike", "it is not a strike", "Give the option's strike")
    remedy = "Give call or put, or in a profile say what it means under [words.right]"
    chunk.refuse(has_strike & chunk.has("right") & ~has_right, "right", "it is not known", remedy)
    is_in_code = text("instrument").str.contains(text("strike"), literal=True).fill_null(False)
    problem, remedy = "it is an option, but neither a call nor a put", "Give it a column `right`"
    chunk.refuse(has_strike & ~has_right & ~is_in_code, "strike", problem, remedy)
    has_no_month = ~chunk.where("instrument", re.compile("[0-9]").search)
    problem = "it may tell apart months of one future, but the row's code names no month"
    remedy = "Give the contract's own code, or in a profile join both columns as the instrument"
    chunk.guess(~is_option & chunk.has("expiry") & has_no_month, "expiry", problem, remedy)

    expiries = {cell: _digits(cell, dates) for cell in chunk.distinct("expiry")}
    is_unread = is_option & chunk.where("expiry", lambda cell: not expiries.get(cell))
    chunk.refuse(is_unread, "expiry", "it is no day or month", "Write it like 2025-03-20 or 202503")
    parts = [text("instrument"), pl.lit(":"), text("strike")]
    if "right" in chunk:
        parts.insert(2, text("right").str.to_lowercase().replace(rights))
    if expiries:
        parts.append(text("expiry").replace(expiries))
    chunk.put(is_option, instrument=pl.concat_str(parts, separator=" ", ignore_nulls=True))


def _digits(cell: str, dates: Dates) -> str:
    if month := _MONTH.fullmatch(cell):
        return month[1] + month[2]
    with suppress(RuleError):
        return f"{day(dates.plain(cell)):%Y%m%d}"
    return ""
