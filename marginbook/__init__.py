"""An event-sourced position and margin ledger. The names here are its whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from marginbook.application.audit.verify import Verification
    from marginbook.application.clearing.summary import ClearSummary, ReopenSummary
    from marginbook.application.host_application import LedgerEvent
    from marginbook.application.intake.summary import ImportSummary
    from marginbook.application.statements.checking import StatementCheck
    from marginbook.application.statements.issuing import StatementsSummary
    from marginbook.application.status import Status
    from marginbook.application.undo.run import UndoSummary
    from marginbook.domain.accounts import Account
    from marginbook.domain.basics.errors import (
        AmountTooLargeError,
        CommitUnknownError,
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
    from marginbook.ledger import Ledger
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

# All is loaded on first use, so that `marginbook --help` starts at once, and Ctrl-C is handled
# before anything slow. A name that is not listed here is an error's or a fact's.
_LAZY = {
    "Ledger": "ledger",
    "Account": "domain.accounts",
    "LedgerEvent": "application.host_application",
    "ClearSummary": "application.clearing.summary",
    "ReopenSummary": "application.clearing.summary",
    "ImportSummary": "application.intake.summary",
    "UndoSummary": "application.undo.run",
    "AccountState": "projections.live.account",
    "Funds": "projections.live.account",
    "LivePosition": "projections.live.account",
    "BalanceRow": "projections.output.rows",
    "MarginCallRow": "projections.output.rows",
    "PositionRow": "projections.output.rows",
    "PostingRow": "projections.output.rows",
    "VMRow": "projections.output.rows",
    "Status": "application.status",
    "StatementsSummary": "application.statements.issuing",
    "StatementCheck": "application.statements.checking",
    "Verification": "application.audit.verify",
    "EventDetail": "projections.explanations.event",
    "Explanation": "projections.explanations.explanation",
    "IndicativeVM": "projections.live.positions",
    "Report": "projections.output.report",
}

__all__ = [
    "Account",
    "AccountState",
    "AmountTooLargeError",
    "BalanceRow",
    "CalendarDay",
    "Cash",
    "ClearSummary",
    "CommitUnknownError",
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
    "LedgerEvent",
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
        if name not in __all__:
            raise AttributeError(f"module 'marginbook' has no attribute {name!r}")
        homes = [_LAZY[name]] if name in _LAZY else ["domain.basics.errors", "domain.facts"]
        modules = (import_module(f"marginbook.{home}") for home in homes)
        globals()[name] = next(getattr(each, name) for each in modules if hasattr(each, name))
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
