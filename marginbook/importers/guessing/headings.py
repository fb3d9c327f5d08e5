"""What is said of rows from outside them: by a heading, or by the name of a sheet or a file."""

import json
import re
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

import polars as pl

from marginbook.domain.facts import Cash, Trade
from marginbook.importers.chunk import ALL_ROWS, Chunk
from marginbook.importers.fields import fields_of
from marginbook.importers.layout.header import Header
from marginbook.importers.plain_values import is_positive
from marginbook.importers.profiles.profile import HEADING
from marginbook.importers.source import Origin
from marginbook.importers.spellings.titles import title_key
from marginbook.importers.spellings.units import is_scaled, zone_named, zone_of
from marginbook.importers.spellings.words import spaced
from marginbook.importers.vocabulary import anywhere, fragment

# A line with a clock says when the report was made.
_CLOCK = re.compile(r"(?<![-+0-9])[0-9]{1,2}:[0-9]{2}")


class _Objection(NamedTuple):
    """What a line says against some rows. A sure one refuses them, and any other warns."""

    rows: pl.Expr
    meaning: str
    profile_lines: list[str]
    is_sure: bool


def check_headings(chunk: Chunk) -> None:
    """Each heading that speaks against its rows is reported once, at the first of them."""
    for heading in chunk.distinct(HEADING):
        for line in heading.split("\n"):
            if objection := _objection(chunk, line):
                first = _first_row(chunk, (pl.col(HEADING) == heading) & objection.rows, line)
                report = first.refuse if objection.is_sure else first.guess
                lines = f'table = "{chunk.header.kind.TABLE}"', *objection.profile_lines
                remedy = (
                    "If the heading changes nothing, give a --profile the line "
                    f'harmless = ["{HEADING}"]. Otherwise give it these lines:'
                )
                problem = f"by the heading above it, {objection.meaning}"
                report(ALL_ROWS, HEADING, problem, "\n      ".join([remedy, *lines]))


def check_file_name(chunk: Chunk) -> None:
    """A name only warns, since the user chose the file. A table may say more for itself."""
    if chunk.header.profile or chunk.header.has_any("status", "filled", "action"):
        return
    name = PurePath(chunk.file.partition(" [")[0]).stem
    if objection := _objection(chunk, name):
        problem = f"by the file's name, {objection.meaning}; but it is booked"
        remedy = "If the name is right, take the import back with `undo`; if not, rename the file"
        _first_row(chunk, objection.rows, name, "file").guess(ALL_ROWS, "file", problem, remedy)


def _first_row(chunk: Chunk, marked: pl.Expr, line: str, column: str = HEADING) -> Chunk:
    """The first marked row, with the line in a column, so that a fault can quote it."""
    first = chunk.frame.filter(marked).head(1)
    return replace(chunk, frame=first.with_columns(pl.lit(line).alias(column)))


def _objection(chunk: Chunk, line: str) -> _Objection | None:
    header, words, booked = chunk.header, spaced(line), chunk.is_booking

    def says(name: str) -> bool:
        return anywhere(name).finds(words)

    is_plain = len(words.split()) <= 5 and not says("heading.partly")
    rule = ["[[if]]", f'column = "{HEADING}"', f"is = {json.dumps(line, ensure_ascii=False)}"]
    skip, turn = [*rule, "skip = true"], [*rule, 'set = { direction = "out" }']
    if says("heading.void"):
        return _Objection(booked, "the row may not stand", skip, is_plain)
    if header.kind is Trade and not header.has_any("status", "filled"):
        if says("heading.orders") and not says("heading.filled"):
            is_sure = is_plain and says("heading.unfilled")
            return _Objection(booked, "the row may be an order, and no trade", skip, is_sure)
        if is_plain and says("heading.not_firm"):
            return _Objection(booked, "the row may not stand", skip, False)
    if is_scaled(words) and not header.declared.scale:
        figure = next((name for name in ("amount", "balance") if name in chunk), None)
        is_sure = figure is not None and header.kind is not Trade
        scale = ["[scale]", f"{figure if is_sure else 'quantity'} = FACTOR"]
        return _Objection(booked, "its figures are not counted one by one", scale, is_sure)
    if header.kind is Cash and "amount" in chunk and is_plain and not says("cash.hints_in"):
        deposits = is_positive("amount")
        if says("cash.out"):
            return _Objection(deposits, "the money goes out, and not in", turn, True)
        if says("heading.may_go_out") and not says("heading.either_way"):
            return _Objection(deposits, "the money may go out, and not in", turn, False)
    return None


def check_opening(origin: Origin, header: Header) -> None:
    """A clearing house's statement can have the columns of an opening."""
    field_keys = set(map(title_key, fields_of(header.kind)))
    is_in_our_form = field_keys.issuperset(map(title_key, header.titles)) and not header.values
    if not is_in_our_form or fragment("heading.statement").finds(origin.name):
        problem = f"it is booked as {header.kind.TABLE}, though it may be a statement"
        remedy = "If it is one, take the import back with `undo`, and give it to `reconcile`"
        origin.faults.warnings.add("opening or statement", origin.fault(problem, remedy))


def zone_in(heading: str) -> str | None:
    """The zone that a line such as "All times are UTC" names."""
    for line in heading.split("\n"):
        if anywhere("heading.times").finds(line) and not _CLOCK.search(line):
            joined = re.sub(r"(?i)(utc|gmt) ?([-+]) ?", r"\1\2", line)
            for word in (word.strip(".,:;()") for word in joined.split()):
                if zone := zone_named(word) if "/" in word else zone_of(word):
                    return zone
    return None
