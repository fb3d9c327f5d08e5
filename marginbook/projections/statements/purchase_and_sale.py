"""A statement's closed parts of lots, and its open lots."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from marginbook.domain.basics.money import from_hundredths
from marginbook.projections.lots.history import Lots
from marginbook.projections.lots.matching import ClosedPart, OpenLot
from marginbook.projections.statements import Row
from marginbook.projections.statements.bookings import Booked, seals_as_booked
from marginbook.projections.statements.discretion import Discretion
from marginbook.projections.view import View


class PurchaseAndSale:
    """The days count as they were booked by the period's end, as its balances do."""

    def __init__(self, view: View, booked: Sequence[Booked], discretion: Discretion) -> None:
        assert view.start
        assert view.end
        self._discretion = discretion
        self._closed: dict[str, list[ClosedPart]] = defaultdict(list)
        self._open: dict[str, list[OpenLot]] = defaultdict(list)
        lots = Lots(view, seals_as_booked(booked, view.end))
        for part in lots.closed(view.start):
            self._closed[part.account].append(part)
        for lot in lots.open_lots():
            self._open[lot.account].append(lot)

    def of(self, account: str, positions: Sequence[Row]) -> dict[str, list[Row]]:
        """The lots and the closing `positions` are worked out apart, so each checks the other."""
        held = Counter[str]()
        for lot in self._open[account]:
            held[lot.instrument] += lot.quantity
        if held != Counter({row["instrument"]: int(row["closing"]) for row in positions}):
            raise AssertionError(f"The lots of {account} are not its positions: {dict(held)}")
        return {
            "closed_lots": [*map(self._line, self._closed[account])],
            "open_lots": [*map(self._line, self._open[account])],
        }

    def _line(self, lot: ClosedPart | OpenLot) -> Row:
        line = lot._asdict()
        reader = line.pop("account")
        line["reference"] = self._discretion.identifier(line.pop("trade_id"), reader)
        line["charges"] = -line.pop("fees")  # signed as their postings are
        line["other_charges"] = line.pop("other_fees")
        for name in line.keys() & {"realised", "unrealised", "charges"}:
            line[name] = from_hundredths(line[name])
        return {name: str(cell) for name, cell in line.items() if cell is not None}
