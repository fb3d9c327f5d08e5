"""What an account's book takes in, beside its trades."""

from dataclasses import dataclass

from marginbook.domain.facts import cells
from marginbook.domain.facts.fact import BookEntry


@dataclass(frozen=True, slots=True, kw_only=True)
class Cash(BookEntry):
    """A deposit, or with a negative amount a withdrawal."""

    TABLE = "cash"
    KEY = ("transfer_id",)

    transfer_id: cells.Name
    date: cells.Day
    account: cells.Account
    currency: cells.Currency
    amount: cells.Amount
    memo: cells.Note | None = None
