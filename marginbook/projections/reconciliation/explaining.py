"""Giving each break its likeliest cause."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

from marginbook.domain.log.events import Seal
from marginbook.domain.market.account_tree import accounts_on
from marginbook.projections.reconciliation.causes import Cause, explain
from marginbook.projections.reconciliation.comparison import (
    BALANCE,
    FEE,
    MARGIN,
    Pair,
    holdings_in,
    money_in,
    whole_vm_in,
)
from marginbook.projections.reconciliation.holding_causes import holding_causes
from marginbook.projections.reconciliation.money_causes import (
    BalanceCauses,
    fee_causes,
    margin_causes,
)
from marginbook.projections.view import View

# Each takes a few queries, and nobody reads more.
MOST_EXPLAINED = 2000


def explain_breaks(view: View, pairs: Sequence[Pair]) -> None:
    """`pairs` are in order of day, and a day's balances come after its holdings."""
    for pair in pairs:
        if not pair.cleared:
            pair.explanation = "the ledger has not cleared this day"
        elif accounts_on(view.market, pair.day).is_group(pair.account):
            pair.explanation = f"it is a group's sum: see its accounts with --under {pair.account}"
    pairs = [pair for pair in pairs if not pair.explanation]
    breaks = [pair for pair in pairs if pair.is_break]
    fitting: dict[Pair, list[Cause]] = {pair: [] for pair in breaks[:MOST_EXPLAINED]}
    if not fitting:
        return
    balances = BalanceCauses(view, pairs)
    contracts: dict[tuple[object, str], list[Pair]] = defaultdict(list)
    for pair in pairs:
        seal = view.clearing.days.get(pair.day)
        if pair.instrument and pair.names != FEE:
            contracts[pair.day, pair.instrument].append(pair)
        elif pair in fitting and pair.is_whole_vm:
            fitting[pair] = list(balances.of_vm(pair))
        elif pair in fitting and pair.names == BALANCE:
            fitting[pair] = balances.of(pair)
        elif pair in fitting and pair.names == MARGIN:
            fitting[pair] = list(margin_causes(view, pair))
        elif pair in fitting and seal:
            fitting[pair] = list(fee_causes(view, seal, pair))
    for (_, code), of_contract in contracts.items():
        broken, seal = (
            [p for p in of_contract if p in fitting],
            view.clearing.days.get(of_contract[0].day),
        )
        if broken and seal:
            fitting |= holding_causes(
                view, seal, code, broken, [p for p in of_contract if not p.is_break]
            )
    _add_restatements(view, fitting)
    explain(fitting)


def _add_restatements(view: View, fitting: dict[Pair, list[Cause]]) -> None:
    """Where no cause of its own kind fits a row, the statement may be older than a correction."""
    seals = view.journal.clearing().seals
    side_at = cache(lambda figures_in, number: figures_in(view, seals[number]))
    for pair, causes in fitting.items():
        if pair.names == FEE or any(cause.kind for cause in causes):
            continue
        of_account = whole_vm_in if pair.is_whole_vm else money_in
        figures_in = holdings_in if pair.instrument else of_account
        for seal in _earlier_seals(view, view.clearing.through(pair.day)):
            key = pair.account, pair.instrument or pair.currency or ""
            figures = side_at(figures_in, seal.event_number).figures.get(key)
            if figures and pair.fits(**figures):
                causes[:] = [Cause("the statement has the figures from before a restatement")]


def _earlier_seals(view: View, seal: Seal | None) -> Iterator[Seal]:
    while seal and seal.event.replaces is not None:
        seal = view.journal.clearing().seals[seal.event.replaces]
        yield seal
