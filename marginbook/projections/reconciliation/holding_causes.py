"""Each single change that gives a statement's position and VM exactly."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from marginbook.domain.basics.money import plain, rounded
from marginbook.domain.instruments.futures.marks import Mark
from marginbook.domain.instruments.futures.settlement import previous_price
from marginbook.domain.log.events import Seal
from marginbook.domain.market.derived import if_known
from marginbook.domain.market.market import Market
from marginbook.infrastructure.builtin import builtin_year
from marginbook.projections.explanations.holding import (
    Line,
    account_trades,
    day_lines,
    mark_of,
    total_vm,
)
from marginbook.projections.reconciliation.causes import Cause, habit
from marginbook.projections.reconciliation.comparison import Pair
from marginbook.projections.reconciliation.valuations import other_methods
from marginbook.projections.view import View

_MOST_WITNESSES = 20
_VERDICTS = {-1: "missing from", 1: "doubled in", -2: "on the other side in"}


def holding_causes(
    view: View, seal: Seal, code: str, broken: Sequence[Pair], agreeing: Sequence[Pair]
) -> dict[Pair, list[Cause]]:
    """The causes of one contract's breaks on a day. None may break a row that agrees."""
    causes = {pair: list(_flipped(pair)) for pair in broken}
    if (mark := mark_of(view, seal, code)) is None:
        return causes
    market, day = Market(view.journal, seal.event_number, builtin_year), seal.event.day
    witnesses = [pair for pair in agreeing if "vm" in pair.names][:_MOST_WITNESSES]
    accounts = [pair.account for pair in (*broken, *witnesses)]
    trades = account_trades(market, day, code, *accounts)
    lines = {account: day_lines(view, seal, account, code, trades) for account in accounts}
    for cause, method in other_methods(market, mark, day):
        if all(method(lines[pair.account]) == pair.their("vm") for pair in witnesses):
            for pair in broken:
                vm = method(lines[pair.account])
                if pair.theirs and pair.fits(position=pair.our("position"), vm=vm):
                    causes[pair].append(cause)
    before = if_known(previous_price, market, code, day)
    carried_vm = mark.valuation.vm(before.value, carried=True) if before else None
    for pair in broken:
        causes[pair] += _one_line(pair, mark, lines[pair.account])
    moved = _transfers(broken, carried_vm) if not mark.executes else {}
    for pair in broken:
        if pair.theirs and not causes[pair] and not mark.executes:
            was_held = any(line.carried for line in lines[pair.account])
            causes[pair] = moved.get(pair) or list(
                _unknown(pair, mark, carried_vm if was_held else None)
            )
    return causes


def _flipped(pair: Pair) -> Iterator[Cause]:
    position, vm = pair.our("position"), pair.our("vm")
    for text, (their_position, their_vm) in {
        "the sign of the VM is flipped in the statement": (position, -vm),
        "the sign of the position is flipped in the statement": (-position, vm),
        "long and short are flipped in the statement": (-position, -vm),
    }.items():
        if pair.fits(position=their_position, vm=their_vm):
            yield habit(text)


def _one_line(pair: Pair, mark: Mark, lines: list[Line]) -> Iterator[Cause]:
    kept = 0 if mark.executes else 1  # an execution hides what became of the position
    for line in lines:
        if line.trade:
            name = f"trade {line.trade['trade_id']}"
        elif line.change and line.change.transfer:
            name = f"transfer {line.change.transfer.transfer_id}"
        else:
            continue
        its_vm = total_vm(mark.valuation, [line])
        for times, verdict in _VERDICTS.items():
            position = pair.our("position") + kept * times * line.quantity
            if pair.fits(position=position, vm=pair.our("vm") + times * its_vm):
                text = f"{name} is {verdict} the statement"
                yield Cause(text, (text, pair.day, pair.instrument))


def _transfers(broken: Sequence[Pair], carried_vm: Decimal | None) -> dict[Pair, list[Cause]]:
    """Two accounts whose carried positions differ by the same number, in opposite ways."""
    gains = {
        pair: gain
        for pair in broken
        if "position" in pair.names and (gain := -pair.difference("position"))
        if "vm" not in pair.names or -pair.difference("vm") / gain == carried_vm
    }
    givers = {-gain: pair for pair, gain in gains.items() if gain < 0}
    causes: dict[Pair, list[Cause]] = {}
    for taker, gain in gains.items():
        if giver := givers.pop(gain, None):
            text = (
                f"a transfer of {plain(gain)} from {giver.account} to {taker.account}, "
                "on this day or before, is missing from the ledger"
            )
            causes[giver] = causes[taker] = [Cause(text)]
    return causes


def _unknown(pair: Pair, mark: Mark, carried_vm: Decimal | None) -> Iterator[Cause]:
    """What the statement has and the ledger lacks. It takes both figures to tell."""
    quantity, vm = -pair.difference("position"), -pair.difference("vm")
    if len(pair.names) < 2 or not quantity:
        return
    valuation = mark.valuation
    if vm / quantity == carried_vm:
        yield Cause(f"the carried position differs by {plain(quantity)}, from an earlier day")
    ticks = (valuation.price - valuation.funding) / valuation.tick
    price = rounded(ticks - vm / quantity / valuation.tick_value, 0) * valuation.tick
    if quantity * valuation.vm(price) == vm:
        deal = f"{'buying' if quantity > 0 else 'selling'} {plain(abs(quantity))}"
        yield Cause(f"one trade {deal} at {plain(price)} is missing from the ledger")
