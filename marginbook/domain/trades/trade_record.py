"""The nouns of the rules: a side of a trade, an arriving row, and the record of all versions.

A side *stands* until a row withdraws it, by cancelling, correcting or replacing it.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from marginbook.domain.facts.cells import CCP
from marginbook.domain.log.events import Origin, TradeRow
from marginbook.domain.log.trading_day import FEES, PARTIES

# Two records of one trade may differ below the second, or one may have no time at all.
TIME_COMPARED = len("2025-03-14T10:00:00")
COMPARED = ("quantity", "price", "mode", "base_rate", "value_date", "own_commission")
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
    """One account's side of one version of a trade."""

    key: TradeKey
    side: str  # "buy" or "sell"
    trade: TradeRow
    event_number: int  # below zero while the side is only arriving
    origin: Origin
    currency: str | None = None  # of a fee that names none
    withdrawal: Withdrawal | None = None

    @property
    def account(self) -> str:
        account: str = getattr(self.trade, PARTIES[self.side])
        return account

    @property
    def is_recorded(self) -> bool:
        return self.event_number > 0

    @property
    def fee(self) -> str | None:
        """A zero that arrives can contradict a fee. One that is stored is a fee yet to come."""
        amount = getattr(self.trade, FEES[self.side])
        if amount == _NO_FEE:
            return None if self.is_recorded else _NO_FEE
        return amount and f"{amount} {self.trade.fee_currency or self.currency}"

    @property
    def is_charged(self) -> bool:
        return self.fee not in (None, _NO_FEE)

    @property
    def is_cancelled(self) -> bool:
        return bool(self.withdrawal and not self.withdrawal.replaced_by)

    def was_booked_by(self, withdrawal: Withdrawal) -> bool:
        return (self.origin, self.trade.row) == (withdrawal.origin, withdrawal.row)

    def first_difference(self, other: "Side") -> tuple[str, object] | None:
        """The first column in which the two differ, and the other side's value in it."""
        if self.account != other.account:
            return PARTIES[self.side], other.account
        if _compared(self.trade) != _compared(other.trade):
            for column in COMPARED:
                if getattr(self.trade, column) != getattr(other.trade, column):
                    return column, getattr(other.trade, column)
        # An empty cell of these says nothing.
        for column, ours, theirs in (
            ("time", to_the_second(self.trade), to_the_second(other.trade)),
            ("lot", self.trade.lot, other.trade.lot),
            (FEES[self.side], self.fee, other.fee),
        ):
            if ours and theirs and ours != theirs:
                return column, theirs
        return None

    def repeats(self, other: "Side") -> bool:
        return self.side == other.side and not self.first_difference(other)


@dataclass(eq=False, slots=True, kw_only=True)
class Row:
    """An arriving row. A FIX message is one, however many sides and allocations it has."""

    key: TradeKey
    trade: TradeRow
    origin: Origin
    sides: list[Side]  # those that it gives to an account
    named_sides: tuple[str, ...]  # "buy", "sell" or both: all that it speaks of, the CCP's too
    action: str | None = None
    replaces: str | None = None
    in_fix_log: bool = False
    follows_corrections: bool = True  # the id that it names may stand for that trade's correction
    lines: int = 1  # as how many rows the summary counts it

    @property
    def number(self) -> int:
        return self.trade.row

    @property
    def cancels(self) -> bool:
        return self.action == "cancel"

    @property
    def is_plain(self) -> bool:
        return not (self.action or self.replaces)

    @property
    def gives_new_id(self) -> bool:
        return self.replaces not in (None, self.key.trade_id)

    @property
    def named_key(self) -> TradeKey:
        """The row's key, with the id in `replaces` if it has one."""
        return self.key._replace(trade_id=self.replaces) if self.replaces else self.key

    def named_among(self, sides: Iterable[Side]) -> list[Side]:
        return [side for side in sides if side.side in self.named_sides]

    def repeats(self, side: Side) -> bool:
        return any(map(side.repeats, self.sides))

    def missing_from(self, sides: Sequence[Side]) -> list[Side]:
        """The row's sides that repeat none of those."""
        return [side for side in self.sides if not any(map(side.repeats, sides))]

    def contradicts(self, sides: Iterable[Side]) -> list[Side]:
        """Those of the sides that the row speaks of, and gives otherwise."""
        return [side for side in self.named_among(sides) if not self.repeats(side)]

    def corrects(self, sides: Sequence[Side]) -> bool:
        """Whether it contradicts one of the sides, or puts an account where they have the CCP."""
        has_two_accounts = len(member_sides(self.trade)) == len(PARTIES)
        displaces_ccp = has_two_accounts and any(ccp_sides(side.trade) for side in sides)
        return displaces_ccp or bool(self.contradicts(sides))

    def replaces_among(self, sides: Sequence[Side]) -> list[Side]:
        """A one-sided row replaces that account's side, else the same side."""
        accounts = {side.account for side in self.sides}
        held = {side.side for side in sides if side.account in accounts}
        if held and held.isdisjoint(self.named_sides):
            return [side for side in sides if side.side in held]
        return self.named_among(sides)

    def stands_in(self, sides: Sequence[Side]) -> bool:
        return not (self.missing_from(sides) or self.contradicts(sides))

    def fees_lacked_by(self, sides: Iterable[Side]) -> dict[Side, Side]:
        """For each of the sides that lacks a fee, the row's side that repeats it with one."""
        with_fee = [side for side in self.sides if side.is_charged]
        return {old: new for old in sides if not old.fee for new in with_fee if new.repeats(old)}


