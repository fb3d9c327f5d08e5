"""Checking the rows of any table but trades, and bringing their cells to the stored form."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from marginbook.application.intake.checking.own_figures import multiplier_warning
from marginbook.application.intake.checking.perpetuals import funding_warning, listing_warning
from marginbook.application.names import FX_COLUMNS, Names
from marginbook.domain import facts
from marginbook.domain.admission.currencies import check_price_currency
from marginbook.domain.admission.fact_rules import check_fact
from marginbook.domain.admission.option_rules import OPTION_COLUMNS
from marginbook.domain.admission.sessions import check_zone_and_evening, exchange_clock
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import Faults, RowWarning
from marginbook.domain.facts.columns import ACTION, columns_of
from marginbook.domain.instruments.futures.codes import folded, from_long_code
from marginbook.domain.instruments.futures.contracts import contract_on, find_contract
from marginbook.domain.instruments.fx.deals import FX_CALENDAR
from marginbook.domain.instruments.options.terms import long_code_of
from marginbook.domain.market.market import Market
from marginbook.importers import Table
from marginbook.infrastructure.builtin.calendars import NAMES
from marginbook.infrastructure.legacy.readings import keep_first_cash_key

_NAMES_LISTED = 5


@dataclass(frozen=True, slots=True)
class FactRow:
    """`cells` has only the columns that the table has."""

    row: int
    cells: dict[str, Any]
    cancels: bool
    texts: Mapping[str, Any]  # as the reader gave them, with any that only check the row


def typed_rows(table: Table, faults: Faults) -> Iterator[FactRow]:
    columns = columns_of(table.kind)
    of_cancellation = [ACTION, *(columns[name] for name in table.kind.KEY)]
    for chunk in table.chunks:
        given = [column for column in columns.values() if column.name in chunk or column.required]
        keys = [column for column in of_cancellation if column.name in chunk or column.required]
        for texts in chunk.iter_rows(named=True):
            row, count = texts["row"], faults.count
            cancels = texts.get(ACTION.name) is not None
            cells = {}
            for column in keys if cancels else given:
                try:
                    cells[column.name] = column.value(texts.get(column.name))
                except RuleError as error:
                    faults.add(error.at(table.file, row, texts.get(column.name) or ""))
            if faults.count == count:
                yield FactRow(row, cells, cancels, texts)


def resolved_rows(
    table: Table, typed: list[FactRow], names: Names, faults: Faults
) -> list[FactRow]:
    """The rows, each with its instrument under the ledger's own code."""
    rows: list[FactRow] = []
    unknown: dict[str, None] = {}
    for row in typed:
        text = row.cells.get("instrument")
        try:
            if text is not None:
                if table.published and (name := _unknown(table.kind, text, row.cells, names)):
                    table.skipped += 1
                    unknown[name] = None
                    continue
                row.cells["instrument"] = _code(table.kind, text, row.cells, names)
                if table.kind is facts.Listing:
                    _name_future(row.cells, names)
            rows.append(row)
        except RuleError as error:
            faults.add(error.at(table.file, row.row, text))
    if unknown:
        table.notices.append(_skipped(table.kind, list(unknown)))
    return rows


def _unknown(kind: type[facts.Fact], text: str, cells: dict[str, Any], names: Names) -> str | None:
    """What to call a publisher's row, if the ledger does not know its instrument."""
    if kind is facts.Listing:
        future = cells.get("underlying")
        return text if future and not names.find_future(future) else None
    code = names.find(text, cells.get("date"))
    if code and kind is facts.FxTerms and cells["mode"] not in names.modes(code):
        return f"{text} ({cells['mode']})"
    return None if code else text


def _skipped(kind: type[facts.Fact], unknown: list[str]) -> str:
    some = ", ".join(unknown[:_NAMES_LISTED]) + ", …" * (len(unknown) > _NAMES_LISTED)
    if kind in (facts.FxTerms, facts.Alias):
        return (
            f"Rows of {len(unknown)} FX instruments that are not known were skipped: {some}. To "
            f"trade one, import an instruments table ({FX_COLUMNS}), then this file again."
        )
    what = "options on futures that are" if kind is facts.Listing else "contracts that are"
    return (
        f"Rows of {len(unknown)} {what} not listed were skipped: {some}. "
        "Import their listings, then this file again."
    )


def _code(kind: type[facts.Fact], text: str, cells: dict[str, Any], names: Names) -> str:
    if kind is facts.FxInstrument:
        return folded(text)
    if kind is facts.Listing:
        # A listing may bring a new code, and one with its own tick is never a short code.
        end = cells.get("last_trading_day") or cells.get("execution_day")
        month = end.replace(day=1) if end and not cells.get("tick") else None
        code = names.find_code(text, month) or names.introduce(text)
    else:
        code = names.resolve(text, cells.get("date"))
    if kind is facts.FxTerms:
        if cells["mode"] not in (modes := names.modes(code)):
            remedy = f"Use {' or '.join(modes)}" if modes else "Check the code"
            problem = f"{code} is no FX instrument with mode {cells['mode']}"
            raise RuleError(problem, remedy, "instrument")
    elif kind is not facts.Alias and (other := names.other_kind(code)):
        remedy = "FX needs no listing or settlement price: remove the row"
        raise RuleError(f"{code} is {other}, not a future", remedy, "instrument")
    return code


