"""What is known of an instrument of any kind."""

import datetime as dt
from dataclasses import dataclass

from marginbook.domain.facts import cells
from marginbook.domain.facts.fact import Fact


@dataclass(frozen=True, slots=True, kw_only=True)
class Alias(Fact):
    """Another name for an instrument, such as the exchange's own id."""

    TABLE = "aliases"
    KEY = ("alias",)

    alias: cells.Label
    instrument: cells.Name


@dataclass(frozen=True, slots=True, kw_only=True)
class FirstSeen(Fact):
    """The earliest days on which an instrument has any fact and a trade: no search goes further.

    Nor is any made for a column that its prices have never filled. Formats 1 and 2 did not say.
    """

    TABLE = "first-seen"
    KEY = ("instrument",)

    instrument: str
    date: dt.date
    traded: dt.date | None = None
    price_columns: tuple[str, ...] | None = None
