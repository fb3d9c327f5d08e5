"""An account's whole state before the day is cleared, for a check before a trade."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

from marginbook.domain.basics.calendars import ONE_DAY
from marginbook.domain.basics.errors import UsageError
from marginbook.domain.basics.money import ZERO, from_hundredths
from marginbook.domain.instruments.futures.contracts import contract_on, find_contract
from marginbook.domain.instruments.futures.settlement import (
    last_known_price,
    previous_price,
    price_in_force,
    settle,
)
from marginbook.domain.instruments.fx.deals import FX_CALENDAR
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.instruments.margins import value_added
from marginbook.domain.instruments.options.premium import premium_of
from marginbook.domain.margin.legs import charge_of, legs_of
from marginbook.domain.market.derived import if_known
from marginbook.domain.market.market import Market
from marginbook.projections.live.positions import (
    ALL,
    check_restated,
    indicative_vm,
    live_position,
    valuation_day,
)
from marginbook.projections.live.stated_margin import required_margins
from marginbook.projections.live.uncleared import Uncleared


@dataclass(frozen=True, slots=True, kw_only=True)
class LivePosition:
    """`price` is the one given, else the last settlement price. A flat one may have none."""

    instrument: str
    position: int
    price: Decimal | None
    price_is_given: bool
    vm: Decimal
    initial_margin: Decimal
    currency: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Funds:
    """free = balance + cash + vm + fx − fees − required_margin. It counts no other currency.

    `balance` is both registers as last cleared. The next four are what has come since, up to the
    state's date. `later` is the cash and FX that fall due after it, and is not in `free`. Options'
    premiums count as cash.
    """

    currency: str
    balance: Decimal
    cash: Decimal
    vm: Decimal
    fx: Decimal
    fees: Decimal
    required_margin: Decimal
    free: Decimal
    later: Decimal


@dataclass(frozen=True, slots=True, kw_only=True)
class AccountState:
    """`positions` is by contract, and `funds` by currency. It was read at event `known_at`."""

    account: str
    date: dt.date | None
    positions: dict[str, LivePosition]
    funds: dict[str, Funds]
    known_at: int


def account_state(
    log: Uncleared, account: str, prices: Mapping[str, Decimal], on: dt.date | None, known_at: int
) -> AccountState:
    check_restated(log)
    codes = {code for _, tally in log.tallies() for code in tally.codes(account)}
    codes.update(log.cleared().positions(account))
    day = current_day(log, account, codes, on)
    positions = {
        code: position_on(log, account, code, prices.get(code), day or ALL)
        for code in _futures(log, account, codes, day or ALL)
    }
    return AccountState(
        account=account,
        date=day,
        positions=positions,
        funds=_funds(log, account, codes, positions, day or ALL),
        known_at=known_at,
    )


def _futures(log: Uncleared, account: str, codes: set[str], through: dt.date) -> list[str]:
    moves = log.transfers(account, through) + log.openings(account, through)
    named = codes | {move.instrument for move in moves}
    return sorted(code for code in named if log.remember(find_contract, code))


def current_day(
    log: Uncleared, account: str, codes: set[str], given: dt.date | None
) -> dt.date | None:
    """The state's day: None for a ledger that has had no trade and no clearing."""
    traded = log.last_traded()
    if given is None:
        next_day = log.remember(_next_day, log.first) if log.clearing.days else None
        begun = max(filter(None, (next_day, traded, _last_priced(log, account))), default=None)
        futures = _futures(log, account, codes, begun or ALL)
        valued = (valuation_day(log, account, code, begun or ALL) for code in futures)
        return max(filter(None, (begun, *valued)), default=None)
    if given < (least := max(log.first, traded or log.first)):
        message = (
            f"The ledger has come to {least}, so its live state is of that day or a later one."
        )
        raise UsageError(message, argument="date")
    return given


def _last_priced(log: Uncleared, account: str) -> dt.date | None:
    """An opening or a transfer shows that its day has come only once it has its price."""
    kinds = (price_in_force, log.openings), (previous_price, log.transfers)
    days = (
        move.date
        for price, moves in kinds
        for move in moves(account, ALL)
        if if_known(price, log.market, move.instrument, move.date) or move.price is not None
    )
    return max(days, default=None)


def _next_day(market: Market, first: dt.date) -> dt.date:
    """By MOEX's calendar, unless none of the ledger's instruments trades there."""
    contracts = (find_contract(market, code) for code in market.codes())
    names = {contract.terms.calendar if contract else FX_CALENDAR for contract in contracts}
    if FX_CALENDAR in names or not names:
        names = {FX_CALENDAR}
    return min(market.calendar(name).on_or_after(first) for name in names)


