"""What the ledger asks of an instrument of any kind. `kinds.py` lists the kinds."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import ClassVar, NamedTuple, Protocol

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import RowWarning
from marginbook.domain.basics.money import ZERO
from marginbook.domain.facts import Fixing
from marginbook.domain.instruments.futures.vm import Valuation
from marginbook.domain.instruments.fx.deals import Deal
from marginbook.domain.instruments.price_grid import PriceGrid
from marginbook.domain.log.events import TradeRow
from marginbook.domain.log.fact_sheet import add
from marginbook.domain.log.trading_day import FEES, SIGNS
from marginbook.domain.market.market import Market


class Admission(NamedTuple):
    """A trade's mode and value date as they are stored, and the grid that its price must fit."""

    mode: str
    value_date: dt.date | None
    grid: PriceGrid
    warning: RowWarning | None = None


class Payment(NamedTuple):
    """Money that an account receives on a day, or with a minus pays."""

    due: dt.date
    currency: str
    amount: Decimal


@dataclass(slots=True)
class Holding:
    """The running sums of one account's trades in one instrument on one day.

    Purchases count up, and sales down. A fee whose row names no currency is under None.
    """

    sides: int = 0
    position: int = 0
    fees: dict[str | None, Decimal] = field(default_factory=dict)

    def count(self, trade: TradeRow, side: str, times: int) -> None:
        """`times` is -1 to take the side off again."""
        sign = SIGNS[side] * times
        self.sides += times
        self.position += sign * trade.quantity
        self._count_terms(trade, sign)
        if fee := getattr(trade, FEES[side]):
            add(self.fees, trade.fee_currency, times * Decimal(fee))

    def _count_terms(self, trade: TradeRow, sign: int) -> None:
        """Keep what the instrument's kind needs to value the trade."""

    def size(self) -> int:
        """How many sums of terms it keeps."""
        return 0

    def vm(self, valuation: Valuation) -> Decimal:
        return ZERO

    def payments(self, market: Market, day: dt.date) -> Iterable[Payment]:
        """What the trades oblige the account to, besides VM and fees."""
        return ()


class Instrument(Protocol):
    """One code, with the facts that are known of it."""

    HOLDING: ClassVar[type[Holding]]

    def __init__(self, market: Market, code: str) -> None: ...

    def is_defined(self) -> bool:
        """Whether the facts make the code an instrument of this kind."""

    def admit(
        self, day: dt.date, mode: str | None, value_date: dt.date | None, names_ccp: bool
    ) -> Admission:
        """Check all of a trade but its price. A refusal is a RuleError."""

    def price_currency(self) -> tuple[str, bool]:
        """The currency of its price, and whether its terms leave no doubt of that."""

    def lot_currency(self) -> str | None:
        """The currency that a lot is an amount of. None if a quantity counts contracts."""

    def fee_currency(self, day: dt.date) -> str:
        """The currency of a fee whose row names none."""

    def settlement_currency(self, day: dt.date) -> str:
        """The currency in which it is paid for."""

    def contract_value(self, day: dt.date, deal: Deal) -> Fraction:
        """What one contract or lot of the deal is worth in that currency, with no sign."""

    def rates_used(self, day: dt.date) -> list[Fixing]:
        """The recorded rates with which that day clears it."""


def require_open(market: Market, calendar: str, day: dt.date) -> None:
    if not market.calendar(calendar).is_open(day):
        remedy = (
            f"Check the date, or import a calendar table: calendar,date,open / {calendar},{day},yes"
        )
        raise RuleError(f"{calendar} is closed on {day}", remedy, "date")
