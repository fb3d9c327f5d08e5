"""The facts that a ledger records: one class for each input table, one field for each column."""

from marginbook.domain.facts.book import (
    Cash,
    MarginRequirement,
    OpeningBalance,
    OpeningPosition,
    Transfer,
)
from marginbook.domain.facts.calendars import CalendarDay, CalendarYear, Sessions
from marginbook.domain.facts.controls import Control, RecordedProfile
from marginbook.domain.facts.delivery import Nomination, Place
from marginbook.domain.facts.fact import BookEntry, Fact
from marginbook.domain.facts.firm import AccountTerms, ChartLine, Tariff
from marginbook.domain.facts.futures import Decision, Listing, Price, Product, Reference
from marginbook.domain.facts.fx import Fixing, FxInstrument, FxTerms
from marginbook.domain.facts.instruments import Alias, FirstSeen
from marginbook.domain.facts.margin import Haircut, Offset
from marginbook.domain.facts.statement import BalanceLine, StatementLine
from marginbook.domain.facts.trades import Trade

BOOK_TABLES = OpeningPosition, OpeningBalance, Cash, Transfer, MarginRequirement
# Like a trade or a price, each of these shows that its day has come.
DAY_OPENERS = OpeningPosition, OpeningBalance, Transfer

# In the order in which an import takes them: each may rely on those before it.
INPUT_TABLES: tuple[type[Fact], ...] = (
    Control,
    RecordedProfile,
    CalendarDay,
    Sessions,
    Product,
    FxInstrument,
    Listing,
    Alias,
    FxTerms,
    Decision,
    Price,
    Fixing,
    Reference,
    Tariff,
    AccountTerms,
    ChartLine,
    Offset,
    Haircut,
    *BOOK_TABLES,
    Trade,
    Place,
    Nomination,
)
