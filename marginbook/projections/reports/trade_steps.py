"""All that happened to one version of a trade: who did it, when and why."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from marginbook.domain.facts.cells import CCP
from marginbook.projections.view import Row, View

if TYPE_CHECKING:
    from marginbook.domain.log.trading_day import TradingDay

Version: TypeAlias = dict[str, Any]

_FEES = "buyer_fee", "seller_fee", "fee_currency"


class History(NamedTuple):
    """The cells that a row has only with `--trade`, which are in two places of the report."""

    outcome: Row = (None,) * 6  # status, recorded_at, withdrawn_in, _at, _by, reason
    step: Row = (None,) * 4  # step, recorded_in, recorded_by, recorded_reason


class _Change(NamedTuple):
    event: int
    words: str
    withdraws: bool


def steps(
    view: View, day: dt.date, trade: Version, versions: list[Version]
) -> Iterator[tuple[int, History]]:
    """A row for its booking and for each undo that restored it, each with what then withdrew it.

    Where its sides were withdrawn one by one, the second has a row with no `step`.
    """
    trading_day = view.journal.trading_day(day)

    def when_who_why(event: int) -> Row:
        origin = trading_day.origin(event)
        return view.journal.recorder.read_head(event).recorded_at, origin.by, origin.reason

    is_late_fee = any(_lacked_only_a_fee(other, trade) for other in versions)
    booking = _Change(trade["event_number"], "fee added" if is_late_fee else "booked", False)
    changes = [booking, *_changes(trading_day, trade, view.at)]
    for change, following in zip(changes, [*changes[1:], None], strict=True):
        ended = following if following and following.withdraws else None
        if change.withdraws and not ended:
            continue
        time, by, reason = when_who_why(change.event)
        if ended:
            outcome = ended.words, time, ended.event, *when_who_why(ended.event)
        else:
            status = _status(trading_day, trade, change.event)[0]
            outcome = status, time, None, None, None, None
        step = None if change.withdraws else change.words
        yield change.event, History(outcome, (step, change.event, by, reason))


def _changes(trading_day: TradingDay, trade: Version, at: int) -> Iterator[_Change]:
    """Any undo of the day may bear on it, since an undo can undo another."""
    events = {n for n, void in trading_day.all_voids if void.position == trade["event_number"]}
    events.update(n for n, _ in trading_day.undos)
    standing = _sides(trade)
    for event in sorted(n for n in events if trade["event_number"] < n <= at):
        status, sides = _status(trading_day, trade, event)
        if sides < standing:
            yield _Change(event, status, withdraws=True)
        elif sides != standing:
            yield _Change(event, "restored", withdraws=False)
        standing = sides


def _status(trading_day: TradingDay, trade: Version, at: int) -> tuple[str, set[str]]:
    """In words, and as the sides that stand."""
    if trade["event_number"] in trading_day.undone(at):
        return "undone", set()
    place = trade["event_number"], trade["row"], trade["trade_id"]
    voids = [void for void in trading_day.voids(at) if void.voided[:3] == place]
    standing = _sides(trade) - {void.side for void in voids}
    if not voids:
        return "stands", standing
    status = "replaced" if voids[-1].replaced_by else "cancelled"
    return f"{voids[-1].side} side {status}" if standing else status, standing


def _sides(trade: Version) -> set[str]:
    from marginbook.domain.log.trading_day import PARTIES

    return {side for side, party in PARTIES.items() if trade[party] not in (None, CCP)}


def _lacked_only_a_fee(old: Version, new: Version) -> bool:
    differing = {name for name in new if old[name] != new[name]} - {"event_number", "row"}
    is_earlier = old["event_number"] < new["event_number"]
    return is_earlier and bool(differing) and all(n in _FEES and not old[n] for n in differing)
