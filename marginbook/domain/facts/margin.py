"""What lowers an account's margin: offsets between contracts, and money in other currencies."""

from dataclasses import dataclass

from marginbook.domain.facts import cells
from marginbook.domain.facts.fact import Fact


@dataclass(frozen=True, slots=True, kw_only=True)
class Offset(Fact):
    """The longs and shorts of a `product`, the code before the dash, offset each other.

    Each pair needs `spread_margin`. Without one, only the dearer side is charged.
    """

    TABLE = "offsets"
    KEY = ("product", "from_")

    product: cells.Label
    spread_margin: cells.Margin | None = None
    from_: cells.Day | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Haircut(Fact):
    """Money in `currency` counts toward margin in `against`, less `haircut` percent."""

    TABLE = "haircuts"
    KEY = ("currency", "from_")

    currency: cells.Currency
    against: cells.Currency
    haircut: cells.Percent
    rate_source: cells.RateSource = "CBR"
    from_: cells.Day | None = None

    @property
    def pair(self) -> str:
        return f"{self.currency}/{self.against}"
