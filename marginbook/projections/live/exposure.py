"""What an account holds and must pay, with its orders counted as done.

That is a sum of parts: what it carries of each contract, and each group of its dealings. A check
before each trade asks again and again, so a part is kept until it changes, or its quote does.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from marginbook.domain.basics.calendars import days_from
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.money import ZERO, from_hundredths
from marginbook.domain.facts import Exercise
from marginbook.domain.instruments.instrument import Payment
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.market.market import Market
from marginbook.projections.live.account import current_day, position_on, transfer_premiums
from marginbook.projections.live.commission import commission_on
from marginbook.projections.live.dealings import Dealings, LooseSums
from marginbook.projections.live.order_margin import OrderMargin
from marginbook.projections.live.positions import accrued
from marginbook.projections.live.quotes import Quote, Quotes, QuotesOn
from marginbook.projections.live.tally import Tally
from marginbook.projections.live.uncleared import Move, Uncleared

_AT_ONCE = dt.date.min
_ACCOUNTS_KEPT = 20_000

Money = dict[tuple[dt.date, str], Decimal]  # by the day that it is due, and currency


class Exposure(NamedTuple):
    """`money` is all of the account's, and `positions` are those that take margin, flat ones too.

    They are as of `day`, which the ledger has come to. The orders' `first` day may be earlier, and
    then `earlier` has the positions before each change since.
    """

    first: dt.date
    day: dt.date
    positions: dict[str, int]
    earlier: list[dict[str, int]]
    in_doubt: list[Quote]
    ending: list[str]
    exercises: list[Exercise]  # the account's uncleared rows
    quotes: Quotes
    money: Money
    margins: dict[dt.date, OrderMargin]  # for `first`, `day` and each day between


class _Part(NamedTuple):
    """What one holding of one instrument adds to the account's positions and money."""

    quote: Quote
    position: int
    money: Money


@dataclass(slots=True)
class _Sums:
    """Parts added up. `later` has the changes of position after `first`, the orders' first day."""

    first: dt.date
    money: Money
    later: list[Move]
    positions: dict[str, int] = field(default_factory=dict)
    in_doubt: list[Quote] = field(default_factory=list)
    ending: set[str] = field(default_factory=set)

    def copy(self) -> "_Sums":
        return _Sums(
            self.first,
            self.money.copy(),
            self.later.copy(),
            self.positions.copy(),
            self.in_doubt.copy(),
            self.ending.copy(),
        )

    def add(self, parts: Iterable[_Part], on: dt.date) -> None:
        positions, money, is_later = self.positions, self.money, on > self.first
        for quote, position, its_money in parts:
            code = quote.code
            if quote.takes_margin:
                positions[code] = positions.get(code, 0) + position
            if quote.is_in_doubt:
                self.in_doubt.append(quote)
            if quote.ends:
                self.ending.add(code)
            if is_later:
                self.later.append(Move(code, on, position))
            for key, amount in its_money.items():
                money[key] += amount


class _Day(NamedTuple):
    """The state's day, and the contracts that the account has by then with no trade."""

    date: dt.date
    carried: list[str]
    moves: list[Move]


def exposure_of(log: Uncleared, account: str, first: dt.date, quotes_on: QuotesOn) -> Exposure:
    """It raises for want of a price or of another fact."""
    if log.entries(Exercise, account):  # what they do depends on its trades, so nothing is kept
        return _Account(log, account).exposure(log, first, quotes_on)
    accounts = log.remember(_accounts)
    if account not in accounts:
        if len(accounts) >= _ACCOUNTS_KEPT:
            accounts.clear()
        accounts[account] = _Account(log, account)
    return accounts[account].exposure(log, first, quotes_on)


def _accounts(_: Market) -> dict[str, "_Account"]:
    """They last until a fact other than a trade is recorded."""
    return {}


