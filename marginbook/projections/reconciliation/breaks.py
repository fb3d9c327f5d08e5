"""The ledger's positions and VM against a clearing house's statement."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import partial

from marginbook.domain.basics.money import from_hundredths, plain, rounded
from marginbook.domain.facts import StatementLine
from marginbook.domain.futures.contracts import contract_on
from marginbook.domain.futures.marks import Mark, mark_contract, tick_value_on
from marginbook.domain.futures.vm import Valuation
from marginbook.domain.log.events import Seal
from marginbook.domain.market.derived import if_known
from marginbook.domain.market.market import Market
from marginbook.projections.explanations.holding import (
    Line,
    account_trades,
    carried_lines,
    carried_position,
    total_vm,
    trade_lines,
)
from marginbook.projections.output.formats import Cell, Kind
from marginbook.projections.output.report import Report
from marginbook.projections.reports.futures import vm_of
from marginbook.projections.view import View

Figures = tuple[int, Decimal]  # a position and its VM
Holder = tuple[str, str]  # an account and an instrument

_COLUMNS: dict[str, Kind] = {
    "date": "date",
    "account": "text",
    "instrument": "text",
    "break": "text",
    "ledger_position": "integer",
    "statement_position": "integer",
    "ledger_vm": "money",
    "statement_vm": "decimal",
    "explanation": "text",
}


def reconcile(view: View, statement: list[StatementLine]) -> Report:
    by_day: dict[dt.date, dict[Holder, Figures]] = defaultdict(dict)
    for line in statement:
        vm = rounded(line.vm, 2) if rounded(line.vm, 2) == line.vm else line.vm
        by_day[line.date][line.account, line.instrument] = line.position, vm
    rows = [row for day in sorted(by_day) for row in _breaks(view, day, by_day[day])]
    notice = f"Statement rows compared: {len(statement):,}. Days: {len(by_day):,}."
    return Report("breaks", _COLUMNS, rows, view.at, (notice,))


def _breaks(
    view: View, day: dt.date, theirs: Mapping[Holder, Figures]
) -> Iterator[tuple[Cell, ...]]:
    seal = view.standing.days.get(day)
    stored = vm_of(view, seal) if seal else ()
    ours = {(a, code): (position, from_hundredths(vm)) for _, a, code, position, vm, _ in stored}
    broken = sorted(key for key in ours.keys() | theirs.keys() if ours.get(key) != theirs.get(key))
    causes = _causes(view, seal, [key for key in broken if key in ours], theirs) if seal else {}
    uncleared = day > (view.standing.cleared_through or dt.date.min)
    for key in broken:
        our, their = ours.get(key, (None, None)), theirs.get(key, (None, None))
        if key in ours and key in theirs:
            kind = " and ".join(
                n for n, a, b in zip(("position", "vm"), our, their, strict=True) if a != b
            )
        else:
            kind = "only in the ledger" if key in ours else "only in the statement"
        why = "the ledger has not cleared this day" if uncleared else causes.get(key)
        yield day, *key, kind, our[0], their[0], our[1], their[1], why


def _causes(
    view: View, seal: Seal, broken: list[Holder], theirs: Mapping[Holder, Figures]
) -> dict[Holder, str | None]:
    market, day = Market(view.journal, seal.position, view.market.builtin_year), seal.event.day
    causes = {}
    for code in {code for _, code in broken}:
        accounts = [account for account, own in broken if own == code]
        mark, trades = (
            mark_contract(market, contract_on(market, code, day), day),
            account_trades(market, day, code, *accounts),
        )
        others = dict(_other_valuations(market, mark, day))
        for account in accounts:
            lines = carried_lines(market, day, code, carried_position(view, day, account, code))
            lines += trade_lines(trades, account)
            their = theirs.get((account, code))
            causes[account, code] = "; or ".join(_exact_causes(mark, others, lines, their)) or None
    return causes


def _other_valuations(market: Market, mark: Mark, day: dt.date) -> Iterator[tuple[str, Valuation]]:
    changed = partial(replace, mark.valuation)
    (formula,) = {"rounded-values", "rounded-difference"} - {mark.valuation.formula}
    yield f"the statement uses the other rounding formula, {formula}", changed(formula=formula)
    eve = mark.contract.calendar.before(day)
    if earlier := if_known(tick_value_on, market, mark.contract, eve):
        value, rate = earlier[0].value, earlier[1]
        figure = f"W = {plain(value)}" if rate is None else plain(rate)
        yield f"the statement uses the previous day's rate ({figure})", changed(tick_value=value)
    if mark.cap:
        yield "the cap at initial margin is not applied in the statement", changed(cap=None)


def _exact_causes(
    mark: Mark, others: Mapping[str, Valuation], lines: list[Line], stated: Figures | None
) -> list[str]:
    """Each single change that gives both of the statement's figures exactly."""
    theirs = stated or (0, Decimal(0))
    kept = 0 if mark.executes else 1  # an execution hides what became of the position
    position, vm = kept * sum(line.quantity for line in lines), total_vm(mark.valuation, lines)
    causes = [why for why, other in others.items() if (position, total_vm(other, lines)) == theirs]
    for line in lines:
        for sign, verdict in ((-1, "missing from"), (1, "doubled in")):
            change = sign * total_vm(mark.valuation, [line])
            if line.trade and (position + kept * sign * line.quantity, vm + change) == theirs:
                causes.append(f"trade {line.trade['trade_id']} is {verdict} the statement")
    if causes or not stated:
        return causes
    return _unknown_trade(mark, lines, theirs[0] - position, theirs[1] - vm)


def _unknown_trade(mark: Mark, lines: list[Line], quantity: int, vm: Decimal) -> list[str]:
    valuation = mark.valuation
    if not quantity or mark.executes:
        return []
    ticks = valuation.price / valuation.tick - vm / quantity / valuation.tick_value
    price = rounded(ticks, 0) * valuation.tick
    causes = []
    if any(line.trade is None and quantity * valuation.vm(line.opening) == vm for line in lines):
        causes.append(f"the carried position differs by {quantity}, from an earlier day")
    if quantity * valuation.vm(price) == vm:
        verb = "buying" if quantity > 0 else "selling"
        causes.append(
            f"one trade {verb} {abs(quantity)} at {plain(price)} is missing from the ledger"
        )
    return causes
