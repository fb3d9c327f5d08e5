"""Two rows that give one fact are booked once, which is right only if they are the same row."""

import polars as pl

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import WARNINGS_LISTED, Faults
from marginbook.domain.basics.repeats import repeated
from marginbook.importers.fields import ADDITIVE, id_field
from marginbook.importers.layout.header import Header, quoted
from marginbook.importers.layout.plain_cells import Pages
from marginbook.importers.source import Origin
from marginbook.importers.spellings.words import BLANKS

_NO_REPEATS = pl.DataFrame(schema={"row": pl.Int64, "first": pl.Int64})


def repeated_rows(booked: pl.LazyFrame) -> pl.DataFrame:
    """Each `row` whose fact an earlier one has given, with that `first` one."""
    facts = repeated(booked.select("fact").collect(engine="in-memory").to_series())
    if facts.is_empty():
        return _NO_REPEATS
    rows = booked.filter(pl.col("fact").is_in(facts.implode())).collect()
    pairs = rows.select("row", first=pl.col("row").min().over("fact"))
    return pairs.filter(pl.col("row") != pl.col("first"))


def check_lost_rows(origin: Origin, header: Header, pages: Pages, repeats: pl.DataFrame) -> None:
    """Only now is the file read again, so that one with no repeats pays for no comparison."""
    wanted = pl.col("row").is_in(pl.concat([repeats["row"], repeats["first"]]).implode())
    columns = [str(place) for place in header.wanted]
    cells = pl.col(columns).fill_null("").str.strip_chars(BLANKS)
    rows = pl.concat(page.filter(wanted).select("row", cells) for page in pages(Faults()))
    pairs = repeats.join(rows, on="row").join(rows, left_on="first", right_on="row")
    lost = pairs.filter(pl.any_horizontal(pl.col(c) != pl.col(f"{c}_right") for c in columns))
    warnings = []
    for pair in lost.sort("row").head(WARNINGS_LISTED).iter_rows(named=True):
        column = next(column for column in columns if pair[column] != pair[f"{column}_right"])
        problem = (
            f"row {pair['first']} has {pair[f'{column}_right'][:40]!r} here, yet both give one "
            f"row of {header.kind.TABLE}, so only one is booked"
        )
        error = RuleError(problem, _remedy(header, int(column)), header.title(int(column)))
        warnings.append(error.at(origin.name, pair["row"], pair[column]))
    for kept in (origin.faults.warnings, origin.faults.unread):
        kept.extend(f"lost rows of {origin.name}", warnings, lost.height)


def _remedy(header: Header, place: int) -> str:
    ways = []
    if (name := id_field(header.kind)) and name in header.places:
        titles = ", ".join(quoted(header.name_of(at)) for at in (header.places[name], place))
        ways.append(f"columns.{name} = {{ join = [{titles}] }} gives each its own id")
    if {*ADDITIVE, "credit", "bought", "filled"} & {*header.places}:
        ways.append('equal_rows = "add" adds them up')
    ways.append('equal_rows = "once" says that they are one')
    return (
        f"If this was recorded, `undo` it. In a profile with table = {quoted(header.kind.TABLE)}, "
        + "; ".join(ways)
    )
