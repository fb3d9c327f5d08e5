"""Replaying one account from the events alone. It reads no snapshot and no table of results."""

from collections.abc import Iterator

import polars as pl

from marginbook.application.progress import Progress
from marginbook.application.replay import Replayer
from marginbook.domain.accounts import Account, apply_day
from marginbook.domain.clearing.day import DayResult
from marginbook.domain.clearing.kernels.movements import postings, vm_by_account
from marginbook.domain.instruments.futures.entries import trade_changes
from marginbook.domain.postings import Leg
from marginbook.projections.view import View


def replay_account(view: View, name: str, progress: Progress) -> Account:
    """Each day starts from the replay of the day before, and must give its sealed digests."""
    account, replayer = Account(name, view.at), Replayer(view.journal)
    for done, (day, seal) in enumerate(view.clearing.days.items()):
        progress("Replaying", done, len(view.clearing.days))
        result = replayer.replay(seal)
        vm = dict(result.vm.filter(account=name).select("instrument", "vm_hundredths").rows())
        changes = [change for change in result.position_changes if change.account == name]
        # A trade in an instrument that is not held, such as FX, has no row of VM.
        trades = trade_changes(view.market_at(seal), day, name) if vm else []
        changes += [change for change in trades if change.instrument in vm]
        apply_day(account, day, changes, vm, _legs(result, name))
    return account


def _legs(result: DayResult, name: str) -> Iterator[Leg]:
    posted = postings(pl.concat([result.movements, vm_by_account(result.vm, result.marks)]))
    for side, sign in (("debit", -1), ("credit", 1)):
        for row in posted.filter(pl.col(f"{side}_account") == name).iter_rows(named=True):
            amount = sign * row["amount_hundredths"]
            yield Leg(name, row[f"{side}_register"], row["currency"], amount)
