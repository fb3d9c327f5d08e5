"""What a FIX log's reader asks of the ledger that the log goes into."""

import datetime as dt
from collections.abc import Collection
from typing import NamedTuple


class Instrument(NamedTuple):
    """An instrument, as it stands on one day."""

    code: str
    # The currency of a fee that names none.
    fee_currency: str | None = None
    # A future's: the months of its code and of its last trading day, if the code gives one.
    months: Collection[dt.date] = ()
    # An FX instrument's: the lot currency and the counter currency, and the rule's value date.
    currencies: tuple[str, str] | None = None
    value_date: dt.date | None = None
    is_option: bool = False


class RecordedSide(NamedTuple):
    """An account's side of a trade that the ledger has, or had until it was withdrawn."""

    trade_id: str
    day: dt.date
    time: str | None
    instrument: str
    side: str
    account: str
    stands: bool
    contracts: int | None = None  # None for FX, whose messages may count lots or units


class Records:
    """The answers of a ledger that holds nothing. An import puts the real ledger in its place."""

    def instrument(self, text: str, on: dt.date) -> Instrument | None:
        """The instrument that a code means on that day."""
        return None

    def option(self, text: str, on: dt.date) -> Instrument | None:
        """The option that a code means, or a symbol with a right and a strike."""
        return None

    def sides(self, ids: Collection[str], days: Collection[dt.date]) -> list[RecordedSide]:
        """The sides recorded on those days under those ids."""
        return []
