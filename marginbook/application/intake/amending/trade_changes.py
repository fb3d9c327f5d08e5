"""An import's late, corrected and cancelled trades, in the words of `report amendments`."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from marginbook.application.intake.matching.trade_rulings import Ruled
from marginbook.application.intake.state import Arrival, Intake, late_remedy
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import FAULTS_LISTED
from marginbook.domain.log.events import Change, TradeRow
from marginbook.domain.trades.stored_rows import stored_rows
from marginbook.domain.trades.trade_record import Side

_LISTED = 1000
_SHOWN = (
    *("buyer", "seller", "quantity", "price", "mode", "time", "base_rate", "value_date"),
    *("buyer_fee", "seller_fee", "fee_currency", "own_commission"),
)


def note_late(intake: Intake, day: dt.date, arrival: Arrival, trades: pl.DataFrame) -> None:
    file = arrival.table.file
    if intake.amend:
        intake.trade_changes += changes_of(day, "late", trades, file, gone=False)
        return
    error = RuleError(f"it is a new trade on {day}, which is cleared", late_remedy(day), "date")
    faults = (error.at(file, row, str(day)) for row in trades["row"].head(FAULTS_LISTED))
    intake.faults.extend(faults, trades.height)


def changes_of(
    day: dt.date, change: str, trades: pl.DataFrame, file: str, gone: bool
) -> Iterator[Change]:
    """A change for each trade that came, or is `gone`. Past the first 1,000, one counts them."""
    for trade in map(TradeRow._make, trades.head(_LISTED).select(TradeRow._fields).iter_rows()):
        old, new = ([trade], []) if gone else ([], [trade])
        yield _change(change, day, old, new, file, trade.row)
    if (rest := trades[_LISTED:]["row"]).len():
        rows = f"up to row {rest[-1]}"
        yield Change(
            change=change,
            table="trades",
            date=day,
            key=f"{len(rest):,} further trades",
            old=rows if gone else None,
            new=None if gone else rows,
            file=file,
            row=rest[0],
        )


def note_withdrawals(intake: Intake, ruled: Sequence[Ruled]) -> None:
    """A trade that moves is a change at each of its two places."""
    for _, row, ruling in ruled:
        if not (ruling.withdraws and intake.amend):
            continue
        places = dict.fromkeys(map(_place, (*ruling.withdraws, *ruling.books)))
        for day, code in places:
            old, new = (
                stored_rows(side for side in sides if _place(side) == (day, code))
                for sides in (ruling.withdraws, ruling.books)
            )
            change = "cancelled" if row.cancels else "corrected"
            noted = _change(change, day, old, new, row.origin.file, row.number)
            if not (row.cancels or new):
                noted = replace(noted, new=f"moved: now {row.key}")
            elif not old:
                noted = replace(noted, old=f"moved: was {ruling.withdraws[0].key}")
            intake.trade_changes.append(noted)


def _place(side: Side) -> tuple[dt.date, str]:
    return side.key.day, side.key.instrument


def _change(
    change: str, day: dt.date, old: list[TradeRow], new: list[TradeRow], file: str, row: int
) -> Change:
    trades = *old, *new
    parties = (party for trade in trades for party in (trade.buyer, trade.seller) if party)
    return Change(
        change=change,
        table="trades",
        date=day,
        instrument=trades[0].instrument,
        accounts=tuple(dict.fromkeys(parties)),
        key=" → ".join(dict.fromkeys(trade.trade_id for trade in trades)),
        old="; ".join(map(_described, old)) or None,
        new="; ".join(map(_described, new)) or None,
        file=file,
        row=row,
    )


def _described(trade: TradeRow) -> str:
    return ", ".join(f"{name} {value}" for name in _SHOWN if (value := getattr(trade, name)))
