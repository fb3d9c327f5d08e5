"""The facts that a ledger records: one class for each input table, one field for each column."""

from marginbook.domain.facts.book import Cash
from marginbook.domain.facts.calendars import CalendarDay, CalendarYear
from marginbook.domain.facts.delivery import Nomination, Place
from marginbook.domain.facts.fact import BookEntry, Fact
from marginbook.domain.facts.futures import Decision, Listing, Price, Product, Reference
from marginbook.domain.facts.fx import Fixing, FxInstrument
from marginbook.domain.facts.instruments import Alias, FirstSeen
from marginbook.domain.facts.statement import StatementLine
from marginbook.domain.facts.trades import Trade

__all__ = [
    "INPUT_TABLES",
    "Alias",
    "BookEntry",
    "CalendarDay",
    "CalendarYear",
    "Cash",
    "Decision",
    "Fact",
    "FirstSeen",
    "Fixing",
    "FxInstrument",
    "Listing",
    "Nomination",
    "Place",
    "Price",
    "Product",
    "Reference",
    "StatementLine",
    "Trade",
]

# In the order in which an import takes them: each may rely on those before it.
INPUT_TABLES: tuple[type[Fact], ...] = (
    CalendarDay,
    Product,
    FxInstrument,
    Listing,
    Alias,
    Decision,
    Price,
    Fixing,
    Reference,
    Cash,
    Trade,
    Place,
    Nomination,
)
