"""Explains an account's whole day, from its opening balances to its closing ones."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from marginbook.domain.accounts import PositionChange
from marginbook.domain.basics.errors import DamagedLedgerError, NotFoundError, UsageError
from marginbook.domain.basics.money import from_hundredths
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.futures.entries import (
    opening_changes,
    trade_changes,
    transfer_changes,
)
from marginbook.domain.log.events import Seal
from marginbook.domain.postings import (
    NON_MEMBERS,
    OPENING,
    POSTING_KINDS,
    VARIATION_MARGIN,
    Leg,
    Posting,
)
from marginbook.projections.explanations import money
from marginbook.projections.explanations.explanation import Explanation, Section
from marginbook.projections.explanations.margin import excess_sections, requirement_sections
from marginbook.projections.explanations.parts import (
    days_postings,
    postings_report,
    reopening_sections,
    restatement_section,
    seal_in_force,
    sources,
)
from marginbook.projections.reports.futures import breaches, positions_after, vm_of
from marginbook.projections.reports.registers import balances_after
from marginbook.projections.view import View

_Register = tuple[str, str]  # a currency, and trading or margin


def explain_day(view: View, day: dt.date, account: str) -> Explanation:
    if account in NON_MEMBERS:
        raise UsageError(f"{account} is the other side of all accounts. See `report postings`.")
    view = replace(view, account=account).on(day)
    seal, rows = seal_in_force(view, day), list(days_postings(view, day))
    opening, closing = (_balances(view, s) for s in (view.clearing.before(day), seal))
    contracts = list(_contracts(view, seal, account))
    if not (closing or contracts or rows):
        raise NotFoundError(f"{account} had no money and no position on {day}.")

    moved: dict[_Register, Counter[str]] = defaultdict(Counter)
    entries = []
    for booked_by, posting in rows:
        for leg in _legs(posting, account):
            moved[leg.currency, leg.register][posting.original_kind.name] += leg.hundredths
        if posting.kind != VARIATION_MARGIN.name:
            entries.append(_entry(view, booked_by, posting, account))
    sections = [
        *reopening_sections(view, day),
        *_restated(view, seal),
        Section("Opening balances", _listed(opening)),
        *contracts,
        *entries,
        Section("Closing balances", tuple(_closed(view, opening, moved, closing)) or ("none",)),
    ]
    if not seal.event.is_idle:
        sections += [*requirement_sections(view, seal), *excess_sections(view, seal)]
    if broken := [f"{rule}: {detail}" for _, rule, *_, detail in breaches(view)]:
        sections.append(Section("Breaches", tuple(broken)))
    return Explanation(
        title=f"The day of {account} on {day}",
        date=day,
        account=account,
        instrument=None,
        currency=None,
        seal=seal.event_number,
        sections=tuple(sections),
        postings=postings_report(view, (posting for _, posting in rows)),
    )


def _balances(view: View, seal: Seal | None) -> dict[_Register, int]:
    return {(row.currency, row.register): row.hundredths for row in balances_after(view, seal)}


def _listed(balances: dict[_Register, int]) -> tuple[str, ...]:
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
    market, day = view.market_at(seal), seal.event.day
    before = positions_after(view, view.clearing.before(day))
    carried = {held.instrument: held.position for held in before}
    changes = [
        *transfer_changes(market, day),
        *trade_changes(market, day, account),
        *opening_changes(market, day),
    ]
    by_code: dict[str, list[PositionChange]] = defaultdict(list)
    for change in (change for change in changes if change.account == account):
        by_code[change.instrument].append(change)
    cleared = {figure.instrument: figure for figure in vm_of(view, seal)}
    for code in sorted(carried.keys() | cleared.keys()):
        history = ", ".join([f"carried {carried.get(code, 0)}", *map(_in_words, by_code[code])])
        if not (figure := cleared.get(code)):
            yield Section(code, (f"{history}; its exchange is closed",))
            continue
        executed = contract_on(market, code, day).dates().execution_day <= day
        step = f"{history}{', executed' * executed}; position after the day: {figure.position}"
        title = f"{code}: VM {from_hundredths(figure.hundredths)} {figure.currency}"
        causes = sources(change.cause for change in by_code[code] if change.cause)
        yield Section(title, (step,), causes, instrument=code)


def _in_words(change: PositionChange) -> str:
    if change.transfer:
        return f"{change.quantity:+} by transfer {change.transfer.transfer_id}"
    if change.kind == "opening":
        return f"opened with {change.quantity}"
    return f"{'bought' if change.kind == 'buy' else 'sold'} {abs(change.quantity)}"


def _legs(posting: Posting, account: str) -> list[Leg]:
    return [leg for leg in posting.legs() if leg.account == account]


def _entry(view: View, seal: Seal, posting: Posting, account: str) -> Section:
    """A line for each posting. `explain --entry` gives the working of those that have one."""
    legs = _legs(posting, account)
    sides = ", ".join(f"{from_hundredths(leg.hundredths):+} {leg.register}" for leg in legs)
    kind = f"{posting.kind} of {posting.adjusts}" if posting.adjusts else posting.kind
    title = f"Entry {posting.entry}, {kind}, {posting.currency}: {sides}"
    seal, _ = money.original_of(view, seal, posting.entry)
    if posting.transfer_id is not None:
        parts = list(money.cash_sections(view, seal, posting))
    elif posting.original_kind is OPENING:
        parts = list(money.opening_sections(view, seal, posting))
    else:
        purpose = posting.original_kind.purpose.format(posting.instrument)
        return Section(title, (purpose,), entry=posting.entry)
    steps = tuple(f"{part.title}, {step}" for part in parts for step in part.steps)
    rows = tuple(source for part in parts for source in part.sources)
    return Section(title, steps, rows, entry=posting.entry)


def _closed(
    view: View,
    opening: dict[_Register, int],
    moved: dict[_Register, Counter[str]],
    closing: dict[_Register, int],
) -> Iterator[str]:
    for key in sorted(opening.keys() | moved.keys() | closing.keys()):
        start, kinds, end = opening.get(key, 0), moved[key], closing.get(key, 0)
        if start + kinds.total() != end:
            place = f"the {key[0]} {key[1]} register of {view.account} on {view.start}"
            raise DamagedLedgerError(place, "its postings do not lead to its balance")
        terms = "".join(
            f" {'+' if amount > 0 else '−'} {from_hundredths(abs(amount))} {kind}"
            for kind in POSTING_KINDS
            if (amount := kinds[kind])
        )
        if terms or end:
            working = f"{from_hundredths(start)}{terms} = " if terms else ""
            yield f"{key[0]} {key[1]}: {working}{from_hundredths(end)}"