def _name_future(cells: dict[str, Any], names: Names) -> None:
    """A table that lists futures too may give them an underlying, or a strike of 0."""
    if not (cells.get("strike") or cells.get("right")):
        if not (long_code_of(cells["instrument"]) and cells.get("underlying")):
            cells.update(dict.fromkeys(cells.keys() & OPTION_COLUMNS))
    elif future := cells.get("underlying"):
        cells["underlying"] = names.find_future(future) or future


def _warnings_of(market: Market, table: Table, row: FactRow) -> Iterator[RowWarning]:
    """What a row is warned of. It drops the cells that a publisher gives in vain."""
    if row.cancels:
        return
    found = []
    if table.kind is facts.Listing:
        found.append(listing_warning(market, row.cells, table.published))
    if multiplier := row.texts.get("multiplier"):
        found.append(multiplier_warning(market, row.cells, multiplier))
    if table.kind is facts.Price and table.published and "funding" in row.cells:
        found.append(funding_warning(market, row.cells, row.texts.get("funding_in_currency")))
    if table.kind is facts.Price and (written := row.texts.get("price_currency")):
        code = row.cells["instrument"]
        found.append(check_price_currency(market, code, written, "settlement_price"))
    yield from filter(None, found)


def normalise(market: Market, table: Table, row: FactRow, faults: Faults) -> None:
    """Put times on the exchange's clock now, so that no replay needs a time-zone database."""
    for warning in _warnings_of(market, table, row):
        faults.warnings.add(warning.kind, warning.at(table.file, row.row, row.cells["instrument"]))
    kind, cells = table.kind, row.cells
    if kind is facts.Cash:
        keep_first_cash_key(market, cells)
    if kind is facts.Offset:  # so that two spellings of one product are one key
        cells["product"] = folded(cells["product"])
    if row.cancels:
        return
    if kind is facts.Listing:
        _keep_an_option(market, cells)
    if kind is facts.Product:
        cells.update({name: cells.get(name) for name in columns_of(kind)})
    # A tick without its value must not be paired with the value of a product's own tick.
    if kind is facts.Listing and table.published and not cells.get("tick_value"):
        products = [sourced.fact for sourced in market.all(facts.Product)]
        if from_long_code(cells["instrument"], products):
            cells.pop("tick", None)
    if kind is facts.Sessions:
        check_zone_and_evening(cells["zone"], cells.get("evening"))
    if kind is facts.FxTerms:
        _date_terms(market, cells, table.published)
    if kind is facts.Fixing:
        cells["nominal"] = cells.get("nominal") or 1
        if isinstance(cells.get("published"), dt.time):
            raise RuleError("it has no date", "Write it like 2025-03-24T17:45:00", "published")
        if cells.get("published"):
            exchange = "UX" if cells["source"].startswith("NBU") else "MOEX"
            cells["published"] = exchange_clock(market, exchange).local(cells["published"])
    if kind is facts.Nomination and (time := cells.get("time")) and time.tzinfo:
        contract = contract_on(market, cells["instrument"])
        if isinstance(time, dt.time):
            time = dt.datetime.combine(contract.dates().execution_day, time)
        cells["time"] = exchange_clock(market, contract.terms.calendar).local(time)


def _keep_an_option(market: Market, cells: dict[str, Any]) -> None:
    """A first listing of a long code makes a future of it only with a tick, and before any use."""
    code = cells["instrument"]
    if cells.get("right") or market.get(facts.Listing, code) or not (said := long_code_of(code)):
        return
    is_in_use = market.get(facts.FirstSeen, code) and find_contract(market, code)
    if is_in_use or not cells.get("tick"):
        cells |= {"underlying": said.future, "strike": said.strike, "right": said.right}


def _date_terms(market: Market, cells: dict[str, Any], published: bool) -> None:
    """The exchange's file names the trading day before the one that it speaks of."""
    if published:
        cells["date"] = market.calendar(FX_CALENDAR).after(cells["date"])
    if (cells.get("value_date") or cells["date"]) < cells["date"]:
        if not published:
            raise RuleError("it is before the trade date", "Check both", "value_date")
        del cells["value_date"]  # the instrument is not traded any more


def refusal_of(market: Market, fact: facts.Fact, published: bool = False) -> RuleError | None:
    """Why a fact that `market` holds cannot stand, if it cannot."""
    try:
        check_fact(market, fact, published)
    except RuleError as error:
        return error
    # A mistyped name would otherwise pass for a calendar with no holidays.
    for column in ("calendar", "reference_calendar"):
        name = getattr(fact, column, None)
        if name and name not in NAMES and not market.having(facts.CalendarDay, name):
            known = ", ".join(sorted(NAMES))
            remedy = f"Use one of {known}, or import its holidays as a calendar table"
            return RuleError("no such calendar is known", remedy, column)
    return None
