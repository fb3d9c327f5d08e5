"""What a `clear` or a `reopen` did, or would do."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal

from marginbook.projections.output.report import Report


@dataclass(frozen=True, slots=True, kw_only=True)
class ClearSummary:
    """`open_calls` margin calls are open afterwards, and `called` is their sum in each currency.

    Only a dry run gives the three reports, since nothing is left to ask afterwards.
    """

    cleared: tuple[dt.date, ...]
    restated: tuple[dt.date, ...]
    postings: int
    cleared_through: dt.date | None
    notices: tuple[str, ...]
    due_next: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    open_calls: int = 0
    called: tuple[tuple[str, Decimal], ...] = ()
    money: Report | None = None
    margin_calls: Report | None = None
    breaches: Report | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ReopenSummary:
    """`money` is what the reversals pay to each account, or take from it."""

    reopened: tuple[dt.date, ...]
    postings: int
    cleared_through: dt.date | None
    money: Report
    warnings: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
