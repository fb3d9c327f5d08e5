"""The working of the postings that are not VM or FX: openings, cash, fees and collateral."""

from collections.abc import Iterator
from decimal import Decimal

from marginbook.domain.basics.money import from_hundredths, to_hundredths
from marginbook.domain.facts import Cash, OpeningBalance
from marginbook.domain.log.events import Seal
from marginbook.domain.log.fact_sheet import monthly_stream
from marginbook.domain.log.reopening import SealReversed
from marginbook.domain.postings import MARGIN, VARIATION_MARGIN, Posting
from marginbook.projections.explanations.explanation import Section
from marginbook.projections.explanations.holding import fees_paid
from marginbook.projections.explanations.margin import requirement_sections
from marginbook.projections.explanations.parts import TRADES_SHOWN, sources, trade_source
from marginbook.projections.reports.futures import vm_of
from marginbook.projections.reports.registers import balances_after
from marginbook.projections.view import View


def original_of(view: View, seal: Seal, entry: int) -> tuple[Seal, int]:
    """The posting itself, or the one that a reopening books again the other way."""
    if not isinstance(seal.event, SealReversed):
        return seal, entry
    record, original = view.journal.clearing(), seal.event.seal
    shift = record.first_entries[original] - record.first_entries[seal.event_number]
    return record.seals[original], entry + shift


def opening_sections(view: View, seal: Seal, posting: Posting) -> Iterator[Section]:
    (account,), currency = posting.members, posting.currency
    sheet = view.journal.sheet(monthly_stream(OpeningBalance, seal.event.day))
    versions = sheet.versions((account, currency), seal.event_number)
    steps = tuple(
        f"{_fate(v.cancelled)}: {v.fact.balance:.2f} {currency} for {account} on {v.fact.date}"
        for v in versions
    )
    yield Section("Opening balance", steps, sources(versions))


def cash_sections(view: View, seal: Seal, posting: Posting) -> Iterator[Section]:
    """Each version of the row behind it. Several sources may have used its id."""
    day, members = seal.event.day, set(posting.members)
    transfer_id, sheet = posting.transfer_id, view.journal.sheet(monthly_stream(Cash, day))
    rows = (
        row.fact
        for at in (seal.event_number, seal.event.replaces or 0)
        for row in sheet.having(transfer_id, at)
    )
    fitting = {
        cash.key: cash.source
        for cash in rows
        if (cash.date, cash.currency, set(cash.legs())) == (day, posting.currency, members)
        and (seal.event.adjusted_on or abs(to_hundredths(cash.amount)) == posting.hundredths)
    }
    for key, source in fitting.items():
        versions = sheet.versions(key, seal.event_number)
        steps = tuple(f"{_fate(v.cancelled)}: {_cash_in_words(v.fact)}" for v in versions)
        title = f"Transfer {transfer_id}" + f" of {source}" * bool(source)
        yield Section(title, steps, sources(versions))


def _fate(cancelled: bool) -> str:
    return "cancelled" if cancelled else "recorded"


def _cash_in_words(cash: Cash) -> str:
    words = f"{cash.amount:.2f} {cash.currency} for {cash.account} on {cash.date}"
    words += f", against {cash.counter_account}" if cash.counter_account else ""
    return words + (f" ({cash.memo})" if cash.memo else "")


def fee_sections(view: View, seal: Seal, posting: Posting) -> Iterator[Section]:
    (account,), code, currency = posting.members, posting.instrument, posting.currency
    assert code
    day = seal.event.day
    sides = fees_paid(view.market_at(seal), day, code, account, currency)
    fees = [(trade, side, fee) for trade, side, fee in sides if fee]
    for trade, side, fee in fees[:TRADES_SHOWN]:
        title = f"Trade {trade['trade_id']}: {side} {trade['quantity']} {code}"
        step = f"its row gives a {'rebate' if fee < 0 else 'fee'} of {abs(fee):.2f} {currency}"
        yield Section(title, (step,), (trade_source(view, day, trade),))
    total = sum(fee for _, _, fee in fees)
    unlisted = f"; the first {TRADES_SHOWN} of {len(fees):,} are shown" * (len(fees) > TRADES_SHOWN)
    yield Section("Result", (f"the day's fees in {code}: {total:.2f} {currency}{unlisted}",))


def collateral_sections(view: View, seal: Seal, posting: Posting) -> Iterator[Section]:
    """`view` is of the posting's account."""
    day, currency = seal.event.day, posting.currency
    yield from requirement_sections(view, seal, currency)
    start = _margin_register(view, view.clearing.before(day), currency)
    requirement = _margin_register(view, seal, currency)
    vm = (figure.hundredths for figure in vm_of(view, seal) if figure.currency == currency)
    paid = from_hundredths(-sum(n for n in vm if VARIATION_MARGIN.register_for(n) == MARGIN))
    short = requirement - (start - paid)
    move = f"takes {short} from" if short >= 0 else f"releases {-short} to"
    steps = (
        f"the margin register held {start} and paid {paid} of VM, which left {start - paid}",
        f"the requirement is {requirement}, so it {move} trading",
    )
    yield Section("Result", steps)


def _margin_register(view: View, seal: Seal | None, currency: str) -> Decimal:
    rows = (row for row in balances_after(view, seal) if row.register == MARGIN)
    return from_hundredths(sum(row.hundredths for row in rows if row.currency == currency))
