"""A cash table's running balance, held against the amounts that are booked."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.basics.money import plain
from marginbook.importers.layout.header import Header
from marginbook.importers.layout.plain_cells import Pages
from marginbook.importers.plain_values import NUMBER
from marginbook.importers.source import Origin

Number = Callable[[str | None], Decimal | None]


class _Movement(NamedTuple):
    date: str
    row: int
    amount: Decimal
    balance: Decimal | None


def check_running_balance(
    origin: Origin, header: Header, pages: Pages, booked: pl.DataFrame, number: Number
) -> None:
    """The balance may be each account's own, or that of one bank account for them all."""
    place = header.places["running_balance"]
    is_skipped = ~pl.col("row").is_in(booked["row"].implode())
    skipped = (cell for page in pages(Faults()) for cell in page.filter(is_skipped)[str(place)])
    known = {balance for cell in skipped if (balance := number(cell)) is not None}
    breaks = min(
        (_breaks(booked, holder, known) for holder in (["account", "currency"], ["currency"])),
        key=len,
    )
    remedy = "Check the row's sign, and whether a row is missing. Or call the column harmless"
    for row in breaks:
        assert row.balance is not None
        problem = (
            f"with {plain(row.amount)} booked, the balance before it was "
            f"{plain(row.balance - row.amount)}, which no earlier row shows"
        )
        error = RuleError(problem, remedy, header.title(place))
        warning = error.at(origin.name, row.row, plain(row.balance))
        origin.faults.warnings.add("running balance", warning)


def _breaks(booked: pl.DataFrame, holder: list[str], known: set[Decimal]) -> list[_Movement]:
    breaks = []
    for rows in booked.partition_by(holder):
        cells = rows.select("date", "row", "amount", "running_balance").iter_rows()
        movements = [
            _Movement(date or "", row, Decimal(amount), _figure(balance))
            for date, row, amount, balance in cells
            if _figure(amount) is not None
        ]
        # Within a day, the latest row may come first.
        down, up = (_unexplained(order, known) for order in (movements, movements[::-1]))
        breaks += down if len(down) <= len(up) else up
    return sorted(breaks, key=lambda movement: movement.row)


def _unexplained(movements: Iterable[_Movement], known: set[Decimal]) -> list[_Movement]:
    """The rows that do not follow from the balance before. A skipped row's is `known` too."""
    breaks, before, moved = [], None, Decimal(0)
    for movement in sorted(movements, key=lambda movement: movement.date):
        moved += movement.amount
        if movement.balance is not None:
            start = movement.balance - moved
            if before not in (None, start) and start not in known:
                breaks.append(movement._replace(amount=moved))
            before, moved = movement.balance, Decimal(0)
    return breaks


def _figure(cell: str | None) -> Decimal | None:
    return Decimal(cell) if cell and NUMBER.fullmatch(cell) else None
