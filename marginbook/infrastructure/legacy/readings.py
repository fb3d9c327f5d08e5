"""How format 1 read some rows, so that the same row sent again is still the same fact."""

from typing import Any

from marginbook.domain.admission.sessions import Clock, clocks_of
from marginbook.domain.facts import Cash, FirstSeen, Sessions
from marginbook.domain.log.fact_sheet import monthly_stream
from marginbook.domain.market.market import Market

_CHICAGO = Sessions(calendar="CBOT", zone="America/Chicago")


def keep_first_cash_key(market: Market, cells: dict[str, Any]) -> None:
    """Format 1 left out a cash file's `source`."""
    if cells.get("source") and (day := cells.get("date")):
        sheet = market.history.sheet(monthly_stream(Cash, day))
        same = ("date", "account", "currency", "amount")
        for old in sheet.versions((cells["transfer_id"], None)):
            if old.origin.import_number is None and all(
                getattr(old.fact, column) == cells.get(column) for column in same
            ):
                cells["source"] = None


def clocks_of_any_format(market: Market, code: str) -> list[Clock]:
    """The instrument's clocks, then that of format 1, which had no evening session in Chicago."""
    clocks = clocks_of(market, code)
    calendar = clocks[0].calendar
    if calendar.name == _CHICAGO.calendar and market.get(FirstSeen, code):
        clocks.append(Clock(calendar, (_CHICAGO,)))
    return clocks
