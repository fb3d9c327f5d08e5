"""What a cancellation, a correction or a repeat does to the trade that it names."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from marginbook.domain.basics.errors import Fault
from marginbook.domain.log.events import TradeRow
from marginbook.domain.log.trading_day import PARTIES

# Two records of one trade may differ below the second, or one may have no time at all.
TIME_COMPARED = len("2025-03-14T10:00:00")
COMPARED = ("quantity", "price", "mode", "base_rate", "value_date")
_AMEND = 'import it with --amend --reason "why"'


class Identity(NamedTuple):
    source: str | None
    instrument: str
    trade_id: str
    side: str


@dataclass(eq=False, slots=True)
class Side:
    """One side of a row, recorded or arriving. An arriving row's `batch` is below zero."""

    trade: TradeRow
    side: str
    batch: int
    file: str
    sender: int = -1  # which arriving table it is from
    cancels: bool = False
    replaces: str | None = None
    withdrawn: bool = False
    replaced_by: str | None = None

    @property
    def identity(self) -> Identity:
        return Identity(self.trade.source, self.trade.instrument, self.trade.trade_id, self.side)

    @property
    def account(self) -> str | None:
        account: str | None = getattr(self.trade, PARTIES[self.side])
        return account

    def differences(self, other: "Side") -> list[tuple[str, object, object]]:
        pairs = [(PARTIES[self.side], self.account, other.account)]
        pairs += [(c, getattr(self.trade, c), getattr(other.trade, c)) for c in COMPARED]
        if self.trade.time and other.trade.time:
            pairs.append(
                ("time", self.trade.time[:TIME_COMPARED], other.trade.time[:TIME_COMPARED])
            )
        return [pair for pair in pairs if pair[1] != pair[2]]

    def repeats(self, other: "Side") -> bool:
        return not self.differences(other)


@dataclass(slots=True)
class Outcome:
    repeats: list[Side] = field(default_factory=list)
    withdrawals: list[tuple[Side, Side]] = field(default_factory=list)  # the old one, and by what
    faults: list[Fault] = field(default_factory=list)


