"""From a file's own columns to a table's fields, as its profile says."""

import polars as pl

from marginbook.importers.layout.header import Header
from marginbook.importers.meaning.remarks import Remarks, put
from marginbook.importers.profiles.profile import HEADING, Rule
from marginbook.importers.spellings.titles import title_key
from marginbook.importers.spellings.words import BLANKS


def as_fields(page: pl.DataFrame, header: Header, remarks: Remarks) -> pl.DataFrame:
    """Unknown columns keep their place as their name."""
    profile = header.profile
    page = page.with_columns(**{name: pl.col(str(at)) for name, at in header.places.items()})
    if profile or header.values:
        cells = pl.col(*header.places).str.strip_chars(BLANKS)
        page = page.filter(pl.any_horizontal(cells != ""))
    page = page.with_columns(
        pl.lit(header.values.get(name), pl.String).alias(name)
        for name in header.fields
        if name not in header.places
    )
    if profile:
        for name in profile.words.keys() & header.places.keys():
            key = _cell(name).str.to_lowercase()
            meant = key.replace_strict(profile.words[name], default=pl.col(name))
            page = page.with_columns(meant.alias(name))
        if HEADING not in page:
            page = page.with_columns(pl.lit(None, pl.String).alias(HEADING))
        understood: list[tuple[str, str]] = []
        for number, rule in enumerate(profile.rules):
            columns = [_column(header, title) for title in rule.columns]
            page = _applied(page, rule, columns, mark := f"rule {number}", remarks)
            understood += [(mark, column) for column in columns]
        for mark, column in understood:
            page = put(page, pl.col(mark), **{column: None})
    others = [name for name in (*map(str, header.unknown), HEADING) if name in page]
    return page.select("row", *header.fields, *others)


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


def _applied(
    page: pl.DataFrame, rule: Rule, columns: list[str], mark: str, remarks: Remarks
) -> pl.DataFrame:
    if rule.flags:
        for column in columns:
            problem, remedy = "it is not a set of flags", "Give a whole number, such as 128 or 0x80"
            page = remarks.refuse(page, _bits(column).is_null(), column, problem, remedy)
        tests = [_bits(column) & pl.lit(rule.flags, pl.UInt64) != 0 for column in columns]
    else:
        tests = [_cell(column).str.contains(rule.pattern) for column in columns]
    page = page.with_columns((pl.any_horizontal(tests) != rule.negated).alias(mark))
    if rule.tell:
        remarks.tell(page, pl.col(mark), rule.tell[0].upper() + rule.tell[1:])
    if rule.skip:
        return remarks.skip(page, pl.col(mark), rule.skip)
    return put(page, pl.col(mark), **rule.values)
