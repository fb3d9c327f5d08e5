"""A clearing house's own figures, which are compared and never recorded."""

from dataclasses import dataclass

from marginbook.domain.facts import cells
from marginbook.domain.facts.fact import Fact


@dataclass(frozen=True, slots=True, kw_only=True)
class StatementLine(Fact):
    """A row of a clearing house's statement. It is reconciled, never recorded."""

    TABLE = "statement"
    KEY = ("date", "account", "instrument")

    date: cells.Day
    account: cells.Name
    instrument: cells.Name
    position: cells.Whole
    vm: cells.Number
