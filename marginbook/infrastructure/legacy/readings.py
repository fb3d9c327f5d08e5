"""How format 1 read some rows, so that the same row sent again is still the same fact."""

from typing import Any

from marginbook.domain.facts import Cash
from marginbook.domain.log.fact_sheet import monthly_stream
from marginbook.domain.market.market import Market


def keep_first_cash_key(market: Market, cells: dict[str, Any]) -> None:
    """It left out a cash file's `source`."""
    if cells.get("source") and (day := cells.get("date")):
        sheet = market.history.sheet(monthly_stream(Cash, day))
        same = ("date", "account", "currency", "amount")
        for old in sheet.versions((cells["transfer_id"], None)):
            if old.origin.import_number is None and all(
                getattr(old.fact, column) == cells.get(column) for column in same
            ):
                cells["source"] = None
