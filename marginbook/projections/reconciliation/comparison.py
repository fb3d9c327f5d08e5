"""One day's figures, as the statement and the ledger have them, and where they differ."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.money import ZERO, from_hundredths
from marginbook.domain.clearing.steps.fees import fees_of
from marginbook.domain.facts import BalanceLine, StatementLine
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.log.events import Seal
from marginbook.domain.market.account_tree import AccountTree, accounts_on
from marginbook.domain.postings import MARGIN as MARGIN_REGISTER
from marginbook.domain.postings import NON_MEMBERS
from marginbook.projections.reports.futures import positions_after, vm_of
from marginbook.projections.reports.registers import balances_after
from marginbook.projections.view import View

Key = tuple[str, str]  # an account, and an instrument or a currency
Figures = dict[str, Decimal]  # by name. A figure that is left out is not compared

HOLDING, FEE, BALANCE, MARGIN = ("position", "vm"), ("fee",), ("balance",), ("margin",)
VM = ("vm",)


@dataclass(eq=False, slots=True)
class Pair:
    """Some figures of one account on one day. A side that has no such row is None."""

    day: dt.date
    account: str
    instrument: str | None
    currency: str | None
    names: tuple[str, ...]  # those that are compared
    ours: Figures | None
    theirs: Figures | None
    cleared: bool
    explanation: str | None = None

    def our(self, name: str) -> Decimal:
        return (self.ours or {}).get(name, ZERO)

    def their(self, name: str) -> Decimal:
        return (self.theirs or {}).get(name, ZERO)

    def difference(self, name: str) -> Decimal:
        return self.our(name) - self.their(name)

    @property
    def differing(self) -> list[str]:
        return [name for name in self.names if self.difference(name)]

    @property
    def is_whole_vm(self) -> bool:
        """Whether it is an account's VM in all the contracts of a currency."""
        return self.instrument is None and self.names == VM

    @property
    def is_break(self) -> bool:
        """Even zeros cannot agree with a day that is not cleared."""
        return bool(self.differing) or not self.cleared

    def fits(self, **figures: Decimal | int) -> bool:
        """Whether these figures are the statement's, as far as it gives them."""
        return all(figures[name] == self.their(name) for name in self.names)


@dataclass(slots=True)
class LedgerSide:
    """The ledger's side of one day. `currencies` are those of its figures of money."""

    figures: dict[Key, Figures]
    currencies: dict[Key, str]


def compare_day(
    view: View, day: dt.date, lines: Sequence[StatementLine | BalanceLine], ignored: set[str]
) -> list[Pair]:
    """`ignored` gathers what the ledger has and the statement cannot speak of."""
    holdings = {(s.account, s.instrument): s for s in lines if isinstance(s, StatementLine)}
    money = {(s.account, s.currency): s for s in lines if isinstance(s, BalanceLine)}
    cleared = day <= (view.clearing.cleared_through or dt.date.min)
    seal, last = view.clearing.days.get(day), view.clearing.through(day) if cleared else None
    tree, pairs = accounts_on(view.market, day), list[Pair]()
    members = replace(view, account=None) if view.account and tree.is_group(view.account) else view
    if given := _given(holdings, HOLDING):
        book = holdings_in(members, seal)
        if last and holdings.keys() - book.figures.keys():
            _add_resting(members, last, book, holdings, tree)
        pairs += _pairs(view, day, given, book, holdings, cleared)
    if given := _given(holdings, FEE):
        pairs += _pairs(view, day, given, _fees(members, seal, ignored), holdings, cleared)
    if stated := {currency for (_, currency), line in money.items() if line.vm is not None}:
        book = _only_in(stated, whole_vm_in(members, seal), "VM", ignored)
        pairs += _pairs(view, day, VM, book, money, cleared)
    if stated := {key[1] for key, s in money.items() if (s.balance, s.margin) != (None, None)}:
        book = _only_in(stated, money_in(members, last), "money", ignored)
        for names in (BALANCE, MARGIN):
            if _given(money, names):
                pairs += _pairs(view, day, names, book, money, cleared)
    return pairs


def _only_in(currencies: set[str], book: LedgerSide, what: str, ignored: set[str]) -> LedgerSide:
    for key in [key for key in book.figures if key[1] not in currencies]:
        ignored.add(f"the ledger's {what} in {key[1]}, on days when the statement has none")
        del book.figures[key]
    return book


def holdings_in(view: View, seal: Seal | None) -> LedgerSide:
    book = LedgerSide({}, {})
    for _, account, code, position, vm, currency in vm_of(view, seal) if seal else ():
        book.figures[account, code] = {"position": Decimal(position), "vm": from_hundredths(vm)}
        book.currencies[account, code] = currency
    return book


