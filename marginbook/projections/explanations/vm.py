"""Explains a VM figure by running the code that cleared it, on the facts that its seal saw."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace

from marginbook.domain.basics.errors import DamagedLedgerError, NotFoundError
from marginbook.domain.basics.money import ZERO, from_hundredths, plain
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.futures.marks import Mark
from marginbook.domain.instruments.futures.settlement import previous_price, price_in_force
from marginbook.domain.log.events import Seal
from marginbook.domain.postings import VARIATION_MARGIN
from marginbook.projections.explanations.explanation import Explanation, Section
from marginbook.projections.explanations.holding import (
    Line,
    account_trades,
    day_lines,
    mark_of,
    price_lines,
    total_vm,
)
from marginbook.projections.explanations.options import exercise_sections
from marginbook.projections.explanations.parts import (
    TRADES_SHOWN,
    addition,
    days_postings,
    figure_section,
    last_reopening,
    postings_report,
    reopening_sections,
    restatement_section,
    seal_in_force,
    sources,
    trade_source,
)
from marginbook.projections.explanations.price import contract_section, mark_sections
from marginbook.projections.reports.audit import Restatement, restatements
from marginbook.projections.reports.futures import vm_of
from marginbook.projections.view import View


def explain_vm(view: View, day: dt.date, account: str, code: str) -> Explanation:
    view = replace(view, account=account, instrument=code).on(day)
    seal, reopening = seal_in_force(view, day), last_reopening(view, day)
    stored = list(vm_of(view, seal))
    restating = {s.event_number for s in view.clearing.seals if s.event.restates}
    restated = [
        row
        for row in restatements(view)
        if row.event_number > reopening and row.event_number in restating
    ]
    if not stored and not restated:
        raise NotFoundError(f"{account} neither held nor traded {code} on {day}. See `report vm`.")
    if stored:
        [(*_, position, hundredths, currency)] = stored
        sections = list(_working(view, seal, account, code, hundredths))
    else:
        position, hundredths, currency = 0, 0, restated[-1].currency
        sections = [Section("Result", ("after the amendment, no position or trade is left",))]
    vm = from_hundredths(hundredths)
    if restated:
        sections.insert(0, restatement_section(view, [_in_words(row) for row in restated]))
    # The account's fees in the contract have postings too.
    postings = [row for _, row in days_postings(view, day) if row.original_kind is VARIATION_MARGIN]
    return Explanation(
        title=f"VM of {account} in {code} on {day}: {vm} {currency}",
        date=day,
        account=account,
        instrument=code,
        currency=currency,
        position=position,
        vm=vm,
        earlier_vm=from_hundredths(restated[-1].earlier_hundredths or 0) if restated else None,
        seal=seal.event_number,
        sections=(*reopening_sections(view, day), *sections),
        postings=postings_report(view, postings),
    )


def _working(view: View, seal: Seal, account: str, code: str, stored: int) -> Iterator[Section]:
    market, day = view.market_at(seal), seal.event.day
    mark, contract = mark_of(view, seal, code), contract_on(market, code, day)
    trades = account_trades(market, day, code, account)
    lines = day_lines(view, seal, account, code, trades[:TRADES_SHOWN])
    rest = price_lines(trades[TRADES_SHOWN:], account)
    parts = [[line] for line in lines] + [rest] * bool(rest)
    amounts = [total_vm(mark.valuation, part) for part in parts] if mark else [ZERO]
    if sum(amounts) != from_hundredths(stored):
        problem = f"the tables say {from_hundredths(stored)}, but the events give {sum(amounts)}"
        raise DamagedLedgerError(f"the VM of {account} in {code} on {day}", problem)

    if mark:
        yield from mark_sections(market, mark, day)
    else:
        yield contract_section(market, contract)
        yield figure_section("Settlement price in force", price_in_force(market, code, day))
    if mark and any(line.carried for line in lines):
        yield figure_section("Previous settlement price", previous_price(market, code, day))
    yield from exercise_sections(view, seal)
    for line in lines:
        yield _line_section(view, day, line, _line_steps(mark, line))
    if rest:
        steps = f"each is worked as above, together {amounts[-1]}", "`report trades` lists them"
        yield Section(f"{trades.height - TRADES_SHOWN:,} further trades", steps)
    position = sum(line.quantity for line in lines + rest)
    executed = ", closed by execution" if mark and mark.executes and not contract.option else ""
    steps = (
        f"VM = {addition(amounts)} {contract.terms.currency}",
        f"position after the day: {position}{executed}",
    )
    yield Section("Result", steps)


def _line_steps(mark: Mark | None, line: Line) -> tuple[str, ...]:
    if not line.takes_vm:
        next_price = plain(line.opening)
        return (f"it is held at the end of the day: no VM yet, and next P0 = {next_price}",)
    if mark is None:
        return ("the exchange is closed, so there is no VM",)
    steps: list[str] = []
    each = mark.valuation.vm(line.opening, steps, carried=line.carried)
    return *steps, f"{line.quantity} × {each:.2f} = {line.quantity * each + 0:.2f}"


def _line_section(view: View, day: dt.date, line: Line, steps: tuple[str, ...]) -> Section:
    if trade := line.trade:
        verb = "bought" if line.quantity > 0 else "sold"
        title = f"Trade {trade['trade_id']}: {verb} {abs(line.quantity)} at P0 = {trade['price']}"
        return Section(title, steps, (trade_source(view, day, trade),))
    price = f"P0 = {plain(line.opening)}"
    if line.change and line.change.at is not None:
        return Section(f"{line.change.kind.title()}: {line.quantity:+}, {price}", steps)
    if not (line.change and line.change.cause):
        return Section(f"Carried position: {line.quantity}, {price}", steps)
    title = f"Opening position: {line.quantity}"
    if transfer := line.change.transfer:
        parties = f"from {transfer.from_account} to {transfer.to_account}"
        title = f"Transfer {transfer.transfer_id}: {transfer.quantity} {parties}, {price}"
    return Section(title, steps, sources([line.change.cause]))


def _in_words(row: Restatement) -> tuple[int, str]:
    was, now = (from_hundredths(amount or 0) for amount in (row.earlier_hundredths, row.hundredths))
    return row.event_number, f"VM was {was} and became {now}"
