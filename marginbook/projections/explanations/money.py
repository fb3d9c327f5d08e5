"""The working of the postings that are not VM or FX: openings, cash, fees and collateral."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from marginbook.domain.basics.money import from_hundredths, to_hundredths
from marginbook.domain.clearing.fees import default_fee_currency
from marginbook.domain.facts import Cash, MarginRequirement, OpeningBalance
from marginbook.domain.facts.cells import BANK, CCP
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.futures.marks import last_set
from marginbook.domain.log.events import Seal
from marginbook.domain.log.fact_sheet import monthly_stream
from marginbook.domain.log.reopening import SealReversed
from marginbook.domain.log.trading_day import FEES, PARTIES
from marginbook.domain.market.market import Market
from marginbook.projections.explanations.explanation import Section
from marginbook.projections.explanations.holding import account_trades
from marginbook.projections.explanations.parts import TRADES_SHOWN, Posting, sources, trade_source
from marginbook.projections.reports.futures import positions_after, vm_of
from marginbook.projections.reports.registers import balances_after
from marginbook.projections.sql.tables import POSTINGS
from marginbook.projections.view import View


class Cause(NamedTuple):
    """What a posting is for. An adjustment has the kind that it adjusts."""

    kind: str
    transfer_id: str | None


def members_of(posting: Posting) -> list[str]:
    """One account, or two for cash between them."""
    sides = dict.fromkeys((posting.credit_account, posting.debit_account))
    return [account for account in sides if account not in (CCP, BANK)]


def original_of(view: View, seal: Seal, entry: int) -> tuple[Seal, int]:
    """The posting itself, or the one that a reopening books again the other way."""
    if not isinstance(seal.event, SealReversed):
        return seal, entry
    record, original = view.journal.clearing(), seal.event.seal
    shift = record.first_entries[original] - record.first_entries[seal.event_number]
    return record.seals[original], entry + shift


def cause_of(view: View, seal: Seal, posting: Posting) -> Cause:
    if posting.kind == "vm":
        return Cause("vm", None)
    seal, entry = original_of(view, seal, posting.entry)
    members = members_of(posting)
    filed = replace(view, account=CCP if members[1:] else members[0], instrument=None)
    query = filed.select(POSTINGS, seal, "adjusts", "kind", "transfer_id")
    for adjusts, kind, transfer_id in filed.rows(query.where(POSTINGS.c.entry == entry)):
        return Cause(adjusts or kind, transfer_id)
    return Cause("vm", None)  # it reverses a day's own VM posting, which is a row of VM


def opening_section(view: View, seal: Seal, account: str, currency: str) -> Section:
    sheet = view.journal.sheet(monthly_stream(OpeningBalance, seal.event.day))
    versions = [
        v for v in sheet.versions((account, currency)) if v.event_number <= seal.event_number
    ]
    steps = tuple(
        f"{_fate(v.cancelled)}: {v.fact.balance:.2f} {currency} for {account} on {v.fact.date}"
        for v in versions
    )
    return Section("Opening balance", steps, sources(versions))


def cash_sections(view: View, seal: Seal, posting: Posting, transfer_id: str) -> Iterator[Section]:
    """Each version of the row behind it. Several sources may have used its id."""
    day, members = seal.event.day, set(members_of(posting))
    sheet = view.journal.sheet(monthly_stream(Cash, day))
    rows = (
        row.fact
        for at in (seal.event_number, seal.event.replaces or 0)
        for row in sheet.having(transfer_id, at)
    )
    fitting = {
        cash.key: cash.source
        for cash in rows
        if (cash.date, cash.currency, set(cash.legs())) == (day, posting.currency, members)
        and (seal.event.adjusted_on or abs(to_hundredths(cash.amount)) == posting.amount)
    }
    for key, source in fitting.items():
        versions = [v for v in sheet.versions(key) if v.event_number <= seal.event_number]
        steps = tuple(f"{_fate(v.cancelled)}: {_cash_in_words(v.fact)}" for v in versions)
        title = f"Transfer {transfer_id}" + f" of {source}" * bool(source)
        yield Section(title, steps, sources(versions))


def _fate(cancelled: bool) -> str:
    return "cancelled" if cancelled else "recorded"


def _cash_in_words(cash: Cash) -> str:
    words = f"{cash.amount:.2f} {cash.currency} for {cash.account} on {cash.date}"
    words += f", against {cash.counter_account}" if cash.counter_account else ""
    return words + (f" ({cash.memo})" if cash.memo else "")


def fee_sections(
    view: View, seal: Seal, account: str, code: str, currency: str
) -> Iterator[Section]:
    market, day = Market(view.journal, seal.event_number), seal.event.day
    default = default_fee_currency(market, code, day)
    trades = account_trades(market, day, code, account).filter(
        pl.col("fee_currency").cast(pl.String).fill_null(default) == currency
    )
    fees = [
        (trade, side, Decimal(trade[FEES[side]]))
        for trade in trades.iter_rows(named=True)
        for side, party in PARTIES.items()
        if trade[party] == account and trade[FEES[side]] not in (None, "0")
    ]
    for trade, side, fee in fees[:TRADES_SHOWN]:
        title = f"Trade {trade['trade_id']}: {side} {trade['quantity']} {code}"
        step = f"its row gives a {'rebate' if fee < 0 else 'fee'} of {abs(fee):.2f} {currency}"
        yield Section(
            title, (step,), (trade_source(view, day, trade["event_number"], trade["row"]),)
        )
    total = sum(fee for _, _, fee in fees)
    unlisted = f"; the first {TRADES_SHOWN} of {len(fees):,} are shown" * (len(fees) > TRADES_SHOWN)
    yield Section("Result", (f"the day's fees in {code}: {total:.2f} {currency}{unlisted}",))


def collateral_sections(view: View, seal: Seal, currency: str) -> Iterator[Section]:
    """`view` is of one account."""
    market, day, required = Market(view.journal, seal.event_number), seal.event.day, 0
    for _, code, position, margin, own_currency, *_ in positions_after(view, seal):
        if own_currency == currency:
            yield _requirement_section(market, seal, code, position, margin)
            required += margin
    for stated in market.entries(MarginRequirement, day):
        if (stated.fact.account, stated.fact.currency) == (view.account, currency):
            given = stated.fact.required_margin
            step = (
                f"{given:.2f} replaces the contracts' sum, {from_hundredths(required)}, for the day"
            )
            yield Section("The clearing house's requirement", (step,), sources([stated]))
            required = to_hundredths(given)
    before = balances_after(view, view.clearing.before(day))
    held = sum(row[3] for row in before if row[1:3] == ("margin", currency))
    paid = sum(-row[4] for row in vm_of(view, seal) if row[4] < 0 and row[5] == currency)
    requirement, start, out = map(from_hundredths, (required, held, paid))
    short = requirement - start + out
    move = f"takes {short} from" if short >= 0 else f"releases {-short} to"
    steps = (
        f"the margin register held {start} and paid {out} of VM, which left {start - out}",
        f"the requirement is {requirement}, so it {move} trading",
    )
    yield Section("Result", steps)


def _requirement_section(
    market: Market, seal: Seal, code: str, position: int, margin: int
) -> Section:
    title, day = f"Requirement for {code}", seal.event.day
    each = last_set(market, contract_on(market, code, day), "initial_margin", day)
    if each is None:
        return Section(title, ("no initial margin is set",))
    steps = *each.steps, f"|{position}| × {each.value} = {from_hundredths(margin)}"
    return Section(title, steps, sources(each.inputs))
