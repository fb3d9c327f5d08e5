"""The named outcomes of a row."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.trades.trade_record import Side


class Outcome(StrEnum):
    BOOKED = "booked"
    CORRECTED = "corrected"
    REPLACED = "replaced"
    CANCELLED = "cancelled"
    FEE_ADDED = "fee added"
    DUPLICATE = "duplicate"
    OLD_ROW = "old row"
    STAYS_WITHDRAWN = "stays withdrawn"
    FEE_LEFT_OUT = "fee left out"


AMENDING = (Outcome.CORRECTED, Outcome.REPLACED, Outcome.CANCELLED)


@dataclass(frozen=True, slots=True)
class Ruling:
    outcome: Outcome
    withdraws: Sequence[Side] = ()
    books: Sequence[Side] = ()
    warning: RuleError | None = None
