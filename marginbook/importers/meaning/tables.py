"""A table that a person or a broker made, from its own columns to the ledger's."""

import re
from collections.abc import Iterator

import polars as pl

from marginbook.domain.basics.errors import Fault
from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import Cash, Reference, Trade
from marginbook.importers.layout.header import Header
from marginbook.importers.layout.plain_cells import Pages, Speller
from marginbook.importers.meaning import cash, fees, figures, times, trades
from marginbook.importers.meaning.headings import by_file_name, labelled
from marginbook.importers.meaning.profile_rules import as_fields
from marginbook.importers.meaning.remarks import Remarks, put, where
from marginbook.importers.meaning.status import Statuses
from marginbook.importers.meaning.unknown_columns import judge
from marginbook.importers.source import FileError, Origin, reported
from marginbook.importers.spellings import titles as t
from marginbook.importers.spellings.units import SCALED
from marginbook.importers.table import Table

_STATEMENT = re.compile(r"(?i)statement|выписк|виписк|отч[её]т|звіт")


def tables_of(
    origin: Origin, form: str, header: Header, pages: Pages, *, semicolons: bool = False
) -> list[Table]:
    """`pages` have `row`, and a String column for each wanted place, named by its number."""
    _check_origin(origin, header)
    _check_scales(header)
    tables = []
    for own in (header, *header.also):
        table = Table(
            kind=own.kind,
            file=origin.name,
            sha256=origin.sha256,
            form=f"{form}, profile {own.profile.name}" if own.profile else form,
            chunks=(),
            ignored_columns=header.ignored if own is header else [],
            notices=own.notices + _unused_values(origin, own),
            used_values=set(own.values),
        )
        if own.profile:
            table.profile, table.profile_sha256 = own.profile.name, own.profile.sha256
            table.published = own.profile.published
        table.chunks = _chunks(table, origin, own, pages, semicolons)
        tables.append(table)
    return tables


def _chunks(
    table: Table, origin: Origin, header: Header, pages: Pages, semicolons: bool
) -> Iterator[pl.DataFrame]:
    remarks = Remarks(origin.name, header, origin.faults)

    def field_pages(faults: Faults) -> Iterator[pl.DataFrame]:
        # A pass that only looks for evidence has faults of its own, and is not told.
        own = remarks if faults is origin.faults else Remarks(origin.name, header, faults)
        for page in pages(faults):
            if (page := as_fields(labelled(page, origin.label), header, own)).height:
                yield times.days_apart(page, header)

    statuses, sides = Statuses(remarks, table.voided), trades.Sides(remarks)
    speller = Speller(origin, times.spelled_fields(header), field_pages, semicolons)
    with reported(origin.name, origin.faults):
        for number, rows in enumerate(speller.chunks()):
            rows = figures.combined(figures.with_units(rows, header, remarks), header)
            sides.observe(rows)
            rows = statuses.standing(times.placed(rows, header, remarks))
            if header.kind is Trade:
                rows = trades.on_its_board(trades.counted(sides.of(rows), remarks))
                if header.profile and header.profile.one_sided:
                    rows = trades.one_sided(rows)
                rows = trades.with_likely_amount(fees.sure_fees(rows, header, remarks), remarks)
                trades.check_needs(rows, header)
            else:
                rows = put(rows, where(rows, "action", "new".__eq__), action=None)
            if header.kind is Cash:
                rows = cash.signed(rows, remarks)
            rows = judge(rows, remarks)
            if header.kind in (Trade, Cash) and not (number or origin.label):
                by_file_name(rows, remarks)
            aids = [
                name
                for name in t.AIDS.get(header.kind, ())
                if name != t.SETTLES or header.kind is Cash
            ]
            if rows.height:
                yield rows.drop(aids, strict=False)
    table.skipped += remarks.skipped
    table.notices += remarks.notices


def _unused_values(origin: Origin, header: Header) -> list[str]:
    return [
        f"--set {name} is not used here: the table has its own"
        for name in origin.options.values
        if name in t.fields_of(header.kind) and name not in header.values
    ]


def _check_scales(header: Header) -> None:
    """A profile that names the column "Amount, thousands" must give its factor too."""
    for field, place in header.places.items() if header.profile else ():
        name, title = field.partition("+")[0], header.titles[place]
        is_scaled = t.is_number(header.kind, name) and SCALED.search(title)
        # A contract may well be quoted in cents.
        if (
            is_scaled
            and "price" not in name
            and header.profile
            and name not in header.profile.scale
        ):
            raise FileError(
                "by its title it is not counted one by one, and the profile gives no factor",
                f"Under [scale], give {name} = 1000 for thousands, or whichever factor is right",
                column=title,
            )


def _check_origin(origin: Origin, header: Header) -> None:
    """Some tables have the columns of one kind, and yet are of another."""
    keys = set(map(t.title_key, header.titles))
    is_named = header.profile and header.profile.kind
    if (
        header.kind is Reference
        and "secid" in keys
        and keys & {"boardid", "tradedate"}
        and not is_named
    ):
        raise FileError(
            "it is an exchange's own history, and has no SETTLEPRICE",
            "Download it again with that column",
            column="SETTLEPRICE",
        )
    is_own = keys <= set(map(t.title_key, t.fields_of(header.kind))) and not header.values
    if (
        header.kind in t.OPENINGS
        and not is_named
        and (not is_own or _STATEMENT.search(origin.name))
    ):
        doubt = Fault(
            file=origin.name,
            problem=f"it is booked as {header.kind.TABLE}, though it may be a statement",
            remedy="If it is one, take the import back with `undo`, and give it to `reconcile`",
        )
        origin.faults.warnings.add("opening or statement", doubt)
