"""An account: its positions, its VM and its registers, and what changes them."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple

from marginbook.domain.basics.money import ZERO, from_hundredths
from marginbook.domain.facts import OpeningPosition, Transfer
from marginbook.domain.log.fact_sheet import Sourced, add
from marginbook.domain.postings import Leg


class PositionChange(NamedTuple):
    """Contracts that an account gains, or with a minus gives up."""

    kind: Literal[
        "transfer", "buy", "sell", "opening", "execution", "exercise", "assignment", "lapse"
    ]
    account: str
    instrument: str
    quantity: int
    cause: Sourced[Transfer | OpeningPosition] | None = None
    at: Decimal | None = None  # the price of an exercise, an assignment or a lapse

    @property
    def transfer(self) -> Transfer | None:
        return self.cause.fact if self.cause and isinstance(self.cause.fact, Transfer) else None

    @property
    def price(self) -> Decimal | None:
        """None where it is at a settlement price."""
        return self.transfer.price if self.transfer else self.at


@dataclass(slots=True)
class Account:
    """The aggregate of one account, as its cleared days stood at the event `known_at`.

    `positions` is by contract, `vm` by (date, contract), and `balances` by (register, currency).
    """

    name: str
    known_at: int
    cleared_through: dt.date | None = None
    positions: dict[str, int] = field(default_factory=dict)
    vm: dict[tuple[dt.date, str], Decimal] = field(default_factory=dict)
    balances: dict[tuple[str, str], Decimal] = field(default_factory=dict)


def apply_day(
    account: Account,
    day: dt.date,
    changes: Iterable[PositionChange],
    vm: Mapping[str, int],
    legs: Iterable[Leg],
) -> None:
    """Take in the account's part of one cleared day. `vm` is by contract, in hundredths."""
    for change in changes:
        add(account.positions, change.instrument, change.quantity)
    for code, hundredths in vm.items():
        account.vm[day, code] = from_hundredths(hundredths)
    for leg in legs:
        key = leg.register, leg.currency
        account.balances[key] = account.balances.get(key, ZERO) + from_hundredths(leg.hundredths)
    account.cleared_through = day
