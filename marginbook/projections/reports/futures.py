"""Reports on futures: VM, positions, contracts, prices, breaches and deliveries."""

import datetime as dt
import heapq
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import sqlalchemy as sa

from marginbook.domain.basics.breach_details import MARGIN_CALL, WORDING
from marginbook.domain.basics.errors import MissingDataError, RuleError
from marginbook.domain.basics.money import from_hundredths
from marginbook.domain.basics.result_columns import COLUMNS
from marginbook.domain.log.events import Seal
from marginbook.infrastructure.legacy.schema import has_earlier_layout
from marginbook.projections.margin_calls import calls_after
from marginbook.projections.reports.options import option_figures
from marginbook.projections.sql.tables import BREACHES, DELIVERIES, MARKS, VM
from marginbook.projections.view import Row, View


class VMFigure(NamedTuple):
    date: dt.date
    account: str
    instrument: str
    position: int
    hundredths: int
    currency: str


class OpenPosition(NamedTuple):
    account: str
    instrument: str
    position: int
    margin_hundredths: int
    currency: str


def currencies(view: View, seal: Seal) -> dict[str, str]:
    return dict(view.rows(view.select(MARKS, seal, "instrument", "currency")))


def vm_of(view: View, seal: Seal, *wanted: sa.ColumnElement[bool]) -> Iterator[VMFigure]:
    day, currency = seal.event.day, currencies(view, seal)
    query = view.select(VM, seal, "account", "instrument", "position", "vm_hundredths")
    for account, code, position, vm in view.rows(query.where(*wanted)) if currency else ():
        yield VMFigure(day, account, code, position, vm, currency[code])


def vm(view: View) -> Iterator[Row]:
    for seal in view.days():
        yield from vm_of(view, seal)


def positions(view: View) -> Iterator[Row]:
    return positions_after(view, view.clearing.through(view.end))


def opening_positions(view: View) -> Iterator[Row]:
    """A day's closing positions, as the input table that starts another ledger from it."""
    if seal := view.clearing.last_clearing(view.end):
        for held in positions_after(view, seal):
            yield seal.event.day, held.account, held.instrument, held.position


def positions_after(view: View, seal: Seal | None) -> Iterator[OpenPosition]:
    seal = view.clearing.last_clearing(seal.event.day) if seal else None
    if seal is None:
        return
    columns = "instrument", "marked_on", "initial_margin_hundredths", "currency"
    marked: dict[dt.date, list[str]] = defaultdict(list)
    terms = {}
    for code, marked_on, margin, currency in view.rows(view.select(MARKS, seal, *columns)):
        marked[marked_on].append(code)
        terms[code] = margin, currency
    # A contract whose exchange was closed has its positions on the day that it was last marked.
    parts = []
    for day, codes in marked.items():
        query = view.select(VM, view.clearing.days[day], "account", "instrument", "position")
        wanted = (VM.c.instrument + "").in_(codes)  # as an expression, so not one probe a code
        parts.append(view.rows(query.where(VM.c.position != 0, wanted)))
    short_margins = option_figures(view, seal, "short_margin_hundredths")
    for account, code, position in heapq.merge(*parts):
        margin, currency = terms[code]
        margin = short_margins.get(code, margin) if position < 0 else margin
        yield OpenPosition(account, code, position, abs(position) * margin, currency)


def contracts(view: View) -> Iterator[Row]:
    """A first day leaves out those that were executed before it."""
    from marginbook.domain.instruments.futures.contracts import contract_on, find_contract
    from marginbook.domain.instruments.futures.settlement import final_dates, settle

    market, last = view.market, view.clearing.through(view.end)
    for code in sorted(market.codes()):
        contract = find_contract(market, code)
        if contract is None or view.instrument not in (None, code):
            continue
        try:
            last_trading_day, execution_day = final_dates(market, contract)
        except RuleError:  # its dates come from a listing that is not yet there
            yield code, None, None, None
            continue
        if not contract.expires:
            yield code, None, None, None
            continue
        if view.start and execution_day < view.start:
            continue
        final_price: str | Decimal | None = None
        if last and execution_day <= last.event.day:
            seal = view.clearing.days.get(execution_day, last)
            one = replace(view, instrument=code)
            if cleared := list(view.rows(one.select(MARKS, seal, "final_price"))):
                [(final_price,)] = cleared
            else:  # nobody held it to the end
                with suppress(MissingDataError):
                    executed = contract_on(market, code, execution_day)
                    final_price = settle(market, executed, execution_day).final_price
        yield code, last_trading_day, execution_day, final_price


def prices(view: View) -> Iterator[Row]:
    columns = "instrument settlement_price rate tick_value initial_margin_hundredths currency"
    for seal in view.days():
        query = view.select(MARKS, seal, "marked_on", *columns.split(), "open_interest")
        yield from view.rows(query.where(MARKS.c.marked_on == seal.event.day))


def breaches(view: View) -> Iterator[Row]:
    """A day's margin calls come last."""
    for seal in view.days():
        query = view.select(BREACHES, seal, "rule", "instrument", "account", "trade_id", "detail")
        in_order = (column.nulls_first() for column in BREACHES.c[tuple(COLUMNS["breaches"])])
        query = query.order_by(None).order_by(BREACHES.c.rule == MARGIN_CALL, *in_order)
        for *breach, detail in view.rows(query):
            yield seal.event.day, *breach, seal.event.breach_in_words(detail)
        if view.instrument is None and not has_earlier_layout(seal):
            for account, currency, hundredths, _ in calls_after(view, seal):
                detail = WORDING["overdrawn"].format(from_hundredths(hundredths), currency)
                yield seal.event.day, MARGIN_CALL, None, account, None, detail


def deliveries(view: View) -> Iterator[Row]:
    columns = "instrument", "seller", "buyer", "place", "quantity", "price_hundredths", "due"
    for seal in view.days():
        query = view.select(DELIVERIES, seal, *columns)
        if view.account is not None:
            query = query.where(
                sa.or_(*(c == view.account for c in DELIVERIES.c["seller", "buyer"]))
            )
        for *parties, tonnes, price, due in view.rows(query):
            money = (None, None) if price is None else (from_hundredths(price), price * tonnes)
            yield *parties, tonnes, *money, due