class TradeRecord:
    """Every version of the trades that some rows name, oldest first."""

    def __init__(self) -> None:
        self._trades: dict[tuple[str | None, str], dict[TradeKey, list[Side]]] = defaultdict(dict)

    def add(self, sides: Iterable[Side]) -> None:
        for side in sides:
            key = side.key
            self._trades[key.source, key.trade_id].setdefault(key, []).append(side)

    def with_id_of(self, key: TradeKey) -> list[TradeKey]:
        """The trades of that source and id, on any day and in any instrument."""
        return list(self._trades.get((key.source, key.trade_id), ()))

    def within_reach(self, key: TradeKey) -> list[TradeKey]:
        """The trades of that source and id within 14 days, in any instrument."""
        return [other for other in self.with_id_of(key) if other.reaches(key)]

    def versions(self, *keys: TradeKey) -> list[Side]:
        """The sides that those trades have ever had, standing or withdrawn."""
        sides: list[Side] = []
        for key in keys:
            sides += self._trades.get((key.source, key.trade_id), {}).get(key, ())
        return sides

    def standing(self, key: TradeKey) -> list[Side]:
        return [side for side in self.versions(key) if not side.withdrawal]

    def standing_elsewhere(self, row: Row, named: TradeKey) -> list[TradeKey]:
        """Other trades of that id, within reach, in which one of the row's accounts stands."""
        accounts = {side.account for side in row.sides}
        return [
            key
            for key in self.within_reach(named)
            if key != row.key and any(side.account in accounts for side in self.standing(key))
        ]

    def withdrawals(self, *keys: TradeKey) -> list[Withdrawal]:
        return [side.withdrawal for side in self.versions(*keys) if side.withdrawal]

    def lineage(self, key: TradeKey, sides: Sequence[str]) -> list[TradeKey]:
        """The trade, and each correction under a new id that has taken those sides' place since."""
        lineage: list[TradeKey] = []
        while key not in lineage:
            lineage.append(key)
            key = self._correction_of(key, sides) or key
        return lineage

    def successor(self, key: TradeKey, sides: Sequence[str]) -> TradeKey:
        """The last of the trade's lineage, which is the trade itself if it kept its id."""
        return self.lineage(key, sides)[-1]

    def _correction_of(self, key: TradeKey, sides: Sequence[str]) -> TradeKey | None:
        withdrawals = [side.withdrawal for side in self.versions(key) if side.side in sides]
        if not (withdrawals and all(withdrawals)):
            return None
        last = max(filter(None, reversed(withdrawals)), key=_order_in_time)
        if last.replaced_by and last.replaced_by != key.trade_id:
            for correction in self.with_id_of(key._replace(trade_id=last.replaced_by)):
                if any(side.was_booked_by(last) for side in self.versions(correction)):
                    return correction
        return None


def _order_in_time(withdrawal: Withdrawal) -> tuple[int, int]:
    """Events with no import number tie, and then the latest version's withdrawal counts as last."""
    number = withdrawal.origin.import_number
    return (number, withdrawal.row) if number else (0, 0)


def trades_among(sides: Iterable[Side]) -> list[list[Side]]:
    """The sides that were one trade: booked together, withdrawn together, or sent one by one."""
    groups: dict[object, list[Side]] = defaultdict(list)
    for side in sides:
        groups[side.event_number, side.trade.row].append(side)
        groups[side.withdrawal].append(side)
        if side.trade.buyer is None or side.trade.seller is None:
            groups["one-sided"].append(side)
    return list(groups.values())


def member_sides(trade: TradeRow) -> list[str]:
    """The sides that an account holds. The CCP's are not kept."""
    return [side for side, party in PARTIES.items() if getattr(trade, party) not in (None, CCP)]


def ccp_sides(trade: TradeRow) -> list[str]:
    return [side for side, party in PARTIES.items() if getattr(trade, party) == CCP]


def named_sides(trade: TradeRow) -> tuple[str, ...]:
    return tuple(side for side, party in PARTIES.items() if getattr(trade, party))


def to_the_second(trade: TradeRow) -> str | None:
    return trade.time and trade.time[:TIME_COMPARED]
