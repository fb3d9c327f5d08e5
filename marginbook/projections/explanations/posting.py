"""Explains any posting: VM, cash, collateral, an FX settlement, or an adjustment of one."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from marginbook.domain.basics.errors import NotFoundError
from marginbook.domain.basics.money import from_hundredths
from marginbook.domain.facts import Cash
from marginbook.domain.facts.cells import BANK, CCP
from marginbook.domain.futures.contracts import contract_on
from marginbook.domain.futures.marks import last_set
from marginbook.domain.log.events import Seal
from marginbook.domain.log.fact_sheet import monthly_stream
from marginbook.domain.market.market import Market
from marginbook.projections.explanations.explanation import Explanation, Section
from marginbook.projections.explanations.vm import (
    TRADES_SHOWN,
    explain_vm,
    postings_report,
    restatement_section,
    source,
    sources,
)
from marginbook.projections.reports.futures import positions_after, vm_of
from marginbook.projections.reports.fx import dealing_days, obligations_of
from marginbook.projections.reports.registers import balances_after, postings_after
from marginbook.projections.sql.tables import POSTINGS
from marginbook.projections.view import View


def explain_posting(view: View, entry: int) -> Explanation:
    record = view.journal.clearing()
    found = (
        list(islice(postings_after(view, entry - 1), 1)) if 0 < entry < record.next_entry else []
    )
    if not found:
        raise NotFoundError(f"There is no posting {entry}. See `report postings`.")
    _, _, day, kind, debited, _, credited, _, amount, currency, code = found[0]
    account = credited if debited in (CCP, BANK) else debited
    if code is not None:
        return explain_vm(view, day, account, code)

    seal = [s for s in view.standing.seals if record.first_entries[s.position] <= entry][-1]
    # The posting is explained as it was booked, whatever was restated later.
    booked = next(s for s in view.standing.seals if s.position >= seal.position and _is_last(s))
    view = replace(view, at=booked.position, account=account).on(day)
    query = view.select(POSTINGS, seal, "adjusts", "transfer_id").where(POSTINGS.c.entry == entry)
    ((adjusts, transfer_id),) = view.rows(query)
    if transfer_id is not None:
        sections = [_cash(view, seal, transfer_id)]
    elif (adjusts or kind) == "fx":
        sections = list(_fx(view, currency))
    else:
        sections = list(_collateral(view, seal, currency))
    if adjusts:
        change = f"this books the difference in the day's {adjusts}, which now stands as below"
        sections.insert(0, restatement_section(view, [(seal.position, change)]))
    return Explanation(
        title=f"Entry {entry}: {kind} of {account} for {day}, {from_hundredths(amount)} {currency}",
        date=day,
        account=account,
        instrument=None,
        currency=currency,
        seal=seal.position,
        sections=tuple(sections),
        postings=postings_report(view, found),
    )


def _is_last(seal: Seal) -> bool:
    """Whether its transaction ends with it."""
    return seal.event.adjusted_on is None or seal.event.ends_restatement


def _cash(view: View, seal: Seal, transfer_id: str) -> Section:
    sheet = view.journal.sheet(monthly_stream(Cash, seal.event.day))
    versions = [v for v in sheet.versions((transfer_id, None)) if v.position <= seal.position]
    steps = tuple(
        f"{'cancelled' if v.cancelled else 'recorded'}: {v.fact.amount:.2f} {v.fact.currency} "
        f"for {v.fact.account} on {v.fact.date}" + (f" ({v.fact.memo})" if v.fact.memo else "")
        for v in versions
    )
    return Section(f"Transfer {transfer_id}", steps, sources(versions))


def _fx(view: View, currency: str) -> Iterator[Section]:
    net, count = 0, 0
    for seal in dealing_days(view):
        due = obligations_of(view, seal).filter(currency=currency)
        trading_day = view.journal.trading_day(seal.event.day)
        for o in due.head(max(TRADES_SHOWN - count, 0)).iter_rows(named=True):
            amount = from_hundredths(o["amount_hundredths"])
            yield Section(
                f"Trade {o['trade_id']} in {o['instrument']} of {seal.event.day}",
                (f"{'receives' if amount > 0 else 'pays'} {abs(amount)} {currency}",),
                (source("trades", o["position"], trading_day.origin(o["position"]), o["row"]),),
            )
        net += int(due["amount_hundredths"].sum())
        count += due.height
    listed = f"; `report obligations` lists all {count:,}" * (count > TRADES_SHOWN)
    yield Section("Result", (f"netted for the value date: {from_hundredths(net)}{listed}",))


def _collateral(view: View, seal: Seal, currency: str) -> Iterator[Section]:
    market, day, required = Market(view.journal, seal.position), seal.event.day, 0
    for _, code, position, margin, own_currency in positions_after(view, seal):
        if own_currency == currency:
            each = last_set(market, contract_on(market, code, day), "initial_margin", day)
            steps = (
                (*each.steps, f"|{position}| × {each.value} = {from_hundredths(margin)}")
                if each
                else ()
            )
            inputs = sources(each.inputs if each else ())
            yield Section(f"Requirement for {code}", steps or ("no initial margin is set",), inputs)
            required += margin
    before = balances_after(view, view.standing.before(day))
    held = sum(row[3] for row in before if row[1:3] == ("margin", currency))
    paid = sum(-row[4] for row in vm_of(view, seal) if row[4] < 0 and row[5] == currency)
    requirement, start, out = map(from_hundredths, (required, held, paid))
    steps = (
        f"the margin register held {start} and paid {out} of VM, which left {start - out}",
        f"the requirement is {requirement}, so it takes {requirement - start + out} from trading",
    )
    yield Section("Result", steps)
