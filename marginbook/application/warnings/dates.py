"""Facts dated in the future. Nothing else in the ledger compares a fact with the clock."""

import datetime as dt

from marginbook.application.warnings import TAKE_BACK
from marginbook.domain.basics.calendars import ONE_DAY
from marginbook.domain.basics.faults import RowWarning

AFTER_TOMORROW = RowWarning("future date", "it is dated after tomorrow", TAKE_BACK, "date")


def tomorrow() -> dt.date:
    """The last day that needs no warning: an evening session trades for the next day."""
    return dt.date.today() + ONE_DAY
