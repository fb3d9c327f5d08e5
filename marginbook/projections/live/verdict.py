"""The check before a trade. Wherever it must guess, it errs on the side of no."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from marginbook.domain.basics.errors import MissingDataError, RuleError, UsageError
from marginbook.domain.basics.money import ZERO
from marginbook.domain.facts.firm import CLOSED, REDUCE_ONLY
from marginbook.domain.instruments.margins import margin_set
from marginbook.domain.log.events import TradeRow
from marginbook.domain.log.trading_day import PARTIES, SIGNS
from marginbook.domain.margin.collateral import covers_of
from marginbook.domain.margin.requirement import with_factor
from marginbook.domain.market.account_tree import accounts_on
from marginbook.domain.market.market import Market
from marginbook.projections.live.expiries import after_expiries
from marginbook.projections.live.exposure import Exposure, exposure_of
from marginbook.projections.live.positions import check_restated
from marginbook.projections.live.quotes import QuotesOn
from marginbook.projections.live.uncleared import Uncleared

Order = tuple[dt.date, TradeRow]


@dataclass(frozen=True, slots=True, kw_only=True)
class Verdict:
    """It is true if `ok`. `excess` is by currency, and empty if it cannot be worked out."""

    ok: bool
    reasons: tuple[str, ...] = ()
    excess: dict[str, Decimal] = field(default_factory=dict, hash=False)

    def __bool__(self) -> bool:
        return self.ok


def no(*reasons: str) -> Verdict:
    return Verdict(ok=False, reasons=reasons)


def judge(log: Uncleared, account: str, orders: Sequence[Order], quotes_on: QuotesOn) -> Verdict:
    """`log` counts the orders as done already."""
    try:
        check_restated(log)
        log.check_exercises(account)
        first = min((day for day, _ in orders), default=dt.date.max)
        return _judged(log.market, account, orders, exposure_of(log, account, first, quotes_on))
    except MissingDataError as error:
        return no(*(f"The ledger lacks {missing.what}." for missing in error.missing))
    except (RuleError, UsageError) as error:
        return no(str(error))


def _judged(market: Market, account: str, orders: Sequence[Order], after: Exposure) -> Verdict:
    sides = [
        (row.instrument, SIGNS[side] * row.quantity)
        for _, row in orders
        for side, party in PARTIES.items()
        if getattr(row, party) == account
    ]
    before = dict(after.positions)
    for code, quantity in sides:
        if code in before:
            before[code] -= quantity
    days = {after.day, *(on for on, _ in orders)}
    reasons = list(_against_status(market, account, days, before, after.positions))
    if after.in_doubt and (unknown := list(_unknown(market, after, before))):
        return no(*reasons, *unknown)

    # The account must bear its orders on each day up to the ledger's, and after the expiries.
    cases = [_Case(day, has_expired=False) for day in after.margins]
    cases += [_Case(after.day, has_expired=True)] * bool(after.ending)
    excess: dict[str, Decimal] = {}
    short: dict[str, Decimal] = {}
    for case in cases:
        required = _required(market, account, after, case, after.positions)
        for positions in () if case.has_expired else after.earlier:
            for currency, amount in _required(market, account, after, case, positions).items():
                required[currency] = max(amount, required.get(currency, ZERO))
        left = _least_excess(market, after, case.day, required)
        excess |= {currency: min(n, excess.get(currency, n)) for currency, n in left.items()}
        if lacking := {currency: -amount for currency, amount in left.items() if amount < 0}:
            was = _required(market, account, after, case, before)
            raises_none = all(amount <= was.get(c, ZERO) for c, amount in required.items())
            if after.earlier or not (raises_none and _only_reduce(sides, before)):
                short |= {
                    currency: max(n, short.get(currency, n)) for currency, n in lacking.items()
                }
    reasons += (f"{account} would be {n:,.2f} {c} short." for c, n in short.items())
    return Verdict(ok=not reasons, reasons=tuple(reasons), excess=excess)


class _Case(NamedTuple):
    day: dt.date
    has_expired: bool


def _required(
    market: Market, account: str, exposure: Exposure, case: _Case, positions: Mapping[str, int]
) -> dict[str, Decimal]:
    """The margin of those positions, and what their expiries would cost."""
    quotes = exposure.quotes
    brought: dict[str, Decimal] = {}
    if case.has_expired:
        positions, brought = after_expiries(market, case.day, exposure, positions)
    required = exposure.margins[case.day].required(positions)
    for currency, amount in brought.items():
        required[currency] = required.get(currency, ZERO) - amount
    for code in (
        code for code, size in positions.items() if size < 0 and quotes[code].added_if_short
    ):
        terms, quote = accounts_on(market, case.day).terms(account), quotes[code]
        added = with_factor(terms.margin_factor, -positions[code] * quote.added_if_short)
        required[quote.currency] = required.get(quote.currency, ZERO) + added
    return required


def _against_status(
    market: Market,
    account: str,
    days: set[dt.date],
    before: Mapping[str, int],
    after: Mapping[str, int],
) -> Iterator[str]:
    statuses = {accounts_on(market, day).terms(account).status for day in days}
    if CLOSED in statuses:
        yield f"{account} is closed."
    elif REDUCE_ONLY in statuses:
        for code, now in sorted(after.items()):
            if abs(now) > abs(was := before[code]) or now * was < 0:
                yield f"{account} is reduce-only, and {code} would go from {was} to {now}."


def _unknown(market: Market, after: Exposure, before: Mapping[str, int]) -> Iterator[str]:
    """What is closed needs no margin, but only its margin shows what the orders release."""
    for code, quote in {quote.code: quote for quote in after.in_doubt}.items():
        held = {each.get(code, 0) for each in (after.positions, before, *after.earlier)} - {0}
        if any(margin_set(market, code, after.day, n < 0) is None for n in held):
            yield f"{code} has no known margin."
        if quote.price is None and (held or not quote.takes_margin):
            yield f"{code} has no settlement price yet. Give its price."


def _only_reduce(sides: Sequence[tuple[str, int]], before: Mapping[str, int]) -> bool:
    """Each order must: a purchase and a sale that cancel out could still move any sum of money."""
    sizes = Counter[str]()
    for code, quantity in sides:
        sizes[code] += abs(quantity)
    return bool(sides) and all(
        quantity * before.get(code, 0) < 0 and sizes[code] <= abs(before[code])
        for code, quantity in sides
    )


def _least_excess(
    market: Market, after: Exposure, day: dt.date, required: Mapping[str, Decimal]
) -> dict[str, Decimal]:
    """The lowest from the orders' day on, so that no money is spent before it has come."""
    trading = {currency: -amount for currency, amount in required.items()}
    later: dict[dt.date, dict[str, Decimal]] = {}
    for (due, currency), amount in after.money.items():
        trading.setdefault(currency, ZERO)
        if due <= after.first:
            trading[currency] += amount
        else:
            later.setdefault(due, {})[currency] = amount

    covers = [covers_of(market, day, trading, is_final=False)]
    if not later:
        return {currency: cover.excess for currency, cover in sorted(covers[0].items())}
    for due in sorted(later):
        for currency, amount in later[due].items():
            trading[currency] += amount
        covers.append(covers_of(market, day, trading, is_final=False))
    return {
        currency: min(each[currency].excess if currency in each else ZERO for each in covers)
        for currency in sorted(set().union(*covers))
    }
