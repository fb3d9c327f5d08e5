"""Where a ledger stands, and what waits."""

import datetime as dt
from dataclasses import dataclass, field
from itertools import takewhile

from marginbook.domain.facts import Cash
from marginbook.domain.facts.controls import CONTROL_VALUES
from marginbook.projections.view import View


@dataclass(frozen=True, slots=True, kw_only=True)
class Status:
    """`reopened_from` is the first cleared day that an amendment has left to be restated.

    `to_restate` are all such days. `to_clear` are the later days that have a trade, a settlement
    price, cash, an opening or a transfer.
    """

    position: int
    head: str
    recorded_at: str | None
    cleared_through: dt.date | None
    reopened_from: dt.date | None
    to_restate: tuple[dt.date, ...] = ()
    to_clear: tuple[dt.date, ...] = ()
    warnings: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    controls: dict[str, str] = field(default_factory=dict, hash=False)
    closed_through: dt.date | None = None
    officers: tuple[str, ...] = ()


def status(view: View) -> Status:
    head, clearing = view.journal.recorder.read_head(view.at), view.clearing
    first, standing = clearing.reopened_from, view.journal.oversight().standing(view.at)
    return Status(
        position=head.event_number,
        head=head.hash,
        recorded_at=head.recorded_at or None,
        cleared_through=clearing.cleared_through,
        reopened_from=first,
        to_restate=(first, *(day for day in clearing.days if day > first)) if first else (),
        to_clear=_to_clear(view),
        warnings=view.journal.warnings,
        notices=view.journal.notices + view.unfinished,
        controls={name: view.market.control(name) for name in CONTROL_VALUES},
        closed_through=standing.closed_through,
        officers=tuple(standing.officers),
    )


def _to_clear(view: View) -> tuple[dt.date, ...]:
    through = view.clearing.cleared_through
    days = set(takewhile(lambda day: day > (through or dt.date.min), view.market.market_days()))
    day = through
    while day := view.market.next_entry_day(Cash, day):
        days.add(day)
    return tuple(sorted(days))