def position_on(
    log: Uncleared, account: str, code: str, given: Decimal | None, day: dt.date
) -> LivePosition:
    """What is dated after `day` has not happened: contracts that are to leave still take margin."""
    its_day = valuation_day(log, account, code, day)
    valued_on = log.remember(last_vm_day, code, its_day, day)
    is_open = log.remember(takes_margin, code, day)
    held = live_position(log, account, code, day)
    price = given if given is not None else last_price(log, code, valued_on)
    if price is None and held:
        message = f"{account} holds {code}, which has no settlement price yet. Give its price."
        raise UsageError(message, argument="prices")
    # What is flat is worth the same at any price, but for the rounding.
    live = indicative_vm(log, account, code, ZERO if price is None else price, valued_on, day)
    margin = ZERO + charge_of(log.market, code, day, held < 0).each if is_open else ZERO
    if is_open and held < 0:
        margin += value_added(log.market, code, day, price)
    return LivePosition(
        instrument=code,
        position=held,
        price=price,
        price_is_given=given is not None,
        vm=live.vm,
        initial_margin=abs(held) * margin,
        currency=live.currency,
    )


def last_vm_day(market: Market, code: str, its_day: dt.date, day: dt.date) -> dt.date:
    """The day of the contract's last VM by `day`."""
    contract = contract_on(market, code, day)
    execution_day = contract.dates().execution_day
    last = execution_day if execution_day <= day else contract.calendar.before(day + ONE_DAY)
    return max(its_day, last)


def takes_margin(market: Market, code: str, day: dt.date) -> bool:
    """Whether the contract still takes margin during `day`."""
    return contract_on(market, code, day).dates().execution_day >= day


def last_price(log: Uncleared, code: str, day: dt.date) -> Decimal | None:
    contract = log.contract(code, day)
    if contract.terms.final_price == "weighted-mean":  # it can follow from the day's trades
        return _price_by(log.market, code, day)
    return log.remember(_price_by, code, day)


def _price_by(market: Market, code: str, day: dt.date) -> Decimal | None:
    contract = contract_on(market, code, day)
    # An option closes at 0, but only together with what its exercise brings.
    is_expiring = contract.option and contract.dates().execution_day <= day
    known = None if is_expiring else if_known(settle, market, contract, day)
    price = known.price if known else last_known_price(market, contract, day)
    return price.value if price else None


def _funds(
    log: Uncleared, account: str, codes: set[str], held: Mapping[str, LivePosition], day: dt.date
) -> dict[str, Funds]:
    names = "balance", "cash", "vm", "fx", "fees", "required_margin", "later"
    sums: dict[str, dict[str, Decimal]] = defaultdict(lambda: dict.fromkeys(names, ZERO))
    for _, currency, balance in log.cleared().rows("balances", account):
        sums[currency]["balance"] += from_hundredths(balance)
    for name, due, currency, amount in _payments(log, account, codes):
        sums[currency][name if due <= day else "later"] += amount
    for position in held.values():
        sums[position.currency]["vm"] += position.vm
    margins = {position.currency: ZERO for position in held.values()}
    unexecuted = {c: p.position for c, p in held.items() if log.remember(takes_margin, c, day)}
    for leg in legs_of(log.market, day, unexecuted):
        margins[leg.currency] += leg.amount
    for code, short in ((code, held[code]) for code, size in unexecuted.items() if size < 0):
        margins[short.currency] -= short.position * value_added(log.market, code, day, short.price)
    still_held = [code for code, position in held.items() if position.position]
    for currency, margin in required_margins(log, account, still_held, margins, day).items():
        sums[currency]["required_margin"] = margin
    return {
        currency: Funds(currency=currency, free=_free(**money), **money)
        for currency, money in sorted(sums.items())
    }


def _free(fees: Decimal, required_margin: Decimal, later: Decimal, **money: Decimal) -> Decimal:
    return sum(money.values(), ZERO) - fees - required_margin


def transfer_premiums(log: Uncleared, account: str) -> Iterator[tuple[dt.date, str, Decimal]]:
    for code, day, quantity, price in log.transfers(account, ALL):
        if price and (contract := log.contract(code, day)).pays_premium:
            yield day, contract.terms.currency, -quantity * premium_of(log.market, code, day, price)


def _payments(
    log: Uncleared, account: str, codes: set[str]
) -> Iterator[tuple[str, dt.date, str, Decimal]]:
    """The field of Funds, the day, the currency and the amount of each."""
    for payment in (*log.cash(account), *transfer_premiums(log, account)):
        yield "cash", *payment
    for due, currency, amount in log.cleared().rows("unsettled", account):
        yield "fx", due, currency, from_hundredths(amount)
    for day, tally in log.tallies():
        for code in codes:
            for holding in tally.holdings(account, code):
                for payment in holding.payments(log.market, day):
                    yield "cash" if log.remember(find_contract, code) else "fx", *payment
                for named, fee in holding.fees.items():
                    currency = named or instrument_of(log.market, code).fee_currency(day)
                    yield "fees", day, currency, fee
