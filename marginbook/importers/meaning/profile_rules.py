"""From a file's own columns to a table's fields, as its profile says."""

import polars as pl

from marginbook.importers.chunk import Chunk
from marginbook.importers.layout.header import Header
from marginbook.importers.meaning.rewriting import rewrite_cells
from marginbook.importers.profiles.profile import HEADING, Profile, Rule
from marginbook.importers.spellings.titles import title_key
from marginbook.importers.spellings.words import BLANKS


def name_fields(chunk: Chunk) -> None:
    """Columns get their fields' names. Unknown columns keep their place as their name."""
    header, profile = chunk.header, chunk.header.profile
    page = chunk.frame.with_columns(**{name: str(place) for name, place in header.places.items()})
    if profile or header.values:
        cells = pl.col(*header.places).str.strip_chars(BLANKS)
        page = page.filter(pl.any_horizontal(cells != ""))
    chunk.frame = page.with_columns(
        pl.lit(header.values.get(name), pl.String).alias(name)
        for name in header.fields
        if name not in header.places
    )
    if profile:
        _apply_profile(chunk, profile)
    others = [name for name in (*chunk.unknown_columns, HEADING) if name in chunk]
    chunk.frame = chunk.frame.select("row", *header.fields, *others)


def _apply_profile(chunk: Chunk, profile: Profile) -> None:
    rewrite_cells(chunk, profile)
    if HEADING not in chunk:
        chunk.frame = chunk.frame.with_columns(pl.lit(None, pl.String).alias(HEADING))
    understood: list[tuple[str, str]] = []
    for number, rule in enumerate(profile.rules):
        columns = [_column(chunk.header, title) for title in rule.columns]
        _apply_rule(chunk, rule, columns, mark := f"rule {number}")
        understood += [(mark, column) for column in columns]
    for mark, column in understood:  # no guess is made at a cell that a rule has matched
        chunk.put(pl.col(mark), **{column: None})


def _column(header: Header, title: str) -> str:
    place = header.place_of(title)
    return HEADING if place < 0 and title_key(title) == HEADING else str(place)


def _cell(column: str) -> pl.Expr:
    return pl.col(column).fill_null("").str.strip_chars(BLANKS)


def _bits(column: str) -> pl.Expr:
    cell = _cell(column).replace("", "0")
    hexadecimal = cell.str.extract("^0[xX](.+)").str.to_integer(base=16, strict=False)
    return pl.coalesce(
        cell.cast(pl.UInt64, strict=False), hexadecimal.cast(pl.UInt64, strict=False)
    )


def _apply_rule(chunk: Chunk, rule: Rule, columns: list[str], mark: str) -> None:
    if rule.flags:
        for column in columns:
            problem, remedy = "it is not a set of flags", "Give a whole number, such as 128 or 0x80"
            chunk.refuse(_bits(column).is_null(), column, problem, remedy)
        tests = [_bits(column) & pl.lit(rule.flags, pl.UInt64) != 0 for column in columns]
    else:
        tests = [_cell(column).str.contains(rule.pattern) for column in columns]
    chunk.frame = chunk.frame.with_columns((pl.any_horizontal(tests) != rule.negated).alias(mark))
    if rule.notice:
        chunk.notice(pl.col(mark), rule.notice[0].upper() + rule.notice[1:])
    if rule.skip:
        chunk.skip(pl.col(mark), rule.skip)
    else:
        chunk.put(pl.col(mark), **rule.values)
