"""Trades as rows speak of them: every side that was ever booked, and what withdrew it."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from marginbook.domain.facts.cells import CCP
from marginbook.domain.log.events import Origin, TradeRow
from marginbook.domain.log.trading_day import FEES, PARTIES

# Two records of one trade may differ below the second, or one may have no time at all.
TIME_COMPARED = len("2025-03-14T10:00:00")
COMPARED = ("quantity", "price", "mode", "base_rate", "value_date")
_compared = attrgetter(*COMPARED)
_NO_FEE = "0"
REACH = dt.timedelta(14)  # how far a correction may move a trade


class TradeKey(NamedTuple):
    source: str | None
    instrument: str
    day: dt.date
    trade_id: str

    def __str__(self) -> str:
        return f"trade {self.trade_id} of {self.day} in {self.instrument}"

    def reaches(self, other: "TradeKey") -> bool:
        return abs(self.day - other.day) <= REACH


class Withdrawal(NamedTuple):
    """The row that withdrew a side. A cancellation has no `replaced_by`."""

    origin: Origin
    row: int
    replaced_by: str | None


@dataclass(eq=False, slots=True)
class Side:
    """An account's side of a stored row. `batch` is its event, or below zero until it has one."""

    key: TradeKey
    side: str
    trade: TradeRow
    batch: int
    origin: Origin
    currency: str | None = None  # of a fee that names none
    withdrawal: Withdrawal | None = None

    @property
    def account(self) -> str:
        account: str = getattr(self.trade, PARTIES[self.side])
        return account

    @property
    def fee(self) -> str | None:
        """A zero that arrives can contradict a fee. One that is stored is a fee yet to come."""
        amount = getattr(self.trade, FEES[self.side])
        if amount == _NO_FEE:
            return None if self.batch > 0 else _NO_FEE
        return amount and f"{amount} {self.trade.fee_currency or self.currency}"

    @property
    def is_cancelled(self) -> bool:
        return bool(self.withdrawal and not self.withdrawal.replaced_by)

    def differences(self, other: "Side") -> list[tuple[str, object, object]]:
        """Each column, with this side's value and the other's."""
        own, others = self.trade, other.trade
        found: list[tuple[str, object, object]] = []
        if self.account != other.account:
            found.append((PARTIES[self.side], self.account, other.account))
        if _compared(own) != _compared(others):
            pairs = zip(COMPARED, _compared(own), _compared(others), strict=True)
            found += [(column, a, b) for column, a, b in pairs if a != b]
        # An empty cell of these says nothing.
        for column, a, b in (
            ("time", to_the_second(own), to_the_second(others)),
            ("lot", own.lot, others.lot),
            (FEES[self.side], self.fee, other.fee),
        ):
            if a and b and a != b:
                found.append((column, a, b))
        return found

    def repeats(self, other: "Side") -> bool:
        return self.side == other.side and not self.differences(other)


@dataclass(eq=False, slots=True, kw_only=True)
class Row:
    """An arriving row. A FIX message is one, however many sides and allocations it has."""

    key: TradeKey
    trade: TradeRow
    origin: Origin
    sides: list[Side]
    names: tuple[str, ...]  # the sides that it speaks of, the CCP's too
    action: str | None = None
    replaces: str | None = None
    in_log: bool = False  # its file only ever grows
    follows: bool = True  # the id that it names may stand for a correction of that trade
    lines: int = 1  # as how many rows the summary counts it

    @property
    def cancels(self) -> bool:
        return self.action == "cancel"

    @property
    def ccp(self) -> list[str]:
        return ccp_sides(self.trade)

    def missing_from(self, sides: Sequence[Side]) -> list[Side]:
        return [own for own in self.sides if not any(map(own.repeats, sides))]

    def contradicts(self, sides: Iterable[Side]) -> list[Side]:
        return [s for s in sides if s.side in self.names and not any(map(s.repeats, self.sides))]

    def corrects(self, sides: Sequence[Side]) -> list[Side]:
        """Those too that stand against the CCP, where this row has another account."""
        has_both = len(member_sides(self.trade)) == len(PARTIES)
        return self.contradicts(sides) or [s for s in sides if has_both and ccp_sides(s.trade)]

    def replaces_among(self, sides: Sequence[Side]) -> list[Side]:
        """A one-sided row replaces that account's side, else the same side."""
        accounts = {side.account for side in self.sides}
        held = [side.side for side in sides if side.account in accounts]
        names = held if held and not set(self.names) & set(held) else self.names
        return [side for side in sides if side.side in names]

    def stands_in(self, sides: Sequence[Side]) -> bool:
        return not (self.missing_from(sides) or self.contradicts(sides))

    def fees_lacked_by(self, sides: Iterable[Side]) -> dict[Side, Side]:
        """Each side that the row repeats with a fee that it lacks, and the row's own."""
        paid = [own for own in self.sides if own.fee not in (None, _NO_FEE)]
        return {s: own for s in sides if not s.fee for own in paid if own.repeats(s)}