def whole_vm_in(view: View, seal: Seal | None) -> LedgerSide:
    figures: dict[Key, Figures] = {}
    for _, account, _, _, vm, currency in vm_of(view, seal) if seal else ():
        figures.setdefault((account, currency), {"vm": ZERO})["vm"] += from_hundredths(vm)
    return LedgerSide(figures, {key: key[1] for key in figures})


def money_in(view: View, seal: Seal | None) -> LedgerSide:
    figures: dict[Key, Figures] = {}
    for account, register, currency, hundredths in balances_after(view, seal):
        if account not in NON_MEMBERS:
            sums = figures.setdefault((account, currency), {"balance": ZERO, "margin": ZERO})
            sums["balance"] += from_hundredths(hundredths)
            if register == MARGIN_REGISTER:
                sums["margin"] = from_hundredths(hundredths)
    return LedgerSide(figures, {key: key[1] for key in figures})


def fees_in(view: View, seal: Seal | None) -> dict[Key, Figures]:
    """The day's fees, from the trades, since a restatement posts only a net adjustment."""
    fees: dict[Key, Figures] = defaultdict(dict)
    if seal:
        charged = fees_of(view.market_at(seal), seal.event.day)
        for account, code, currency, hundredths in charged.iter_rows():
            if view.account in (None, account):
                fees[account, code][currency] = from_hundredths(hundredths)
    return fees


def _fees(view: View, seal: Seal | None, ignored: set[str]) -> LedgerSide:
    book = LedgerSide({}, {})
    for key, paid in fees_in(view, seal).items():
        currency = min(paid)
        if seal and len(paid) > 1:
            usual = instrument_of(view.market, key[1]).fee_currency(seal.event.day)
            currency = usual if usual in paid else currency
            ignored.add(f"the ledger's fees on {key[1]} that are not in {currency}")
        book.figures[key], book.currencies[key] = {"fee": paid[currency]}, currency
    return book


def _add_resting(
    view: View, last: Seal, book: LedgerSide, stated: Mapping[Key, object], tree: AccountTree
) -> None:
    """On a day when its exchange is closed, a position stands and has no VM."""
    for account, code, position, _, currency in positions_after(view, last):
        is_stated = any((name, code) in stated for name in (account, *tree.above(account)))
        if is_stated and (key := (account, code)) not in book.figures:
            book.figures[key] = {"position": Decimal(position), "vm": ZERO}
            book.currencies[key] = currency


def _with_groups(book: LedgerSide, tree: AccountTree, stated: set[str]) -> LedgerSide:
    """A group that is stated has the sums of its accounts, and stands for those that are not."""
    summed = LedgerSide({}, {})
    for key, figures in book.figures.items():
        account, subject = key
        groups = [group for group in tree.above(account) if group in stated]
        for name in groups if groups and account not in stated else [account, *groups]:
            sums = summed.figures.setdefault((name, subject), {})
            sums |= {figure: sums.get(figure, 0) + amount for figure, amount in figures.items()}
            summed.currencies[name, subject] = book.currencies[key]
    return summed


def _given(lines: Mapping[Key, object], names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(n for n in names if any(getattr(line, n) is not None for line in lines.values()))


def _pairs(
    view: View,
    day: dt.date,
    names: tuple[str, ...],
    book: LedgerSide,
    lines: Mapping[Key, object],
    cleared: bool,
) -> Iterator[Pair]:
    of_money = any(isinstance(line, BalanceLine) for line in lines.values())
    tree, accounts = accounts_on(view.market, day), {account for account, _ in lines}
    if any(map(tree.is_group, accounts)):
        book = _with_groups(book, tree, accounts)
    for key in sorted(book.figures.keys() | lines.keys()):
        account, subject = key
        stated = {name: getattr(lines.get(key), name, None) for name in names}
        theirs = {name: Decimal(value) for name, value in stated.items() if value is not None}
        if (theirs or key in book.figures) and view.account in (None, account):
            currency = book.currencies.get(key) or (subject if of_money else None)
            yield Pair(
                day=day,
                account=account,
                instrument=None if of_money else subject,
                currency=currency or _currency(view, subject, day),
                names=tuple(theirs or names),
                ours=book.figures.get(key),
                theirs=theirs or None,
                cleared=cleared,
            )


def _currency(view: View, code: str, day: dt.date) -> str | None:
    """The currency of a figure that only the statement has, if the ledger knows the instrument."""
    try:
        return instrument_of(view.market, code).fee_currency(day)
    except RuleError:
        return None