class _Account:
    def __init__(self, log: Uncleared, name: str) -> None:
        self._name, self._exercises = name, log.entries(Exercise, name)
        self._money: Money = defaultdict(Decimal)
        book = log.cleared()
        for _, currency, balance in book.rows("balances", name):
            self._money[_AT_ONCE, currency] += from_hundredths(balance)
        for due, currency, amount in book.rows("unsettled", name):
            self._money[due, currency] += from_hundredths(amount)
        for due, currency, cash in (*log.cash(name), *transfer_premiums(log, name)):
            self._money[due, currency] += cash
        # By the last day with a trade, which orders can move.
        self._days: dict[dt.date | None, _Day] = {}
        self._margins: dict[dt.date, OrderMargin] = {}
        self._carried: dict[str, _Part] = {}

    def exposure(self, log: Uncleared, first: dt.date, quotes_on: QuotesOn) -> Exposure:
        day, carried, moves = self._day(log)
        first = min(first, day)
        quotes = quotes_on(first, day)
        if self._name not in quotes.valued:
            later = [move for move in moves if move.date > first]
            recorded = _Sums(first, self._money.copy(), later)
            recorded.add((self._carried_part(log, quotes[code], day) for code in carried), first)
            for on, tally in log.recorded():
                recorded.add(self._traded_parts(log, quotes, on, tally), on)
            quotes.valued[self._name] = recorded
        sums: _Sums = quotes.valued[self._name].copy()
        for on, orders in log.orders.items():
            sums.add(self._traded_parts(log, quotes, on, orders), on)

        return Exposure(
            first=first,
            day=day,
            positions=sums.positions,
            earlier=list(_before_each(sums.later, sums.positions)),
            in_doubt=sums.in_doubt,
            ending=sorted(sums.ending),
            exercises=self._exercises,
            quotes=quotes,
            money=sums.money,
            margins={each: self._margin(log, each) for each in days_from(first, day)},
        )

    def _traded_parts(
        self, log: Uncleared, quotes: Quotes, on: dt.date, tally: Tally | LooseSums
    ) -> Iterator[_Part]:
        for code, dealings in tally.dealings_of(self._name):
            quote, part = quotes[code], dealings.valued
            if not (part and part.quote is quote):
                part = dealings.valued = _part(log, self._name, quote, on, dealings)
            yield part

    def _margin(self, log: Uncleared, day: dt.date) -> OrderMargin:
        if day not in self._margins:
            self._margins[day] = OrderMargin(log, self._name, day)
        return self._margins[day]

    def _day(self, log: Uncleared) -> _Day:
        if (traded := log.last_traded()) not in self._days:
            codes = set(log.cleared().positions(self._name))
            if (day := current_day(log, self._name, codes, None)) is None:
                raise RuleError("The ledger has come to no day yet", "Give an order")
            moves = log.transfers(self._name, day) + log.openings(self._name, day)
            carried = sorted(codes.union(move.instrument for move in moves))
            self._days[traded] = _Day(day, carried, moves)
        return self._days[traded]

    def _carried_part(self, log: Uncleared, quote: Quote, day: dt.date) -> _Part:
        part = self._carried.get(quote.code)
        if not (part and part.quote is quote):
            live = position_on(log.without_trades(), self._name, quote.code, quote.price, day)
            part = _Part(quote, live.position, {(_AT_ONCE, live.currency): live.vm})
            self._carried[quote.code] = part
        return part


def _before_each(moves: list[Move], positions: dict[str, int]) -> Iterator[dict[str, int]]:
    """The positions on the eve of each day that has moves."""
    for day in {move.date for move in moves}:
        before = dict(positions)
        for move in moves:
            if move.date >= day and move.instrument in before:
                before[move.instrument] -= move.quantity
        yield before


def _part(log: Uncleared, account: str, quote: Quote, on: dt.date, dealings: Dealings) -> _Part:
    market, code, holding = log.market, quote.code, dealings.holding
    payments = list(holding.payments(market, on))
    for named, fee in holding.fees.items():
        payments.append(Payment(on, named or instrument_of(market, code).fee_currency(on), -fee))
    if quote.valuation is None:
        vm = ZERO
    elif on >= quote.day:  # no uncleared day lies between
        vm = holding.vm(quote.valuation)
    else:
        vm = accrued(log, code, [(on, holding)], quote.valuation, quote.day)
    net = vm - commission_on(log, account, code, on, dealings)
    money: Money = {(on, quote.currency): net}
    for due, currency, amount in payments:
        money[due, currency] = money.get((due, currency), ZERO) + amount
    return _Part(quote, holding.position, money)
