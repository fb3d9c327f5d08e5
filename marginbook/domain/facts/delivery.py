"""Where a future may be delivered, and where each seller will."""

from dataclasses import dataclass

from marginbook.domain.facts import cells
from marginbook.domain.facts.fact import Fact


@dataclass(frozen=True, slots=True, kw_only=True)
class Place(Fact):
    """A place of delivery. A discount is a negative premium; capacity is in tonnes."""

    TABLE = "places"
    KEY = ("instrument", "place")
    STREAM = "contract"

    instrument: cells.Name
    place: cells.Name
    premium: cells.Number
    capacity: cells.Count | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Nomination(Fact):
    """A seller's notice of the tonnes that it will deliver at a place."""

    TABLE = "nominations"
    KEY = ("instrument", "account", "place")
    STREAM = "contract"

    instrument: cells.Name
    account: cells.Account
    place: cells.Name
    quantity: cells.Quantity
    time: cells.Moment | None = None
