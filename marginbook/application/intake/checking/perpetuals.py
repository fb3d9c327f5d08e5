"""A perpetual future that the ledger holds as an ordinary one would clear with no funding."""

from typing import Any

from marginbook.application.names import PERPETUAL_CODE
from marginbook.domain.basics.faults import RowWarning
from marginbook.domain.facts import Listing
from marginbook.domain.market.market import Market


def listing_warning(market: Market, cells: dict[str, Any], published: bool) -> RowWarning | None:
    """A publisher's word that it is perpetual is dropped, if the ledger lists it otherwise."""
    code, recorded = cells["instrument"], market.get(Listing, cells["instrument"])
    formula = cells.get("formula") or (recorded and recorded.fact.formula)
    if published and formula == "perpetual" and recorded and recorded.fact.last_trading_day:
        del cells["formula"]
        return _listed_otherwise(code)
    if formula != "perpetual" and PERPETUAL_CODE.fullmatch(code.upper()):
        return _listed_otherwise(code)
    return None


def funding_warning(market: Market, cells: dict[str, Any]) -> RowWarning | None:
    """A publisher gives funding for every future, so it is dropped for all but perpetuals."""
    code, recorded = cells["instrument"], market.get(Listing, cells["instrument"])
    if recorded and recorded.fact.formula == "perpetual":
        return None
    if cells.pop("funding", None) or PERPETUAL_CODE.fullmatch(code.upper()):
        return _listed_otherwise(code)
    return None


def _listed_otherwise(code: str) -> RowWarning:
    return RowWarning(
        "perpetual",
        f"{code} is a perpetual future, but is listed with a last day, so its VM has no funding",
        "With --amend, import a contracts table: instrument,formula,last_trading_day,execution_day "
        f"/ {code},perpetual,, and each day's funding",
        "instrument",
    )