class TradeRecord:
    """Every version of the trades that some rows name, oldest first."""

    def __init__(self, sides: Iterable[Side] = ()) -> None:
        self._trades: dict[tuple[str | None, str], dict[TradeKey, list[Side]]] = defaultdict(dict)
        self.add(sides)

    def add(self, sides: Iterable[Side]) -> None:
        for side in sides:
            key = side.key
            self._trades[key.source, key.trade_id].setdefault(key, []).append(side)

    def named(self, source: str | None, trade_id: str) -> list[TradeKey]:
        """The trades of that id, on any day and in any instrument."""
        return list(self._trades.get((source, trade_id), ()))

    def versions(self, key: TradeKey) -> list[Side]:
        return self._trades.get((key.source, key.trade_id), {}).get(key, [])

    def standing(self, key: TradeKey) -> list[Side]:
        return [side for side in self.versions(key) if not side.withdrawal]

    def target(self, row: Row) -> TradeKey:
        """The trade that a cancellation means."""
        return self.successor(row.key, row.names) if row.follows else row.key

    def elsewhere(self, row: Row, trade_id: str) -> list[TradeKey]:
        """Other trades of that id, within reach, in which one of the row's accounts stands."""
        keys = (k for k in self.named(row.key.source, trade_id) if k != row.key)
        accounts = {side.account for side in row.sides}
        return [
            key
            for key in keys
            if key.reaches(row.key) and any(s.account in accounts for s in self.standing(key))
        ]

    def successor(self, key: TradeKey, sides: Sequence[str]) -> TradeKey:
        """Where those sides of a trade go on, after corrections that gave them new ids."""
        return self.lineage(key, sides)[-1]

    def lineage(self, key: TradeKey, sides: Sequence[str]) -> list[TradeKey]:
        """The trade, and each that has taken its place since."""
        seen: list[TradeKey] = []
        while key not in seen:
            seen.append(key)
            ends = [s.withdrawal for s in self.versions(key) if s.side in sides]
            last = max(filter(None, ends[::-1]), key=_when, default=None)
            if all(ends) and last and last.replaced_by:
                new = self.named(key.source, last.replaced_by)
                new = [k for k in new if k.trade_id != key.trade_id and self._booked_by(k, last)]
                key = new[0] if new else key
        return seen

    def was_booked_before(self, key: TradeKey, end: Withdrawal) -> bool:
        """The files of one import have no order, and nor have the imports of format 1."""
        return any(
            side.trade.row < end.row
            if side.origin == end.origin
            else (side.origin.import_number or 0) < (end.origin.import_number or 0)
            for side in self.versions(key)
        )

    def is_part_of(self, key: TradeKey, old: TradeKey) -> bool:
        """Whether it stands, and came in the file that gave `old` new ids."""
        ends = (side.withdrawal for side in self.versions(old))
        files = [end.origin for end in ends if end and end.replaced_by not in (None, old.trade_id)]
        return bool(self.standing(key)) and any(s.origin in files for s in self.versions(key))

    def _booked_by(self, key: TradeKey, row: Withdrawal) -> bool:
        return any((s.origin, s.trade.row) == (row.origin, row.row) for s in self.versions(key))


def _when(withdrawal: Withdrawal) -> tuple[int, int]:
    """Of format 1 it is not known, and the latest version's withdrawal is taken for the last."""
    number = withdrawal.origin.import_number
    return (number, withdrawal.row) if number else (0, 0)


def trades_among(sides: Sequence[Side]) -> Iterator[list[Side]]:
    """Those that were one trade: booked together, withdrawn together, or sent a side at a time."""
    groups: dict[object, list[Side]] = defaultdict(list)
    for side in sides:
        groups[side.batch, side.trade.row].append(side)
        groups[side.withdrawal].append(side)
        if side.trade.buyer is None or side.trade.seller is None:
            groups["one-sided"].append(side)
    return iter(groups.values())


def member_sides(trade: TradeRow) -> list[str]:
    """The CCP's own sides are not kept."""
    return [side for side, party in PARTIES.items() if getattr(trade, party) not in (None, CCP)]


def ccp_sides(trade: TradeRow) -> list[str]:
    return [side for side, party in PARTIES.items() if getattr(trade, party) == CCP]


def named_sides(trade: TradeRow) -> tuple[str, ...]:
    return tuple(side for side, party in PARTIES.items() if getattr(trade, party))


def to_the_second(trade: TradeRow) -> str | None:
    return trade.time and trade.time[:TIME_COMPARED]
