"""Explains an account's whole day, from its opening balances to its closing ones."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from marginbook.domain.basics.errors import DamagedLedgerError, NotFoundError, UsageError
from marginbook.domain.basics.money import from_hundredths
from marginbook.domain.clearing.registers import KINDS
from marginbook.domain.facts import Fact, Transfer
from marginbook.domain.facts.cells import BANK, CCP
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.futures.entries import openings_of
from marginbook.domain.log.events import Seal
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.market.market import Market
from marginbook.projections.explanations import money
from marginbook.projections.explanations.explanation import Explanation, Section
from marginbook.projections.explanations.parts import (
    Posting,
    days_postings,
    posting_of,
    postings_report,
    reopening_sections,
    restatement_section,
    seal_in_force,
    sources,
)
from marginbook.projections.reports.futures import breaches, positions_after, vm_of
from marginbook.projections.reports.registers import Leg, balances_after, members_legs
from marginbook.projections.view import View

Register = tuple[str, str]  # a currency, and trading or margin

_PURPOSES = {
    "vm": "the change in the VM of {}",
    "fx": "the FX deals that settle today, netted",
    "fee": "the fees of the day's trades in {}",
    "collateral": "it brings the margin register to the requirement",
}


def explain_day(view: View, day: dt.date, account: str) -> Explanation:
    if account in (CCP, BANK):
        raise UsageError(f"{account} is the other side of all accounts. See `report postings`.")
    view = replace(view, account=account).on(day)
    seal, rows = seal_in_force(view, day), list(days_postings(view, day))
    opening, closing = (_balances(view, s) for s in (view.clearing.before(day), seal))
    contracts = list(_contracts(view, seal, account))
    if not (closing or contracts or rows):
        raise NotFoundError(f"{account} had no money and no position on {day}.")

    moved: dict[Register, Counter[str]] = defaultdict(Counter)
    entries = []
    for own, posting in ((own, posting_of(row)) for own, row in rows):
        cause = money.cause_of(view, own, posting)
        for leg in _legs(posting, account):
            moved[leg.currency, leg.register][cause.kind] += leg.amount
        if posting.kind != "vm":
            entries.append(_entry(view, own, posting, cause, account))
    sections = [
        *reopening_sections(view, day),
        *_restated(view, seal),
        Section("Opening balances", _listed(opening)),
        *contracts,
        *entries,
        Section("Closing balances", tuple(_closed(view, opening, moved, closing)) or ("none",)),
    ]
    if broken := [f"{row[1]}: {row[5]}" for row in breaches(view)]:
        sections.append(Section("Breaches", tuple(broken)))
    return Explanation(
        title=f"The day of {account} on {day}",
        date=day,
        account=account,
        instrument=None,
        currency=None,
        seal=seal.event_number,
        sections=tuple(sections),
        postings=postings_report(view, (row for _, row in rows)),
    )


def _balances(view: View, seal: Seal | None) -> dict[Register, int]:
    return {(row[2], row[1]): row[3] for row in balances_after(view, seal)}


def _listed(balances: dict[Register, int]) -> tuple[str, ...]:
    held = sorted(item for item in balances.items() if item[1])
    return tuple(f"{c} {register}: {from_hundredths(b)}" for (c, register), b in held) or ("none",)


def _restated(view: View, seal: Seal) -> Iterator[Section]:
    changes = []
    while seal.event.adjusted_on:
        changes.append((seal.event_number, "the day was cleared again"))
        if not seal.event.replaces:
            break
        seal = view.journal.clearing().seals[seal.event.replaces]
    if changes:
        yield restatement_section(view, reversed(changes))


def _contracts(view: View, seal: Seal, account: str) -> Iterator[Section]:
    market, day = Market(view.journal, seal.event_number), seal.event.day
    carried = {row[1]: row[2] for row in positions_after(view, view.clearing.before(day))}
    changes: dict[str, list[str]] = defaultdict(list)
    inputs: dict[str, list[Sourced[Fact]]] = defaultdict(list)
    for code, words, entry in _position_changes(market, day, account):
        changes[code].append(words)
        inputs[code] += [entry] if entry else []
    cleared = {row[2]: row[3:6] for row in vm_of(view, seal)}
    for code in sorted(carried.keys() | cleared.keys()):
        history = ", ".join([f"carried {carried.get(code, 0)}", *changes[code]])
        if code not in cleared:
            yield Section(code, (f"{history}; its exchange is closed",))
            continue
        position, vm, currency = cleared[code]
        executed = contract_on(market, code, day).dates().execution_day <= day
        step = f"{history}{', executed' * executed}; position after the day: {position}"
        title = f"{code}: VM {from_hundredths(vm)} {currency}"
        yield Section(title, (step,), sources(inputs[code]), instrument=code)


def _position_changes(
    market: Market, day: dt.date, account: str
) -> Iterator[tuple[str, str, Sourced[Fact] | None]]:
    for transfer in market.entries(Transfer, day):
        if quantity := transfer.fact.legs().get(account):
            words = f"{quantity:+} by transfer {transfer.fact.transfer_id}"
            yield transfer.fact.instrument, words, transfer
    traded: Counter[tuple[str, str]] = Counter()
    columns = "instrument", "buyer", "seller", "quantity"
    for trades in market.history.trading_day(day).trades(market.at, columns, None, [account]):
        for party, verb in (("buyer", "bought"), ("seller", "sold")):
            own = trades.filter(pl.col(party) == account).group_by("instrument")
            traded.update({(c, verb): q for c, q in own.agg(pl.col("quantity").sum()).rows()})
    for (code, verb), quantity in sorted(traded.items()):
        yield code, f"{verb} {quantity}", None
    for opening in openings_of(market, day):
        if opening.fact.account == account:
            yield opening.fact.instrument, f"opened with {opening.fact.position}", opening


def _legs(posting: Posting, account: str) -> list[Leg]:
    return [leg for leg in members_legs([posting]) if leg.account == account]


def _entry(view: View, seal: Seal, posting: Posting, cause: money.Cause, account: str) -> Section:
    """A line for each posting. `explain --entry` gives the working of those that have one."""
    sides = (f"{from_hundredths(leg.amount):+} {leg.register}" for leg in _legs(posting, account))
    kind = posting.kind if posting.kind == cause.kind else f"{posting.kind} of {cause.kind}"
    title = f"Entry {posting.entry}, {kind}, {posting.currency}: {', '.join(sides)}"
    seal = money.original_of(view, seal, posting.entry)[0]
    if cause.transfer_id is not None:
        parts = list(money.cash_sections(view, seal, posting, cause.transfer_id))
    elif cause.kind == "opening":
        parts = [money.opening_section(view, seal, account, posting.currency)]
    else:
        return Section(
            title, (_PURPOSES[cause.kind].format(posting.instrument),), entry=posting.entry
        )
    steps = tuple(f"{part.title}, {step}" for part in parts for step in part.steps)
    return Section(title, steps, tuple(s for p in parts for s in p.sources), entry=posting.entry)


def _closed(
    view: View,
    opening: dict[Register, int],
    moved: dict[Register, Counter[str]],
    closing: dict[Register, int],
) -> Iterator[str]:
    for key in sorted(opening.keys() | moved.keys() | closing.keys()):
        start, kinds, end = opening.get(key, 0), moved[key], closing.get(key, 0)
        if start + kinds.total() != end:
            place = f"the {key[0]} {key[1]} register of {view.account} on {view.start}"
            raise DamagedLedgerError(place, "its postings do not lead to its balance")
        terms = "".join(
            f" {'+' if amount > 0 else '−'} {from_hundredths(abs(amount))} {kind}"
            for kind in KINDS
            if (amount := kinds[kind])
        )
        if terms or end:
            working = f"{from_hundredths(start)}{terms} = " if terms else ""
            yield f"{key[0]} {key[1]}: {working}{from_hundredths(end)}"
