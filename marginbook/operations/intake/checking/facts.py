"""Reading the rows of any table but trades into typed cells, in the form in which they are kept."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from marginbook.domain.admission.sessions import exchange_clock
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import Alias, Fact, Fixing, FxInstrument, Listing, Nomination, Product
from marginbook.domain.facts.columns import ACTION, columns_of
from marginbook.domain.futures.codes import folded, from_long_code
from marginbook.domain.futures.contracts import contract_on
from marginbook.domain.market.market import Market
from marginbook.infrastructure.readers import Table
from marginbook.operations.names import Names

_NAMES_LISTED = 5


@dataclass(frozen=True, slots=True)
class FactRow:
    """`cells` has only the columns that the table has."""

    row: int
    cells: dict[str, Any]
    cancels: bool


def typed_rows(table: Table, faults: Faults) -> Iterator[FactRow]:
    columns = columns_of(table.kind)
    for chunk in table.chunks:
        for texts in chunk.iter_rows(named=True):
            row, count = texts["row"], faults.count
            cancels = texts.get(ACTION.name) is not None
            wanted = (
                [ACTION, *map(columns.__getitem__, table.kind.KEY)] if cancels else columns.values()
            )
            cells = {}
            for column in wanted:
                try:
                    if column.name in texts or column.required:
                        cells[column.name] = column.value(texts.get(column.name))
                except RuleError as error:
                    faults.add(error.at(table.file, row, texts.get(column.name) or ""))
            if faults.count == count:
                yield FactRow(row, cells, cancels)


def resolved_rows(table: Table, names: Names, faults: Faults) -> list[FactRow]:
    """The rows, each with its instrument under the ledger's own code."""
    rows: list[FactRow] = []
    unknown: dict[str, None] = {}
    for row in typed_rows(table, faults):
        text = row.cells.get("instrument")
        try:
            if text is not None:
                if (
                    table.published
                    and table.kind is not Listing
                    and not names.find(text, row.cells.get("date"))
                ):
                    table.skipped += 1
                    unknown[text] = None
                    continue
                row.cells["instrument"] = _code(table.kind, text, row.cells, names)
            rows.append(row)
        except RuleError as error:
            faults.add(error.at(table.file, row.row, text))
    if unknown:
        some = ", ".join(list(unknown)[:_NAMES_LISTED]) + ", …" * (len(unknown) > _NAMES_LISTED)
        table.notices.append(
            f"Rows of {len(unknown)} contracts that are not listed were skipped: {some}. "
            "Import their listings, then this file again."
        )
    return rows


def _code(kind: type[Fact], text: str, cells: dict[str, Any], names: Names) -> str:
    if kind is FxInstrument:
        return folded(text)
    if kind is Listing:
        # A listing may bring a new code, and one with its own tick is never a short code.
        on = (
            None
            if cells.get("tick")
            else cells.get("last_trading_day") or cells.get("execution_day")
        )
        code = names.find(text, on.replace(day=1) if on else None) or text
    else:
        code = names.resolve(text, cells.get("date"))
    if kind is not Alias and names.is_fx(code):
        remedy = "FX needs no listing or settlement price: remove the row"
        raise RuleError(f"{code} is an FX instrument, not a future", remedy, "instrument")
    return code


def normalise(market: Market, table: Table, row: FactRow) -> None:
    """Put times on the exchange's clock now, so that no replay needs a time-zone database."""
    kind, cells = table.kind, row.cells
    if row.cancels:
        return
    if kind is Product:
        cells.update({name: cells.get(name) for name in columns_of(kind)})
    # A tick without its value must not be paired with the value of a product's own tick.
    half_given = kind is Listing and table.published and not cells.get("tick_value")
    if half_given and from_long_code(cells["instrument"], [s.fact for s in market.all(Product)]):
        cells.pop("tick", None)
    if kind is Fixing:
        cells["nominal"] = cells.get("nominal") or 1
        if isinstance(cells.get("published"), dt.time):
            raise RuleError("it has no date", "Write it like 2025-03-24T17:45:00", "published")
        if cells.get("published"):
            exchange = "UX" if cells["source"].startswith("NBU") else "MOEX"
            cells["published"] = exchange_clock(market, exchange).local(cells["published"])
    if kind is Nomination and (time := cells.get("time")) and time.tzinfo:
        contract = contract_on(market, cells["instrument"])
        if isinstance(time, dt.time):
            time = dt.datetime.combine(contract.dates().execution_day, time)
        cells["time"] = exchange_clock(market, contract.terms.calendar).local(time)
