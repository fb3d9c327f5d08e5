"""Matching lots, and their results. This is the only place where the rule stands.

A lot's result is its VM: that of one contract from its price on its first day, plus each later
day's as a carried contract, less that from the closing price on its last. So realised and
unrealised results add up to the VM that was posted, even where the tick's value moves.

The carried VM is summed once for each contract. A deal's `level` is that sum after its day, less
the day's VM from the deal's price. One long contract's result is then the level at which it is
closed less the level at which it was opened. All money is in hundredths.
"""

import datetime as dt
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from marginbook.domain.basics.money import from_hundredths


class ClosedPart(NamedTuple):
    date: dt.date
    account: str
    instrument: str
    trade_id: str | None
    opened: dt.date
    quantity: int  # with the lot's sign
    realised: int  # before fees
    fees: int
    open_price: str
    close_price: str
    currency: str
    other_fees: str | None  # those in other currencies, which `fees` leaves out


class OpenLot(NamedTuple):
    account: str
    instrument: str
    opened: dt.date
    quantity: int
    unrealised: int
    open_price: str
    currency: str
    trade_id: str | None
    fees: int  # what no closed part has taken
    other_fees: str | None


@dataclass(slots=True)
class Lot:
    """What is left of one account's side of a trade, transfer, opening or execution."""

    date: dt.date
    trade_id: str | None
    quantity: int  # a purchase is positive
    price: str
    level: int
    fees: dict[str, int] = field(default_factory=dict)  # with commission, by currency

    def give_up(self, size: int, fees: dict[str, int]) -> None:
        """`size` contracts leave, and add Round(the fees left × size / the size left) to `fees`."""
        whole = abs(self.quantity)
        for currency, left in self.fees.items():
            share = (2 * abs(left) * size + whole) // (2 * whole) * _sign(left)
            self.fees[currency] -= share
            fees[currency] = fees.get(currency, 0) + share
        self.quantity -= size * _sign(self.quantity)


@dataclass(slots=True)
class ContractLots:
    """One contract's open lots by account, the oldest first."""

    code: str
    currency: str
    carried_vm: int = 0  # of one long contract, over the days on which any lot was carried
    held: dict[str, deque[Lot]] = field(default_factory=dict)

    def deal(self, account: str, new: Lot) -> Iterator[ClosedPart]:
        """It closes the oldest lots of the other sign. What is left of it is a lot."""
        lots = self.held.setdefault(account, deque())
        while lots and lots[0].quantity * new.quantity < 0:
            old, fees = lots[0], dict[str, int]()
            size = min(abs(old.quantity), abs(new.quantity))
            quantity = size * _sign(old.quantity)
            old.give_up(size, fees)
            new.give_up(size, fees)
            if not old.quantity:
                lots.popleft()
            yield ClosedPart(
                date=new.date,
                account=account,
                instrument=self.code,
                trade_id=new.trade_id,
                opened=old.date,
                quantity=quantity,
                realised=quantity * (new.level - old.level),
                fees=fees.get(self.currency, 0),
                open_price=old.price,
                close_price=new.price,
                currency=self.currency,
                other_fees=self._other_fees(fees),
            )
        if new.quantity:
            lots.append(new)
        if not lots:
            del self.held[account]

    def open_lots(self) -> Iterator[OpenLot]:
        for account, lots in self.held.items():
            for lot in lots:
                yield OpenLot(
                    account=account,
                    instrument=self.code,
                    opened=lot.date,
                    quantity=lot.quantity,
                    unrealised=lot.quantity * (self.carried_vm - lot.level),
                    open_price=lot.price,
                    currency=self.currency,
                    trade_id=lot.trade_id,
                    fees=lot.fees.get(self.currency, 0),
                    other_fees=self._other_fees(lot.fees),
                )

    def _other_fees(self, fees: dict[str, int]) -> str | None:
        others = sorted(name for name in fees if name != self.currency and fees[name])
        return ", ".join(f"{from_hundredths(fees[name])} {name}" for name in others) or None


def _sign(number: int) -> int:
    return -1 if number < 0 else 1
