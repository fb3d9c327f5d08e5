"""What a FIX log's reader asks of the ledger that the log goes into."""

import datetime as dt
from collections.abc import Collection
from typing import NamedTuple, Protocol

# An allocated trade's second share has the trade's id and "#2", and so on.
SHARE_MARK = "#"


class Instrument(NamedTuple):
    """`month` is a future's, if its code gives one. `currencies` is an FX pair, lot first."""

    code: str
    month: dt.date | None = None
    currencies: tuple[str, str] | None = None


class RecordedSide(NamedTuple):
    """An account's side of a trade that the ledger has, or had until it was withdrawn."""

    day: dt.date
    instrument: str
    trade_id: str
    side: str
    account: str
    stands: bool


class Records(Protocol):
    def instrument(self, text: str, on: dt.date) -> Instrument | None:
        """The instrument that a code means on that day, if the ledger knows any."""

    def sides(
        self, ids: Collection[str], source: str | None, days: Collection[dt.date]
    ) -> list[RecordedSide]:
        """The sides recorded on those days under one of `ids`, or as a share of one."""
