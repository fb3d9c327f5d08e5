"""An event-sourced position and margin ledger. The names here are its whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING

from marginbook.domain.basics.errors import (
    AmountTooLargeError,
    DamagedLedgerError,
    Fault,
    InputError,
    LedgerBusyError,
    LedgerFormatError,
    LedgerNotFoundError,
    MarginbookError,
    Missing,
    MissingDataError,
    NotFoundError,
    StorageError,
    UnexpectedError,
    UsageError,
)
from marginbook.domain.facts import (
    CalendarDay,
    Cash,
    Decision,
    Fixing,
    FxTerms,
    Listing,
    MarginRequirement,
    Nomination,
    OpeningBalance,
    OpeningPosition,
    Place,
    Price,
    Reference,
    Sessions,
    Trade,
    Transfer,
)

if TYPE_CHECKING:
    from marginbook.ledger import Ledger
    from marginbook.operations.audit.verify import Verification
    from marginbook.operations.clearing.summary import ClearSummary, ReopenSummary
    from marginbook.operations.intake.summary import ImportSummary
    from marginbook.operations.statements.checking import StatementCheck
    from marginbook.operations.statements.issuing import StatementsSummary
    from marginbook.operations.status import Status
    from marginbook.operations.undo.run import UndoSummary
    from marginbook.projections.explanations.event import EventDetail
    from marginbook.projections.explanations.explanation import Explanation
    from marginbook.projections.live.account import AccountState, Funds, LivePosition
    from marginbook.projections.live.positions import IndicativeVM
    from marginbook.projections.output.report import Report
    from marginbook.projections.output.rows import (
        BalanceRow,
        MarginCallRow,
        PositionRow,
        PostingRow,
        VMRow,
    )

# Loaded on first use, so that `marginbook --help` starts at once.
_LAZY = {
    "Ledger": "ledger",
    "ClearSummary": "operations.clearing.summary",
    "ReopenSummary": "operations.clearing.summary",
    "ImportSummary": "operations.intake.summary",
    "UndoSummary": "operations.undo.run",
    "AccountState": "projections.live.account",
    "Funds": "projections.live.account",
    "LivePosition": "projections.live.account",
    "BalanceRow": "projections.output.rows",
    "MarginCallRow": "projections.output.rows",
    "PositionRow": "projections.output.rows",
    "PostingRow": "projections.output.rows",
    "VMRow": "projections.output.rows",
    "Status": "operations.status",
    "StatementsSummary": "operations.statements.issuing",
    "StatementCheck": "operations.statements.checking",
    "Verification": "operations.audit.verify",
    "EventDetail": "projections.explanations.event",
    "Explanation": "projections.explanations.explanation",
    "IndicativeVM": "projections.live.positions",
    "Report": "projections.output.report",
}

__all__ = [
    "AccountState",
    "AmountTooLargeError",
    "BalanceRow",
    "CalendarDay",
    "Cash",
    "ClearSummary",
    "DamagedLedgerError",
    "Decision",
    "EventDetail",
    "Explanation",
    "Fault",
    "Fixing",
    "Funds",
    "FxTerms",
    "ImportSummary",
    "IndicativeVM",
    "InputError",
    "Ledger",
    "LedgerBusyError",
    "LedgerFormatError",
    "LedgerNotFoundError",
    "Listing",
    "LivePosition",
    "MarginCallRow",
    "MarginRequirement",
    "MarginbookError",
    "Missing",
    "MissingDataError",
    "Nomination",
    "NotFoundError",
    "OpeningBalance",
    "OpeningPosition",
    "Place",
    "PositionRow",
    "PostingRow",
    "Price",
    "Reference",
    "ReopenSummary",
    "Report",
    "Sessions",
    "StatementCheck",
    "StatementsSummary",
    "Status",
    "StorageError",
    "Trade",
    "Transfer",
    "UndoSummary",
    "UnexpectedError",
    "UsageError",
    "VMRow",
    "Verification",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'marginbook' has no attribute {name!r}")
        return getattr(import_module(f"marginbook.{_LAZY[name]}"), name)
