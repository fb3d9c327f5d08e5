"""What an account's book takes in, beside its trades."""

from dataclasses import dataclass
from decimal import Decimal

from marginbook.domain.facts import cells
from marginbook.domain.facts.fact import BookEntry


@dataclass(frozen=True, slots=True, kw_only=True)
class Cash(BookEntry):
    """A deposit, or with a negative amount a withdrawal.

    With a `counter_account` the money comes from that account, not from the bank. With CCP there,
    it is a fee (negative) or a rebate.
    """

    TABLE = "cash"
    KEY = ("transfer_id", "source")

    transfer_id: cells.Name
    date: cells.Day
    account: cells.Account
    currency: cells.Currency
    amount: cells.Amount
    memo: cells.Note | None = None
    source: cells.Name | None = None
    counter_account: cells.Party | None = None

    def legs(self) -> dict[str, Decimal]:
        """What it adds to the money of each member's account."""
        if self.counter_account is None or self.counter_account == cells.CCP:
            return {self.account: self.amount}
        return {self.account: self.amount, self.counter_account: -self.amount}


@dataclass(frozen=True, slots=True, kw_only=True)
class OpeningPosition(BookEntry):
    """The contracts that an account holds at the END of `date`. A short position is negative."""

    TABLE = "opening-positions"
    KEY = ("account", "instrument")

    date: cells.Day
    account: cells.Account
    instrument: cells.Name
    position: cells.Whole

    def legs(self) -> dict[str, int]:
        return {self.account: self.position}


@dataclass(frozen=True, slots=True, kw_only=True)
class OpeningBalance(BookEntry):
    """The money that an account brings into the ledger: the sum of both its registers."""

    TABLE = "opening-balances"
    KEY = ("account", "currency")

    date: cells.Day
    account: cells.Account
    currency: cells.Currency
    balance: cells.Amount

    def legs(self) -> dict[str, Decimal]:
        return {self.account: self.balance}


@dataclass(frozen=True, slots=True, kw_only=True)
class Transfer(BookEntry):
    """Contracts that change accounts, at `price` or else at the previous settlement price.

    Shorts are negative.
    """

    TABLE = "transfers"
    KEY = ("transfer_id", "source")

    transfer_id: cells.Name
    date: cells.Day
    instrument: cells.Name
    from_account: cells.Account
    to_account: cells.Account
    quantity: cells.Whole
    source: cells.Name | None = None
    price: cells.Number | None = None

    def legs(self) -> dict[str, int]:
        """What it adds to the position of each account."""
        return {self.from_account: -self.quantity, self.to_account: self.quantity}


@dataclass(frozen=True, slots=True, kw_only=True)
class Exercise(BookEntry):
    """How many of an account's options are exercised, or if it is short assigned, on one day.

    On the day of expiry it replaces the automatic rule, so 0 declines.
    """

    TABLE = "exercises"
    KEY = ("date", "account", "instrument")

    date: cells.Day
    account: cells.Account
    instrument: cells.Name
    quantity: cells.Count


@dataclass(frozen=True, slots=True, kw_only=True)
class MarginRequirement(BookEntry):
    """What the clearing house requires of a whole account on one day, offsets and all."""

    TABLE = "margins"
    KEY = ("date", "account", "currency")

    date: cells.Day
    account: cells.Account
    currency: cells.Currency
    required_margin: cells.Margin
