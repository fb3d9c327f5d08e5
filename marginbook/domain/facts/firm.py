"""A firm's own arrangements: its accounts, its tariffs and its chart of accounts."""

from dataclasses import dataclass
from typing import Annotated

from marginbook.domain.facts import cells
from marginbook.domain.facts.cells import BANK, CCP, one_of
from marginbook.domain.facts.fact import Fact

CLIENT, HOUSE, COVER, INTERNAL, GROUP = TYPES = "client", "house", "cover", "internal", "group"
OPEN, REDUCE_ONLY, CLOSED = STATUSES = "open", "reduce-only", "closed"
ANY_PRODUCT = "*"


@dataclass(frozen=True, slots=True, kw_only=True)
class AccountTerms(Fact):
    """What an account is, from the day `from_` on, or else from the start.

    An empty `tariff`, `commission_to` or `margin_factor` is that of the nearest group above.
    """

    TABLE = "accounts"
    KEY = ("account", "from_")

    account: cells.Account
    type: Annotated[str, one_of(*TYPES)]
    parent: cells.Account | None = None
    name: cells.Name | None = None
    status: Annotated[str, one_of(*STATUSES)] | None = None
    tariff: cells.Name | None = None
    commission_to: cells.Account | None = None
    margin_factor: cells.Positive | None = None
    from_: cells.Day | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Tariff(Fact):
    """The firm's commission on a `product`: an instrument, the code before its dash, or "*"."""

    TABLE = "tariffs"
    KEY = ("tariff", "product", "from_")

    tariff: cells.Name
    product: cells.Label
    per_contract: cells.NotNegative | None = None
    percent: cells.NotNegative | None = None
    minimum: cells.Margin | None = None
    from_: cells.Day | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ChartLine(Fact):
    """The general ledger's account for one register of each account of a type."""

    TABLE = "chart"
    KEY = ("type", "register")

    type: Annotated[str, one_of(CLIENT, HOUSE, COVER, INTERNAL, CCP, BANK)]
    register: Annotated[str, str.lower]
    gl_account: cells.Name
