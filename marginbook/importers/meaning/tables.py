"""A table that a person or a broker made, from its own columns to the ledger's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import polars as pl

from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import Exercise, Reference
from marginbook.importers import guessing
from marginbook.importers.checks.unread import (
    check_near_profile,
    listed,
    sample_beside,
    sample_unread,
)
from marginbook.importers.chunk import samples_of
from marginbook.importers.fields import (
    OPENINGS,
    STATEMENTS,
    fields_of,
    id_field,
    is_number,
    summed_field,
)
from marginbook.importers.layout.header import Header
from marginbook.importers.layout.plain_cells import Pages
from marginbook.importers.meaning.equal_rows import added_up
from marginbook.importers.meaning.reading import Reading
from marginbook.importers.meaning.times import bare_date
from marginbook.importers.profiles.draft import Findings
from marginbook.importers.source import FileError, Origin, reported
from marginbook.importers.spellings.titles import title_key
from marginbook.importers.spellings.units import is_scaled
from marginbook.importers.table import Table
from marginbook.importers.vocabulary import meanings

Totals = Mapping[int, Sequence[str]]


def tables_of(
    origin: Origin, form: str, header: Header, pages: Pages, totals: Totals | None = None
) -> list[Table]:
    """`pages` have `row`, and a String column for each place, named by its number.

    `totals` are the cells of the rows of totals. They may be found only as the pages are read.
    """
    if origin.options.drafting:
        return [_drafted(origin, form, header, pages, totals)]
    if not header.declared.kind:
        _check_kind(origin, header)
    _check_scales(header)
    check_near_profile(origin, header)
    tables = []
    for part in (header, *header.also):
        table = origin.table(part.kind, form)
        table.ignored_columns = header.ignored if part is header else []
        table.notices = part.notices + [
            f"--set {name} is not used here: the table has its own"
            for name in origin.options.values
            if name in fields_of(part.kind) and name not in part.values
        ]
        table.used_values, table.bare_date = set(part.values), bare_date(part)
        if profile := part.profile:
            table.form += f", profile {profile.name}"
            table.profile, table.profile_sha256 = profile.name, profile.sha256
            table.published = profile.published
        # The first table answers for the columns that none of them reads.
        table.chunks = Reading(table, origin, part, pages, totals, part is header).chunks()
        if part.declared.equal_rows == "add":
            table.chunks = added_up(part.kind, table.chunks)
        tables.append(table)
    return tables


def _drafted(
    origin: Origin, form: str, header: Header, pages: Pages, totals: Totals | None
) -> Table:
    """The table is read as far as it can be, only to learn what an import would say."""
    faults, table = Faults(), origin.table(header.kind, form)
    samples: dict[int, list[str]] = {place: [] for place in header.wanted}
    tried = _completed(header)
    reading = Reading(table, replace(origin, faults=faults), tried, pages, totals, True)
    sample_beside(origin, header, reading.notices)
    for page in pages(Faults()):
        sample_unread(page, header, reading.notices)
        samples = {at: found or samples_of(page[str(at)]) for at, found in samples.items()}
    if not tried.is_complete and (place := header.places.get("type")) is not None:
        # It is read only where it gives a side, and no reading will show that.
        others = [cell for cell in samples[place] if cell.lower() not in meanings("sides")]
        reading.notices.note_unread(header.name_of(place), pl.Series(others, dtype=pl.String))
    check_near_profile(reading.origin, header)
    if tried.is_complete:
        with reported(origin.name, faults):
            tried.check()
            _check_scales(header)
            for _ in reading.chunks():
                pass
    said = [*faults.listed, *(first[0] for first, _ in faults.warnings.kinds())]
    doubts = (first[0] for first, _ in faults.unread.kinds())
    said += (doubt for doubt in doubts if doubt.row or not doubt.column)  # a column is listed apart
    orders = {
        o for mark, shown in reading.speller.dates.orders.items() if mark != "." for o in shown
    }
    order = orders.pop() if len(orders) == 1 else None
    table.findings = Findings(header, samples, reading.notices, said, order)
    return table


def _completed(header: Header) -> Header:
    """A lacking id or account must not hide what else an import would say."""
    if header.is_complete:
        return header
    has_party = header.has_any("account", "buyer", "seller")
    account = {"account": "A"} if "account" in fields_of(header.kind) and not has_party else {}
    lacks_id = id_field(header.kind) not in header.fields
    return replace(
        header, values={**account, **header.values}, makes_ids=header.makes_ids or lacks_id
    )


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
    read = {header.titles[place] for place in header.places.values()}
    if header.kind is Exercise and not read <= set(fields_of(Exercise)):
        problem = "it is taken for exercises, though a table of positions may have these titles"
        remedy = 'If it is, give a profile its `titles`, and table = "exercises"'
        origin.faults.guess("exercises or positions", origin.fault(problem, remedy))
    if header.kind in STATEMENTS and header.unread and not origin.options.reconciling:
        titles = listed([header.title(place) for place in header.unread[:4]])
        problem = f"a table with {titles} is taken for a {header.kind.TABLE}, and so is not booked"
        remedy = "In a profile, give its `titles` and what `table` it is, or skip = true"
        origin.faults.unread.add(f"{origin.name}, {titles}", origin.fault(problem, remedy))
