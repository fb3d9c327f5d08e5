"""What must hold of an option's listing, its prices, and a row of exercises."""

from marginbook.domain import facts
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.instruments.futures.codes import folded
from marginbook.domain.instruments.futures.contracts import contract_on, find_contract
from marginbook.domain.instruments.options.option import check_future_of
from marginbook.domain.instruments.options.terms import long_code_of
from marginbook.domain.market.market import Market

_NEEDED = "underlying", "strike", "right"
OPTION_COLUMNS = *_NEEDED, "style", "at_the_money", "european"


def check_option_listing(market: Market, listing: facts.Listing) -> None:
    if all(getattr(listing, column) is None for column in OPTION_COLUMNS):
        return
    for column in _NEEDED:
        if getattr(listing, column) is None:
            remedy = f"Fill it in. For a future, leave all of {', '.join(OPTION_COLUMNS)} empty"
            raise RuleError("it is empty, and an option needs it", remedy, column)
    if not (listing.last_trading_day or long_code_of(listing.instrument)):
        raise RuleError(
            "it is empty, and an option needs it", "Give its expiry", "last_trading_day"
        )
    _check_against_code(listing)
    check_future_of(market, listing.instrument)
    if listing.execution_day not in (None, listing.last_trading_day):
        problem = "an option expires on its last trading day"
        raise RuleError(problem, "Leave it empty", "execution_day")
    if listing.formula == "perpetual":
        raise RuleError("an option expires", "Leave it empty", "formula")


def _check_against_code(listing: facts.Listing) -> None:
    if said := long_code_of(listing.instrument):
        for column, meant, given in (
            ("underlying", folded(said.future), folded(listing.underlying or "")),
            ("strike", said.strike, listing.strike),
            ("right", said.right, listing.right),
        ):
            if meant != given:
                raise RuleError(f"the option's code says {meant}", "Correct one of them", column)


def check_option_price(market: Market, price: facts.Price) -> None:
    contract = find_contract(market, price.instrument)
    if not (contract and contract.option):
        if price.short_margin is not None:
            problem = f"only an option has it, and {price.instrument} is not one"
            raise RuleError(problem, "Leave it empty", "short_margin")
    elif (price.settlement_price or 0) < 0:
        raise RuleError("an option's price is not below zero", "Check it", "settlement_price")


def check_exercise(market: Market, row: facts.Exercise) -> None:
    code, day = row.instrument, row.date
    contract = contract_on(market, code, day)
    if not contract.option:
        raise RuleError(f"{code} is not an option", "Name the option, not its future", "instrument")
    expiry = contract.dates().execution_day
    if day > expiry:
        raise RuleError(f"{code} has expired on {expiry}", "Check the date and the code", "date")
    if day < expiry and contract.option.is_european and row.quantity:
        problem = f"{code} is European, so it is not exercised before {expiry}"
        raise RuleError(problem, "Check the date and the code", "date")
    if not contract.clears_on(day):
        raise RuleError(f"{code} does not clear on {day}", "Date it on a trading day", "date")
