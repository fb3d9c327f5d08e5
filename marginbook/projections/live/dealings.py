"""Running sums of one day's trades, by account and instrument."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from operator import attrgetter
from typing import Any

from marginbook.domain.basics.money import ZERO
from marginbook.domain.facts.cells import CCP
from marginbook.domain.instruments.fx.deals import Deal
from marginbook.domain.instruments.instrument import Holding
from marginbook.domain.log.events import TradeRow
from marginbook.domain.log.fact_sheet import add
from marginbook.domain.log.trading_day import PARTIES

Side = tuple[TradeRow, str]
Terms = tuple[Any, ...]  # a deal less its instrument, then the quantity and the own commission

_terms_of = attrgetter(*Deal._fields[1:], "quantity", "own_commission")


@dataclass(slots=True)
class Dealings:
    """One account's trades in one instrument. Each has its own commission, so each is counted."""

    holding: Holding
    has_own_commission: bool = False
    valued: Any = None  # what a caller has worked out from them, until they change
    _trades: dict[Terms, int] = field(default_factory=dict)
    # The last `total`, after what it was under; and the trades that have come since.
    _total: tuple[object, Decimal] | None = None
    _since: dict[Terms, int] | None = None

    def count(self, trade: TradeRow, side: str, times: int) -> None:
        """`times` is -1 to take the side off again."""
        self.holding.count(trade, side, times)
        self.has_own_commission |= trade.own_commission is not None
        self.valued = None
        add(self._trades, terms := _terms_of(trade), times)
        if self._total:
            self._since = self._since or {}
            add(self._since, terms, times)

    def is_empty(self) -> bool:
        """A side may be taken off that another part has, so the count of sides does not tell."""
        holding = self.holding
        return not (self._trades or holding.position or holding.fees or holding.size())

    def size(self) -> int:
        return self.holding.size() + len(self._trades)

    def total(self, charge: Callable[[Terms], Decimal], under: object) -> Decimal:
        """The charges of all trades. While `under` is the same object, only new ones are asked."""
        total, trades, last = ZERO, self._trades, self._total
        if last and last[0] is under:
            total, trades = last[1], self._since or {}
        for terms, times in trades.items():
            total += times * charge(terms)
        self._total, self._since = (under, total), None
        return total


def sides_of(trade: TradeRow) -> list[Side]:
    """The CCP's sides are not kept."""
    return [(trade, side) for side, p in PARTIES.items() if getattr(trade, p) not in (None, CCP)]


class LooseSums:
    """Those of trades that come one by one: recorded ones, or orders that count as done."""

    def __init__(self) -> None:
        self.by_account: dict[str, dict[str, Dealings]] = {}
        self.sides: Counter[str] = Counter()  # by instrument

    def count(self, trade: TradeRow, side: str, kind: type[Holding], times: int) -> None:
        code = trade.instrument
        own = self.by_account.setdefault(getattr(trade, PARTIES[side]), {})
        if code not in own or type(own[code].holding) is not kind:  # a rollback may change a kind
            own[code] = Dealings(kind())
        own[code].count(trade, side, times)
        if own[code].is_empty():
            del own[code]
        self.sides[code] += times

    def has(self, code: str) -> bool:
        return self.sides[code] > 0

    def is_empty(self) -> bool:
        return not any(self.sides.values())

    def codes(self, account: str) -> set[str]:
        return set(self.by_account.get(account, ()))

    def position(self, account: str, code: str) -> int:
        return sum(holding.position for holding in self.holdings(account, code))

    def holdings(self, account: str, code: str) -> list[Holding]:
        found = self.by_account.get(account, {}).get(code)
        return [found.holding] if found else []

    def dealings_of(self, account: str) -> list[tuple[str, Dealings]]:
        return list(self.by_account.get(account, {}).items())
