"""A clearing house's own figures, which are compared and never recorded."""

from dataclasses import dataclass

from marginbook.domain.facts import cells
from marginbook.domain.facts.fact import Fact


@dataclass(frozen=True, slots=True, kw_only=True)
class StatementLine(Fact):
    """What a statement says of one account's holding on one day. An empty figure is not compared.

    `vm` is positive if the account receives it, and `fee` if the account pays it.
    """

    TABLE = "statement"
    KEY = ("date", "account", "instrument")

    date: cells.Day
    account: cells.Name
    instrument: cells.Name
    position: cells.Whole | None = None
    vm: cells.Number | None = None
    fee: cells.Number | None = None
    currency: cells.Currency | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class BalanceLine(Fact):
    """What a statement says of one account's money at a day's end.

    `balance` is that of both registers together, and `margin` the part held as collateral. `vm`
    is that of the day, in all the contracts that pay in this currency.
    """

    TABLE = "statement balances"
    KEY = ("date", "account", "currency")

    date: cells.Day
    account: cells.Name
    currency: cells.Currency
    balance: cells.Number | None = None
    margin: cells.Number | None = None
    vm: cells.Number | None = None
