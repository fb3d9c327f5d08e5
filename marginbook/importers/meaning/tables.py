"""A table that a person or a broker made, from its own columns to the ledger's."""

from collections.abc import Iterator

import polars as pl

from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import BalanceLine, Cash, Reference, Trade
from marginbook.importers import guessing
from marginbook.importers.chunk import Chunk, Notices
from marginbook.importers.fields import HELPER_FIELDS, OPENINGS, fields_of, is_number, summed_field
from marginbook.importers.layout.header import Header
from marginbook.importers.layout.plain_cells import Pages, Speller
from marginbook.importers.meaning import cash, figures, times, trades
from marginbook.importers.meaning.profile_rules import name_fields
from marginbook.importers.meaning.sides import Sides
from marginbook.importers.meaning.status import Statuses
from marginbook.importers.profiles.profile import HEADING
from marginbook.importers.source import FileError, Origin, reported
from marginbook.importers.spellings.titles import title_key
from marginbook.importers.spellings.units import is_scaled
from marginbook.importers.table import Table


def tables_of(origin: Origin, form: str, header: Header, pages: Pages) -> list[Table]:
    """`pages` have `row`, and a String column for each wanted place, named by its number."""
    if not header.declared.kind:
        _check_kind(origin, header)
    _check_scales(header)
    tables = []
    for part in (header, *header.also):
        table = origin.table(part.kind, form)
        table.ignored_columns = header.ignored if part is header else []
        table.notices = part.notices + [
            f"--set {name} is not used here: the table has its own"
            for name in origin.options.values
            if name in fields_of(part.kind) and name not in part.values
        ]
        table.used_values = set(part.values)
        if profile := part.profile:
            table.form += f", profile {profile.name}"
            table.profile, table.profile_sha256 = profile.name, profile.sha256
            table.published = profile.published
        table.chunks = _chunks(table, origin, part, pages)
        tables.append(table)
    return tables


def _chunks(table: Table, origin: Origin, header: Header, pages: Pages) -> Iterator[pl.DataFrame]:
    notices = Notices()

    def field_pages(faults: Faults) -> Iterator[pl.DataFrame]:
        # A pass that only looks for evidence has faults of its own, and gives no notices.
        pass_notices = notices if faults is origin.faults else Notices()
        for page in pages(faults):
            chunk = Chunk(_labelled(page, origin.label), header, origin.name, faults, pass_notices)
            name_fields(chunk)
            if chunk.frame.height:
                yield times.days_apart(chunk.frame, header)

    statuses, sides = Statuses(table.voided), Sides()
    speller = Speller(origin, times.spelled_fields(header), field_pages)
    spent = set(HELPER_FIELDS.get(header.kind, ()))
    if header.kind is Trade:
        spent.remove("settles")  # only the ledger knows whether the trade has a value date
    with reported(origin.name, origin.faults):
        for number, frame in enumerate(speller.chunks()):
            chunk = Chunk(frame, header, origin.name, origin.faults, notices)
            _interpret(chunk, statuses, sides)
            guessing.check_rows(chunk, with_file_name=not (number or origin.label))
            if chunk.frame.height:
                yield chunk.frame.drop(*spent, *chunk.unknown_columns, HEADING, strict=False)
    table.skipped += notices.skipped
    table.notices += notices.texts()


def _interpret(chunk: Chunk, statuses: Statuses, sides: Sides) -> None:
    """The known columns are folded into the fields of the table's kind."""
    header = chunk.header
    figures.apply_units(chunk)
    figures.add_up(chunk)
    sides.observe(chunk)
    times.complete_times(chunk)
    statuses.apply(chunk)
    if header.kind is Trade:
        sides.apply(chunk)
        trades.apply_unit(chunk)
        trades.apply_board(chunk)
        if header.declared.one_sided:
            trades.make_one_sided(chunk)
        trades.keep_sure_fees(chunk)
        trades.check_needs(chunk)
    else:
        chunk.put(chunk.where("action", "new".__eq__), action=None)
    if header.kind is Cash:
        cash.sign_amounts(chunk)
    if header.kind is BalanceLine and header.profile and header.has_any("balance"):
        problem, remedy = "it is empty, so no balance is compared", "Ask its sender for the figure"
        chunk.warn(~chunk.has("balance"), "balance", problem, remedy)


def _labelled(page: pl.DataFrame, label: str) -> pl.DataFrame:
    """The name of an archive's member, or of a list in JSON, heads all of its rows."""
    if not label:
        return page
    lines = [pl.lit(label), *([pl.col(HEADING)] if HEADING in page else [])]
    return page.with_columns(pl.concat_str(lines, separator="\n", ignore_nulls=True).alias(HEADING))


def _check_scales(header: Header) -> None:
    """A profile that names the column "Amount, thousands" must give its factor too."""
    for field, place in header.places.items() if header.profile else ():
        name, title = summed_field(field), header.titles[place]
        # A contract may well be quoted in cents.
        is_figure = is_number(header.kind, name) and "price" not in name
        if is_figure and is_scaled(title) and name not in header.declared.scale:
            raise FileError(
                "by its title it is not counted one by one, and the profile gives no factor",
                f"Under [scale], give {name} = 1000 for thousands, or whichever factor is right",
                column=title,
            )


def _check_kind(origin: Origin, header: Header) -> None:
    """Some tables have the columns of one kind, and yet are of another."""
    keys = set(map(title_key, header.titles))
    if header.kind is Reference and "secid" in keys and keys & {"boardid", "tradedate"}:
        problem = "it is an exchange's own history, and has no SETTLEPRICE"
        raise FileError(problem, "Download it again with that column", column="SETTLEPRICE")
    if header.kind in OPENINGS:
        guessing.check_opening(origin, header)
