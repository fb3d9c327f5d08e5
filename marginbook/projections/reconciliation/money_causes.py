"""Each single change that gives a statement's fee, balance, margin or whole VM exactly."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cached_property

from marginbook.domain.basics.money import ZERO
from marginbook.domain.clearing.steps.cash import kind_of_cash
from marginbook.domain.facts import Cash, MarginRequirement
from marginbook.domain.log.events import Seal
from marginbook.domain.margin.legs import offsets_on
from marginbook.domain.postings import FEE
from marginbook.projections.explanations.holding import fees_paid
from marginbook.projections.reconciliation.causes import Cause, habit
from marginbook.projections.reconciliation.comparison import (
    BALANCE,
    Figures,
    Key,
    Pair,
    fees_in,
    holdings_in,
)
from marginbook.projections.view import View

_Purse = tuple[str, str | None]  # an account and a currency
_VERDICTS = {1: "missing from", -1: "doubled in", 2: "flipped in"}


def fee_causes(view: View, seal: Seal, pair: Pair) -> Iterator[Cause]:
    yield from _flipped(pair, "fee")
    if not (pair.our("fee") and pair.their("fee")):
        yield habit(f"the fee is missing from the {'statement' if pair.our('fee') else 'ledger'}")
        return
    code = pair.instrument or ""
    sides = fees_paid(view.market_at(seal), pair.day, code, pair.account, pair.currency)
    fees = [(trade["trade_id"], fee) for trade, _, fee in sides]
    for trade_id, fee in fees:
        for times, verdict in _VERDICTS.items():
            if times * fee == pair.difference("fee"):
                yield Cause(f"the fee of trade {trade_id} is {verdict} the statement")
    free = [trade_id for trade_id, fee in fees if not fee]
    if len(free) == 1 and pair.difference("fee") < 0:
        yield Cause(f"the fee of trade {free[0]} is missing from the ledger")


def margin_causes(view: View, pair: Pair) -> Iterator[Cause]:
    rows = view.market.entries(MarginRequirement, pair.day)
    stated = {(row.fact.account, row.fact.currency) for row in rows}
    if flipped := list(_flipped(pair, "margin")):
        yield from flipped
    elif pair.theirs and (pair.account, pair.currency) not in stated:
        how = ", less its offsets" if offsets_on(view.market, pair.day) else ""
        yield Cause(f"the ledger has no margins row for this day, and adds up initial margins{how}")


class BalanceCauses:
    """A balance carries its old differences along, so what is explained is the change."""

    def __init__(self, view: View, pairs: Sequence[Pair]) -> None:
        self._view = view
        self._before: dict[Pair, Pair] = {}
        self._since: dict[Pair, dt.date] = {}
        # What the breaks in VM and fees since a purse's last balance add to its difference.
        self._booked: dict[Pair, Decimal] = {}
        self._by_change: dict[object, Pair] = {}
        self._fees: dict[dt.date, dict[Key, Figures]] = {}
        last: dict[_Purse, Pair] = {}
        booked: dict[_Purse, Decimal] = defaultdict(Decimal)
        # What the day's breaks in single contracts come to. The whole VM must not add them again.
        self._of_contracts: dict[tuple[dt.date, _Purse], Decimal] = defaultdict(Decimal)
        for pair in pairs:
            purse = pair.account, pair.currency
            if pair.is_whole_vm:
                booked[purse] += pair.difference("vm") - self._of_contracts[pair.day, purse]
                continue
            if pair.names != BALANCE:
                vm = pair.difference("vm") if "vm" in pair.names else ZERO
                self._of_contracts[pair.day, purse] += vm
                booked[purse] += vm
                booked[purse] -= pair.difference("fee")
                continue
            if purse in last:
                self._before[pair] = last[purse]
            self._booked[pair] = booked.pop(purse, ZERO)
            change, last[purse] = self._change(pair), pair
            earlier = self._before.get(pair)
            self._since[pair] = self._since[earlier] if earlier and not change else pair.day
            self._by_change[pair.day, pair.currency, change] = pair

    def of(self, pair: Pair) -> list[Cause]:
        change = self._change(pair)
        if pair.theirs is None:
            return [Cause("only the ledger has this balance")]
        if causes := list(self._of_the_whole(pair)):
            return causes
        if not change:
            return [Cause(f"the same difference as on {self._since[pair]}")]
        if change == self._booked[pair]:
            return [Cause("it follows from the breaks in VM and fees")]
        if causes := list(self._of_the_change(pair, change)):
            return causes
        rest = change - self._booked[pair]
        what = "a fee or a withdrawal" if rest > 0 else "a deposit or a rebate"
        return [
            Cause(f"nothing recorded fits: {what} of {abs(rest)} may be missing from the ledger")
        ]

    def of_vm(self, pair: Pair) -> Iterator[Cause]:
        """The causes of a break in an account's whole VM."""
        yield from _flipped(pair, "vm", "VM")
        if pair.difference("vm") == self._of_contracts[pair.day, (pair.account, pair.currency)]:
            yield habit("it follows from the breaks in the VM of its contracts")
        if pair.difference("vm") == self._accrued(pair)[1]:
            yield habit("the statement's VM is net of the day's fees")

    def _change(self, pair: Pair) -> Decimal:
        before = self._before.get(pair)
        return pair.difference("balance") - (before.difference("balance") if before else 0)

    def _of_the_whole(self, pair: Pair) -> Iterator[Cause]:
        yield from _flipped(pair, "balance")
        vm, fees = self._accrued(pair)
        for text, amount in {
            "the statement leaves out the margin register": pair.our("margin"),
            "the statement does not have the day's VM and fees yet": vm - fees if vm else None,
            "the day's fees are missing from the statement": -fees,
        }.items():
            if amount == pair.difference("balance"):
                yield habit(text)

    def _of_the_change(self, pair: Pair, change: Decimal) -> Iterator[Cause]:
        before = self._before.get(pair)
        for cash, amount in self._cash.get((pair.account, pair.currency), ()):
            if (before.day if before else dt.date.min) < cash.date <= pair.day:
                name = "fee" if kind_of_cash(cash) is FEE else "cash transfer"
                for times, verdict in _VERDICTS.items():
                    if times * amount == change - self._booked[pair]:
                        yield habit(f"{name} {cash.transfer_id} is {verdict} the statement")
        if other := self._by_change.get((pair.day, pair.currency, -change)):
            payer, payee = (pair, other) if change > 0 else (other, pair)
            yield Cause(
                f"a cash transfer of {abs(change)} from {payer.account} to {payee.account} "
                "is missing from the ledger"
            )

    def _accrued(self, pair: Pair) -> tuple[Decimal, Decimal]:
        """The account's VM and fees of the day, in the pair's currency."""
        view = self._view
        seal = view.clearing.days.get(pair.day)
        book = holdings_in(replace(view, account=pair.account), seal)
        if pair.day not in self._fees:
            self._fees[pair.day] = fees_in(view, seal)
        vm = (f["vm"] for key, f in book.figures.items() if book.currencies[key] == pair.currency)
        charged = (paid for key, paid in self._fees[pair.day].items() if key[0] == pair.account)
        fees = (paid.get(pair.currency or "", ZERO) for paid in charged)
        return sum(vm, ZERO), sum(fees, ZERO)

    @cached_property
    def _cash(self) -> dict[_Purse, list[tuple[Cash, Decimal]]]:
        cash: dict[_Purse, list[tuple[Cash, Decimal]]] = defaultdict(list)
        for transfer in (row.fact for row in self._view.market.all_entries(Cash)):
            for account, amount in transfer.legs().items():
                cash[account, transfer.currency].append((transfer, amount))
        return cash


def _flipped(pair: Pair, name: str, word: str | None = None) -> Iterator[Cause]:
    if pair.our(name) == -pair.their(name):
        yield habit(f"the sign of the {word or name} is flipped in the statement")
