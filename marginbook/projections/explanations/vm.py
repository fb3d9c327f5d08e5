"""Explains a VM figure by running the code that cleared it, on the facts that its seal saw."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import replace

from marginbook.domain.basics.breach_details import worded
from marginbook.domain.basics.errors import DamagedLedgerError, NotFoundError
from marginbook.domain.basics.money import from_hundredths, plain
from marginbook.domain.facts import Fact
from marginbook.domain.futures.contracts import contract_on
from marginbook.domain.futures.marks import Mark, mark_contract
from marginbook.domain.futures.settlement import final_dates, previous_price
from marginbook.domain.log.events import Origin, Seal
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.market.derived import Derived
from marginbook.domain.market.market import Market
from marginbook.projections.explanations.explanation import Explanation, Section, Source
from marginbook.projections.explanations.holding import (
    Line,
    account_trades,
    carried_lines,
    carried_position,
    price_lines,
    total_vm,
    trade_lines,
)
from marginbook.projections.output.report import Report
from marginbook.projections.reports import REPORTS
from marginbook.projections.reports.audit import restatements
from marginbook.projections.reports.futures import vm_of
from marginbook.projections.reports.registers import postings_of
from marginbook.projections.view import Row, View

TRADES_SHOWN = 500


def explain_vm(view: View, day: dt.date, account: str, code: str) -> Explanation:
    view = replace(view, account=account, instrument=code).on(day)
    seal = view.standing.days.get(day)
    if seal is None:
        through = view.standing.cleared_through or "no day yet"
        raise NotFoundError(f"{day} has not been cleared, or had nothing to clear ({through} has).")
    stored, restated = list(vm_of(view, seal)), list(restatements(view))
    if not stored and not restated:
        raise NotFoundError(f"{account} neither held nor traded {code} on {day}. See `report vm`.")
    if stored:
        *_, position, hundredths, currency = stored[0]
        sections = list(_working(view, seal, account, code, hundredths))
    else:
        position, hundredths, currency = 0, 0, restated[-1][7]
        sections = [Section("Result", ("after the amendment, no position or trade is left",))]
    vm = from_hundredths(hundredths)
    if restated:
        sections.insert(0, restatement_section(view, [_as_told(row) for row in restated]))
    return Explanation(
        title=f"VM of {account} in {code} on {day}: {vm} {currency}",
        date=day,
        account=account,
        instrument=code,
        currency=currency,
        position=position,
        vm=vm,
        earlier_vm=from_hundredths(restated[-1][5] or 0) if restated else None,
        seal=seal.position,
        sections=tuple(sections),
        postings=postings_report(view, days_postings(view, day)),
    )


def _working(view: View, seal: Seal, account: str, code: str, stored: int) -> Iterator[Section]:
    market, day = Market(view.journal, seal.position), seal.event.day
    mark = mark_contract(market, contract_on(market, code, day), day)
    carried = carried_position(view, day, account, code)
    trades = account_trades(market, day, code, account)
    lines = carried_lines(market, day, code, carried) + trade_lines(trades[:TRADES_SHOWN], account)
    rest = price_lines(trades[TRADES_SHOWN:], account)
    vm = total_vm(mark.valuation, lines + rest)
    if vm != from_hundredths(stored):
        problem = f"the tables say {from_hundredths(stored)}, but the events give {vm}"
        raise DamagedLedgerError(f"the VM of {account} in {code} on {day}", problem)

    yield from _inputs(market, mark)
    if carried:
        yield _section("Previous settlement price", previous_price(market, code, day))
    amounts = []
    for line in lines:
        yield _line_section(market, mark, day, line)
        amounts.append(total_vm(mark.valuation, [line]))
    if rest:
        amounts.append(total_vm(mark.valuation, rest))
        steps = f"each is worked as above, together {amounts[-1]}", "`report trades` lists them"
        yield Section(f"{trades.height - TRADES_SHOWN:,} further trades", steps)
    addition = " + ".join(f"({a})" if a < 0 else str(a) for a in amounts) + " = "
    position = sum(line.quantity for line in lines + rest)
    yield Section(
        "Result",
        (
            f"VM = {addition * (len(amounts) > 1)}{vm} {mark.contract.terms.currency}",
            f"position after the day: {position}" + ", closed by execution" * mark.executes,
        ),
    )


def _inputs(market: Market, mark: Mark) -> Iterator[Section]:
    contract, terms = mark.contract, mark.contract.terms
    last, execution = final_dates(market, contract)
    steps = (
        f"{terms.name}: tick R = {plain(mark.valuation.tick)}, formula {terms.formula}",
        f"last trading day {last}, execution day {execution}",
    )
    yield Section("Contract", steps, sources(contract.sources), terms.vm_clause)
    price = mark.settlement.price
    if mark.settlement.breach:
        price = price.then(price.value, f"a final-price breach: {worded(mark.settlement.breach)}")
    if mark.executes:
        yield _section("Final price P", price, terms.final_price_clause)
    else:
        yield _section("Settlement price P", price)
    yield _section("Tick value W", mark.tick_value)
    if mark.cap:
        yield _section("Cap on the execution day", mark.cap, terms.cap_clause)


def _line_section(market: Market, mark: Mark, day: dt.date, line: Line) -> Section:
    steps: list[str] = []
    each = mark.valuation.vm(line.opening, steps)
    steps.append(f"{line.quantity} × {each:.2f} = {line.quantity * each + 0:.2f}")
    if line.trade is None:
        return Section(
            f"Carried position: {line.quantity}, P0 = {plain(line.opening)}", tuple(steps)
        )
    trade = line.trade
    verb = "bought" if line.quantity > 0 else "sold"
    title = f"Trade {trade['trade_id']}: {verb} {abs(line.quantity)} at P0 = {trade['price']}"
    origin = market.history.trading_day(day).origin(trade["position"])
    return Section(
        title, tuple(steps), (source("trades", trade["position"], origin, trade["row"]),)
    )


def _section(title: str, figure: Derived, clause: str | None = None) -> Section:
    return Section(f"{title} = {plain(figure.value)}", figure.steps, sources(figure.inputs), clause)


def _as_told(restatement: Row) -> tuple[int, str]:
    was, now = (from_hundredths(amount or 0) for amount in restatement[5:7])
    return restatement[-1], f"VM was {was} and became {now}"


def restatement_section(view: View, changes: Iterable[tuple[int, str]]) -> Section:
    """`changes` are the positions of restating seals, each with what it changed."""
    ends = [s.position for s in view.standing.seals if s.event.ends_restatement]
    steps = []
    for position, change in changes:
        since = max((end for end in ends if end < position), default=0)
        made = [m for m in view.journal.amendments().between(since, position) if m.event.first_day]
        steps.append(f"{change} (event {position}), after:")
        steps += [
            f"amendment {m.position} by {m.event.by} on {m.recorded_at:%Y-%m-%d %H:%M} UTC: "
            f"{m.event.reason}"
            for m in made
        ]
    return Section("Restated", tuple(steps))


def days_postings(view: View, day: dt.date) -> Iterator[Row]:
    """All that were ever booked for a day: its own, and later adjustments."""
    for seal in view.standing.seals:
        if seal.event.day == day:
            yield from postings_of(view, seal)


def postings_report(view: View, rows: Iterable[Row]) -> Report:
    definition = REPORTS["postings"]
    return Report("postings", definition.columns, list(definition.typed(rows)), view.at)


def source(table: str, position: int, origin: Origin, row: int | None) -> Source:
    return Source(table, position, origin.file, origin.sha256, row, origin.reason)


def sources(facts: Iterable[Sourced[Fact]]) -> tuple[Source, ...]:
    return tuple(dict.fromkeys(source(s.fact.TABLE, s.position, s.origin, s.row) for s in facts))
