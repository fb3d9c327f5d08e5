"""What a publisher says of a perpetual future, held against the ledger's listing of it."""

from typing import Any

from marginbook.application.names import PERPETUAL_CODE
from marginbook.domain.basics.faults import RowWarning
from marginbook.domain.facts import Listing, Price
from marginbook.domain.facts.columns import columns_of
from marginbook.domain.instruments.futures.contracts import contract_on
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


def funding_warning(
    market: Market, cells: dict[str, Any], in_currency: str | None
) -> RowWarning | None:
    """A publisher gives funding for every future, so it is dropped for all but perpetuals."""
    code, recorded = cells["instrument"], market.get(Listing, cells["instrument"])
    if recorded and recorded.fact.formula == "perpetual":
        return _choose_funding(market, cells, in_currency) if in_currency else None
    if cells.pop("funding", None) or PERPETUAL_CODE.fullmatch(code.upper()):
        return _listed_otherwise(code)
    return None


def _choose_funding(market: Market, cells: dict[str, Any], in_currency: str) -> RowWarning | None:
    """Funding is valued like a move of the price, so it must be in the currency of the ticks."""
    code = cells["instrument"]
    terms = contract_on(market, code).terms
    currency = terms.tick_currency or terms.currency
    if currency == "RUB" and terms.tick_value:
        return None
    second = columns_of(Price)["funding"].value(in_currency)
    if currency == "RUB":  # with each day's tick value given, the ticks may be in any currency
        if not second or second == cells["funding"]:
            return None
        problem = f"SWAPRATE_CURR is {second}, and {code} has no tick_currency to choose by"
        remedy = "List its tick_value and tick_currency, and import this again with --amend"
    elif second or not cells["funding"]:
        cells["funding"] = second or cells["funding"]
        return None
    else:
        problem = f"{code} is ticked in {currency}, but SWAPRATE may be in roubles"
        remedy = (
            f"Import a history that has SWAPRATE_CURR, or the funding in {currency} as a prices "
            "table, with --amend"
        )
    return RowWarning("funding's currency", problem, remedy, "funding")


def _listed_otherwise(code: str) -> RowWarning:
    return RowWarning(
        "perpetual",
        f"{code} is a perpetual future, but is listed with a last day, so its VM has no funding",
        "With --amend, import a contracts table: instrument,formula,last_trading_day,execution_day "
        f"/ {code},perpetual,, and each day's funding",
        "instrument",
    )
