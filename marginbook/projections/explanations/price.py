"""Explains what a contract was marked with on a day: its terms, its price and its tick value."""

import datetime as dt
from collections.abc import Iterator

from marginbook.domain.basics.breach_details import worded
from marginbook.domain.basics.errors import MissingDataError, NotFoundError, RuleError
from marginbook.domain.basics.money import plain
from marginbook.domain.instruments.futures.contracts import Contract, find_contract
from marginbook.domain.instruments.futures.marks import Mark
from marginbook.domain.instruments.futures.settlement import (
    Settlement,
    final_dates,
    price_in_force,
    settle,
)
from marginbook.domain.market.market import Market
from marginbook.projections.explanations.explanation import Explanation, Section
from marginbook.projections.explanations.holding import mark_of
from marginbook.projections.explanations.parts import figure_section, postings_report, sources
from marginbook.projections.view import View

_ROUNDINGS = {"half-even": "takes a half to the even digit", "down": "cuts toward zero"}


def explain_price(view: View, day: dt.date, code: str) -> Explanation:
    """The price as the day was cleared; or, if nobody held the contract, as the facts stand."""
    if day > (view.clearing.cleared_through or dt.date.min):
        raise NotFoundError(f"{day} has not been cleared.")
    seal = view.clearing.days.get(day)
    if seal and (mark := mark_of(view, seal, code)):
        contract, settlement = mark.contract, mark.settlement
        sections = list(mark_sections(view.market_at(seal), mark, day))
    else:
        contract, settlement = _unheld(view.market, code, day)
        sections = [contract_section(view.market, contract), price_section(contract, settlement)]
    name = "Settlement" if settlement.final_price is None else "Final"
    return Explanation(
        title=f"{name} price of {code} on {day}: {plain(settlement.price.value)}",
        date=day,
        account=None,
        instrument=code,
        currency=contract.terms.currency,
        seal=(seal or next(reversed(view.clearing.days.values()))).event_number,
        sections=tuple(sections),
        postings=postings_report(view, ()),
    )


def _unheld(market: Market, code: str, day: dt.date) -> tuple[Contract, Settlement]:
    contract = find_contract(market, code, day)
    try:
        if contract is None or day > contract.dates().execution_day:
            raise NotFoundError(f"There is no contract {code} on {day}. See `report contracts`.")
        if contract.clears_on(day):
            return contract, settle(market, contract, day)
        return contract, Settlement(price_in_force(market, code, day))
    except MissingDataError as error:
        raise NotFoundError(f"The ledger lacks {error.missing[0].what}.") from None
    except RuleError as error:
        raise NotFoundError(f"{code} has no price: {error.problem}.") from None


def mark_sections(market: Market, mark: Mark, day: dt.date) -> Iterator[Section]:
    contract, valuation = mark.contract, mark.valuation
    yield contract_section(market, contract)
    yield price_section(contract, mark.settlement)
    yield figure_section("Tick value W", mark.tick_value)
    if contract.terms.perpetual and (row := market.price(contract.code, day)):
        funding, dividend = plain(valuation.funding), plain(valuation.dividend)
        steps = ("both are for one unit, and D goes to carried positions alone",)
        yield Section(f"Funding F = {funding}, dividend D = {dividend}", steps, sources([row]))
    if mark.cap:
        yield figure_section("Cap on the execution day", mark.cap, contract.terms.cap_clause)


def contract_section(market: Market, contract: Contract) -> Section:
    terms = contract.terms
    tick = plain(terms.tick) if terms.tick else "not listed"
    steps = [f"{terms.name}: tick R = {tick}, formula {terms.formula}"]
    if option := contract.option:
        steps.append(
            f"a {option.style} {option.right} on {option.underlying}, strike {plain(option.strike)}"
        )
    steps += rounding_steps(contract)
    last, execution = final_dates(market, contract)
    dates = f"last trading day {last}, execution day {execution}"
    steps.append(dates if contract.expires else "it has no last day")
    return Section("Contract", tuple(steps), sources(contract.sources), terms.vm_clause)


def rounding_steps(contract: Contract) -> list[str]:
    """The usual rounding, of a half away from zero, goes without saying."""
    name = contract.terms.rounding
    return [f"rounding {name}: Round(…, 2) {_ROUNDINGS[name]}"] if name in _ROUNDINGS else []


def price_section(contract: Contract, settlement: Settlement) -> Section:
    price = settlement.price
    if settlement.breach:
        price = price.then(price.value, f"a final-price breach: {worded(settlement.breach)}")
    if settlement.final_price is None:
        return figure_section("Settlement price P", price)
    return figure_section("Final price P", price, contract.terms.final_price_clause)
