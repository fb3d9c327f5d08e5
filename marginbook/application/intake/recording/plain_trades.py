"""The short way for trades that are plainly new, or plainly sent again.

It calls the same rules as an import, but builds no frame and makes no pass over the day.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from marginbook.application.intake.checking.one_trade import OneTrade, TermsLackingError
from marginbook.application.warnings.currencies import currency_warning
from marginbook.application.warnings.dates import AFTER_TOMORROW, tomorrow
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import RowWarning
from marginbook.domain.facts import FirstSeen, Trade
from marginbook.domain.log.events import Origin, TradeRow, TradesRecorded
from marginbook.domain.trades.row_outcomes import is_plain_duplicate, is_plainly_new
from marginbook.infrastructure.journal import Journal
from marginbook.projections.live.segment import trade_key
from marginbook.projections.live.tally import tally_of

# Up to here JSON is about as small as Parquet, and an auditor can read it as it is.
JSON_ROWS = 32


class Plain(NamedTuple):
    """`versions` are the rows under its key: each as recorded, and less its withdrawn sides."""

    day: dt.date
    row: TradeRow
    is_new: bool
    versions: list[tuple[TradeRow, TradeRow]]


class PlainTrades:
    """Those of one call. New ones wait here until `write`, so that they share an event."""

    def __init__(self, journal: Journal, origin: Origin) -> None:
        self._journal, self._origin = journal, origin
        self._by_day: dict[dt.date, list[TradeRow]] = defaultdict(list)
        self._by_key: dict[tuple[dt.date, str], list[TradeRow]] = defaultdict(list)
        self._tomorrow = tomorrow()
        closed = journal.oversight().standing(journal.last_event).closed_through
        self._sealed = max(journal.clearing().cleared_through or dt.date.min, closed or dt.date.min)

    def sift(self, trade: Trade, number: int) -> Plain | None:
        """None if it must go the way of an import. `number` is its place in the call."""
        journal, market = self._journal, self._journal.market()
        try:
            day, row, is_plain = OneTrade.of(market).read(trade, number)
        except (RuleError, TermsLackingError):
            return None
        if not is_plain:
            return None
        waiting = self._by_key.get((day, trade_key(row)), ())
        versions = [*tally_of(journal, day).versions(row), *((each, each) for each in waiting)]
        if versions and is_plain_duplicate([standing for _, standing in versions], row):
            return Plain(day, row, False, versions)
        if not is_plainly_new([recorded for recorded, _ in versions], row):
            return None
        # An instrument's first trade and a trade of a cleared day each change something else.
        seen = market.get(FirstSeen, row.instrument)
        if not (seen and seen.fact.traded and seen.fact.traded <= day) or day <= self._sealed:
            return None
        return Plain(day, row, True, versions)

    def warnings(self, plain: Plain) -> Iterator[RowWarning]:
        """Unlike an import, it gives none that needs the ledger's other accounts."""
        if plain.day > self._tomorrow:
            yield AFTER_TOMORROW
        if (code := plain.row.fee_currency) and (warning := currency_warning("fee_currency", code)):
            yield warning

    def add(self, plain: Plain) -> None:
        self._by_day[plain.day].append(plain.row)
        self._by_key[plain.day, trade_key(plain.row)].append(plain.row)

    def write(self) -> None:
        """The events are small, since a trade that is sent again has its whole event read."""
        for day, rows in sorted(self._by_day.items()):
            for first in range(0, len(rows), JSON_ROWS):
                some = tuple(rows[first : first + JSON_ROWS])
                codes = tuple(sorted({row.instrument for row in some}))
                event = TradesRecorded(self._origin, codes, some)
                self._journal.append(tally_of(self._journal, day), event)
        self._by_day.clear()
        self._by_key.clear()
