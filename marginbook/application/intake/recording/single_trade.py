"""The short way for one trade that is plainly new, or plainly sent again.

It calls the same rules as an import, but builds no frame and makes no pass over the day.
"""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress

from marginbook.application.intake.checking.one_trade import OneTrade
from marginbook.application.warnings.currencies import currency_warning
from marginbook.application.warnings.dates import after_tomorrow, tomorrow
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import FirstSeen, Trade
from marginbook.domain.log.events import Origin, TradeRow, TradesRecorded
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
    if not _is_open(journal, row.instrument, day):
        return None
    journal.append(tally, TradesRecorded(origin, (row.instrument,), (row,)))
    for warning in _warnings_of(day, row):
        log_warning(f"trade {row.trade_id}: {warning}")
    return True


def log_warning(text: str) -> None:
    """The answer of `record_trade` has no room for one."""
    LOGGER.warning("record_trade: %s", text)


def _warnings_of(day: dt.date, trade: TradeRow) -> Iterator[RuleError]:
    """Those of an import that take no pass over the ledger's accounts."""
    if day > tomorrow():
        yield after_tomorrow()
    if trade.fee_currency and (warning := currency_warning("fee_currency", trade.fee_currency)):
        yield warning


def _is_open(journal: Journal, code: str, day: dt.date) -> bool:
    """Whether a trade of that day changes nothing else, and contradicts nothing."""
    market = journal.market()
    seen = market.get(FirstSeen, code)
    closed = filter(None, (journal.clearing().cleared_through, market.last_opening_day))
    return bool(seen and seen.fact.traded and seen.fact.traded <= day) and all(
        day > last for last in closed
    )
