"""The ledger against a clearing house's statement: breaks, totals, and what was left out."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from marginbook.domain.basics.money import ZERO, rounded
from marginbook.domain.facts import BalanceLine, StatementLine
from marginbook.projections.output.formats import Cell, Kind
from marginbook.projections.output.report import Report
from marginbook.projections.reconciliation.comparison import (
    BALANCE,
    FEE,
    HOLDING,
    MARGIN,
    Pair,
    compare_day,
)
from marginbook.projections.reconciliation.explaining import MOST_EXPLAINED, explain_breaks
from marginbook.projections.view import View

Line = StatementLine | BalanceLine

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
    "difference": "decimal",
    "currency": "text",
    "ledger_amount": "money",
    "statement_amount": "decimal",
}
# An account's whole VM is counted apart, since a statement may give that of each contract too.
_WHOLE_VM = "VM of whole accounts"
_WORDS = {"position": "positions", "vm": "VM", "fee": "fees", "balance": "balances"}
_FIGURES = (*HOLDING, _WHOLE_VM, *FEE, *BALANCE, *MARGIN)


def reconcile(view: View, statement: Sequence[Line], notices: Sequence[str] = ()) -> Report:
    """`notices` are those of the statement's reading."""
    by_day: dict[dt.date, list[Line]] = defaultdict(list)
    for line in statement:
        by_day[line.date].append(line)
    ignored: set[str] = set()
    pairs = [
        pair for day in sorted(by_day) for pair in compare_day(view, day, by_day[day], ignored)
    ]
    explain_breaks(view, pairs)
    rows = [_row(pair) for pair in pairs if pair.is_break]
    said = [*_scope(view, statement, pairs, ignored), *notices, *_totals(pairs)]
    said += _other_currencies(statement, pairs)
    if len(rows) > MOST_EXPLAINED:
        said.append(f"Causes were sought for the first {MOST_EXPLAINED:,} breaks.")
    if (waiting := view.clearing.reopened_from) and waiting <= max(by_day):
        said.append(
            f"Warning: an amendment waits to be restated from {waiting}, and is not in the "
            "ledger's figures. Run `clear`, and reconcile again."
        )
    return Report("breaks", _COLUMNS, rows, view.at, tuple(said))


def _row(pair: Pair) -> tuple[Cell, ...]:
    ours, theirs = pair.ours or {}, pair.theirs or {}
    name = (pair.differing or pair.names)[-1]
    kind, amounts = name, (ours.get(name), _money(theirs.get(name)))
    holding: tuple[Cell, ...] = (None,) * 4
    if name in HOLDING:
        kind, amounts = " and ".join(pair.differing), (None, None)
        if not (ours and theirs):
            kind = "only in the ledger" if ours else "only in the statement"
        positions = (
            int(side["position"]) if "position" in side else None for side in (ours, theirs)
        )
        holding = *positions, ours.get("vm"), _money(theirs.get("vm"))
    difference, currency = _money(pair.difference(name)), pair.currency
    if name == "position":
        difference, currency = rounded(pair.difference(name), 0), None
    head = pair.day, pair.account, pair.instrument, kind
    return *head, *holding, pair.explanation, difference, currency, *amounts


def _figure(pair: Pair, name: str) -> str:
    return _WHOLE_VM if pair.is_whole_vm else name


def _money(amount: Decimal | None) -> Decimal | None:
    """Two places, unless the statement gives more."""
    return rounded(amount, 2) if amount is not None and rounded(amount, 2) == amount else amount


def _scope(
    view: View, statement: Sequence[Line], pairs: Sequence[Pair], ignored: set[str]
) -> Iterator[str]:
    wanted = [line for line in statement if view.account in (None, line.account)]
    counts = Counter(_figure(pair, name) for pair in pairs if pair.theirs for name in pair.names)
    days = sorted({line.date for line in statement})
    yield f"Statement rows compared: {len(wanted):,}. Days: {len(days):,}."
    if counts:
        compared = (
            f"{_WORDS.get(name, name)} ({counts[name]:,})" for name in _FIGURES if counts[name]
        )
        span = f"on {days[0]}" if len(days) == 1 else f"from {days[0]} to {days[-1]}"
        yield f"Compared {span}: {', '.join(compared)}."
    has = {*counts, _WHOLE_VM, *(["vm"] if counts[_WHOLE_VM] else [])}
    if absent := [_WORDS.get(name, name) for name in _FIGURES if name not in has]:
        yield f"Not compared, since the statement gives none: {', '.join(absent)}."
    for name, other in (HOLDING, HOLDING[::-1]):
        empty = sum(pair.names == (other,) and not pair.is_whole_vm for pair in pairs)
        if counts[name] and empty:
            yield f"Rows that give no {name}, so that it is not compared: {empty:,}."
    if others := len(statement) - len(wanted):
        yield f"Rows of other accounts, which are not compared: {others:,}."
    yield from (f"Not compared: {what}." for what in sorted(ignored))


def _other_currencies(statement: Sequence[Line], pairs: Sequence[Pair]) -> list[str]:
    """Another currency is only a warning, since some senders give that of the price."""
    stated = {line.key: line.currency for line in statement if isinstance(line, StatementLine)}
    odd = [
        (pair, currency)
        for pair in pairs
        if (currency := stated.get((pair.day, pair.account, pair.instrument)))
        and pair.currency not in (None, currency)
        and any(pair.their(name) for name in pair.names if name != "position")
    ]
    return [
        f"Warning: the statement gives {pair.instrument} of {pair.account} on {pair.day} in "
        f"{currency}, and the ledger in {pair.currency}. Only the numbers were compared. "
        f"Figures like it: {len(odd):,}."
        for pair, currency in odd[:1]
    ]


def _totals(pairs: Sequence[Pair]) -> Iterator[str]:
    """VM and fees add up over the days. Balances and margin are those of the last day."""
    last = {name: pair.day for pair in pairs for name in pair.names}
    totals: dict[tuple[str, str], list[Decimal]] = defaultdict(lambda: [ZERO, ZERO])
    for pair in pairs:
        for name in pair.names:
            if name in ("vm", "fee") or (name != "position" and pair.day == last[name]):
                total = totals[_figure(pair, name), pair.currency or "no known currency"]
                total[:] = total[0] + pair.our(name), total[1] + pair.their(name)
    for name, currency in sorted(totals, key=lambda key: (_FIGURES.index(key[0]), key[1])):
        ours, theirs = totals[name, currency]
        if ours or theirs:
            when = "" if name in ("vm", _WHOLE_VM, "fee") else f" on {last[name]}"
            yield (
                f"Total {_WORDS.get(name, name)}{when}, in {currency}: ledger {ours:,f}, "
                f"statement {theirs:,f}, difference {ours - theirs:,f}."
            )
