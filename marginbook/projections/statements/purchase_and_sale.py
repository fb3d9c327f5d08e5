"""A statement's closed parts of lots, and its open lots."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import polars as pl

from marginbook.domain.basics.money import from_hundredths
from marginbook.projections.lots.history import Lots
from marginbook.projections.statements import Row
from marginbook.projections.statements.bookings import Booked, seals_as_booked
from marginbook.projections.statements.discretion import Discretion
from marginbook.projections.view import View


class _ByAccount:
    def __init__(self, frames: Iterable[pl.DataFrame]) -> None:
        self._frames: dict[str, list[pl.DataFrame]] = defaultdict(list)
        for frame in frames:
            for (account,), rows in frame.partition_by("account", as_dict=True).items():
                self._frames[account].append(rows)

    def of(self, account: str) -> list[dict[str, Any]]:
        return [row for frame in self._frames[account] for row in frame.to_dicts()]


class PurchaseAndSale:
    """The days count as they were booked by the period's end, as its balances do."""

    def __init__(self, view: View, booked: Sequence[Booked], discretion: Discretion) -> None:
        assert view.start
        assert view.end
        self._discretion = discretion
        lots = Lots(view, seals_as_booked(booked, view.end))
        self._closed, self._open = _ByAccount(lots.closed(view.start)), _ByAccount(lots.standing())

    def of(self, account: str, positions: Sequence[Row]) -> dict[str, list[Row]]:
        """The lots and the closing `positions` are read apart, so each checks the other."""
        held, lots = Counter[str](), self._open.of(account)
        for lot in lots:
            held[lot["instrument"]] += lot["quantity"]
        if held != Counter({row["instrument"]: int(row["closing"]) for row in positions}):
            raise AssertionError(f"The lots of {account} are not its positions: {dict(held)}")
        return {
            "closed_lots": [*map(self._line, self._closed.of(account))],
            "open_lots": [*map(self._line, lots)],
        }

    def _line(self, line: dict[str, Any]) -> Row:
        reader = line.pop("account")
        line["reference"] = self._discretion.identifier(line.pop("trade_id"), reader)
        line["charges"] = -line.pop("fees")  # signed as their postings are
        line["other_charges"] = line.pop("other_fees")
        for name in line.keys() & {"realised", "unrealised", "charges"}:
            line[name] = from_hundredths(line[name])
        return {name: str(cell) for name, cell in line.items() if cell is not None}
