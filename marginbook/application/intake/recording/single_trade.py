"""The short way for one trade that is plainly new, or plainly sent again.

It calls the same rules as an import, but builds no frame and makes no pass over the day.
"""

import datetime as dt
from contextlib import suppress

from marginbook.application.intake.checking.one_trade import OneTrade
from marginbook.application.warnings.currencies import currency_warning
from marginbook.application.warnings.dates import AFTER_TOMORROW, tomorrow
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import FirstSeen, Trade
from marginbook.domain.log.events import Origin, TradesRecorded
from marginbook.domain.trades.row_outcomes import is_plain_duplicate, is_plainly_new
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.transaction_log import LOGGER
from marginbook.projections.live.tally import tally_of


def record_one(journal: Journal, trade: Trade, origin: Origin) -> bool | None:
    """Whether it was new. None, with nothing written, if it must go the way of an import."""
    market, checked = journal.market(), None
    with suppress(RuleError):
        checked = journal.remember(OneTrade, lambda: OneTrade(market)).checked(trade)
    if checked is None:
        return None
    day, row = checked
    tally = tally_of(journal, day)
    if versions := list(tally.versions(row)):
        if is_plain_duplicate([standing for _, standing in versions], row):
            return False
        if not is_plainly_new([recorded for recorded, _ in versions], row):
            return None
    # An instrument's first trade and a trade of a cleared day each change something else.
    seen = market.get(FirstSeen, row.instrument)
    if not (seen and seen.fact.traded and seen.fact.traded <= day):
        return None
    if day <= (journal.clearing().cleared_through or dt.date.min):
        return None
    journal.append(tally, TradesRecorded(origin, (row.instrument,), (row,)))
    # Unlike an import, it gives no warning that takes a pass over the ledger's accounts.
    if day > tomorrow():
        log_warning(f"trade {row.trade_id}: {AFTER_TOMORROW}")
    if row.fee_currency and (warning := currency_warning("fee_currency", row.fee_currency)):
        log_warning(f"trade {row.trade_id}: {warning}")
    return True


def log_warning(text: str) -> None:
    """The answer of `record_trade` has no room for a warning."""
    LOGGER.warning("record_trade: %s", text)