class TradeVersions:
    """Applies arriving sides to the recorded ones of the same ids, each file in its own order."""

    def __init__(self, recorded: Iterable[Side], amend: bool) -> None:
        self._versions: dict[Identity, list[Side]] = defaultdict(list)
        for side in recorded:
            self._versions[side.identity].append(side)
        self._amend = amend
        self._outcome = Outcome()

    def apply(self, arriving: Sequence[Side]) -> Outcome:
        ordered = sorted(arriving, key=lambda side: (side.sender, side.trade.row))
        files = [list(sides) for _, sides in groupby(ordered, lambda side: side.sender)]
        told = self._told_before(files)
        while files:
            # The order of files must not matter, so one that withdraws waits for what it names.
            sides = min(files, key=lambda sides: (not self._knows_all(sides), _withdraws(sides)))
            files.remove(sides)
            echoes: set[Identity] = set()
            for _, row in groupby(sides, lambda side: (side.trade.row, side.cancels)):
                self._apply_row(list(row), told, echoes)
        return self._outcome

    def _told_before(self, files: list[list[Side]]) -> set[Side]:
        """The rows that only tell again how a trade came to stand as it does."""
        stories: dict[Identity, list[list[Side]]] = defaultdict(list)
        for sides in files:
            own: dict[Identity, list[Side]] = defaultdict(list)
            for side in sides:
                own[side.identity].append(side)
            for identity, story in own.items():
                stories[identity].append(story)
        told: set[Side] = set()
        for identity, tellings in stories.items():
            versions, live = self._versions[identity], self._live(identity)
            if not live or len(versions) < 2:
                continue
            whole = [t for t in tellings if not t[-1].cancels and t[-1].repeats(live)]
            for story in tellings if whole else ():
                if all(
                    story in whole if s.cancels else any(map(s.repeats, versions)) for s in story
                ):
                    told.update(story)
        return told

    def _apply_row(self, sides: list[Side], told: set[Side], echoes: set[Identity]) -> None:
        if sides[0].cancels:
            # A cancellation that names no party stands for whichever sides there are.
            known = [side for side in sides if self._versions[side.identity]]
            if not known:
                self._unknown(sides[0], "trade_id", sides[0].trade.trade_id)
            sides = known
        for side in sides:
            if side in told:
                self._outcome.repeats.append(side)
            elif side.cancels:
                self._cancel(side, echoes)
            else:
                self._book(side, echoes)

    def _book(self, side: Side, echoes: set[Identity]) -> None:
        identity, live = side.identity, self._live(side.identity)
        echoes.discard(identity)
        # Only while it has a successor can a corrected version be sent again, to restore it.
        gone = [v for v in self._versions[identity] if v.withdrawn and not (live and v.replaced_by)]
        if live and side.repeats(live):
            self._outcome.repeats.append(side)
        elif any(map(side.repeats, gone)):
            self._outcome.repeats.append(side)
            echoes.add(identity)
        elif live and (not self._amend or live.sender not in (-1, side.sender)):
            if live.sender != side.sender and any(map(side.repeats, self._withdrawn_now(identity))):
                self._outcome.repeats.append(side)
            else:
                self._conflict(side, live)
        else:
            earlier = identity._replace(trade_id=side.replaces or identity.trade_id)
            if side.replaces and not self._versions[earlier]:
                self._unknown(side, "replaces", side.replaces)
            if old := live or self._live(self._tip(earlier)):
                self._withdraw(old, side)
            self._versions[identity].append(side)

    def _cancel(self, side: Side, echoes: set[Identity]) -> None:
        live = self._live(self._tip(side.identity))
        cancelled = [v for v in self._versions[side.identity] if v.withdrawn and not v.replaced_by]
        stale = live and not side.repeats(live) and any(map(side.repeats, cancelled))
        if live is None or stale or side.identity in echoes:
            self._outcome.repeats.append(side)
        elif side.account not in (None, live.account):
            self._conflict(side, live)
        else:
            self._withdraw(live, side)

    def _withdraw(self, old: Side, by: Side) -> None:
        if not self._amend:
            what = "cancels" if by.cancels else "corrects"
            problem = f"it {what} trade {old.trade.trade_id}, which is an amendment"
            column, value = ("action", "cancel") if by.cancels else ("replaces", by.replaces)
            self._fault(by, column, value, problem, _AMEND.capitalize())
        old.withdrawn, old.replaced_by = True, None if by.cancels else by.trade.trade_id
        self._outcome.withdrawals.append((old, by))

    def _live(self, identity: Identity) -> Side | None:
        return next((side for side in self._versions[identity] if not side.withdrawn), None)

    def _withdrawn_now(self, identity: Identity) -> Iterator[Side]:
        return (old for old, _ in self._outcome.withdrawals if old.identity == identity)

    def _tip(self, identity: Identity) -> Identity:
        """The id under which a trade goes on, after corrections that gave it new ones."""
        seen = set()
        while identity not in seen and (versions := self._versions[identity]):
            seen.add(identity)
            identity = identity._replace(trade_id=versions[-1].replaced_by or identity.trade_id)
        return identity

    def _knows_all(self, sides: list[Side]) -> bool:
        own = {side.trade.trade_id for side in sides if not side.cancels}
        own |= {identity.trade_id for identity, versions in self._versions.items() if versions}
        return all((s.replaces or s.trade.trade_id) in own for s in sides)

    def _conflict(self, side: Side, live: Side) -> None:
        column, new, old = side.differences(live)[0]
        where = "recorded from" if live.sender < 0 else "also in"
        problem = (
            f"trade {side.trade.trade_id} is {where} {live.file}, row {live.trade.row}, "
            f"with {column} {old}"
        )
        remedy = f"Give a different trade its own id or source; to correct this one, {_AMEND}"
        if self._amend:
            remedy = "Keep only the right row"
        self._fault(side, column, new, problem, remedy)

    def _unknown(self, side: Side, column: str, value: str) -> None:
        problem = "no such trade is recorded for that source, instrument, day and side"
        self._fault(side, column, value, problem, "Check them, or import the trade first")

    def _fault(self, side: Side, column: str, value: object, problem: str, remedy: str) -> None:
        faults, row = self._outcome.faults, side.trade.row
        if not faults or (faults[-1].file, faults[-1].row) != (side.file, row):
            text = None if value is None else str(value)
            faults.append(
                Fault(
                    file=side.file,
                    row=row,
                    column=column,
                    value=text,
                    problem=problem,
                    remedy=remedy,
                )
            )


def _withdraws(sides: list[Side]) -> bool:
    return any(side.cancels or side.replaces for side in sides)
