"""What must hold between the cells of a fact, and between facts."""

import datetime as dt

from marginbook.domain import facts
from marginbook.domain.basics.calendars import ONE_DAY
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts.controls import CONTROL_VALUES
from marginbook.domain.instruments.futures.codes import month_of
from marginbook.domain.instruments.futures.contracts import Contract, contract_on, find_contract
from marginbook.domain.instruments.fx.deals import FIXING_SOURCES
from marginbook.domain.market.market import Market
from marginbook.domain.postings import registers_of


def check_fact(market: Market, fact: facts.Fact, published: bool) -> None:
    """`market` already holds the fact. A publisher's listing may be incomplete."""
    match fact:
        case facts.Control() if fact.value not in CONTROL_VALUES[fact.control]:
            remedy = f"Use one of: {', '.join(CONTROL_VALUES[fact.control])}"
            raise RuleError("it is not a known value", remedy, "value")
        case facts.Tariff():
            _needs_any(fact, "per_contract", "percent", "minimum")
        case facts.ChartLine() if fact.register not in registers_of(fact.type):
            remedy = f"Use one of: {', '.join(registers_of(fact.type))}"
            raise RuleError(f"the type {fact.type} has no such register", remedy, "register")
        case facts.Offset() if "-" in fact.product or "*" in fact.product:
            remedy = "Give one row for each product: the part of a contract's code before the dash"
            raise RuleError("it is not a product's code", remedy, "product")
        case facts.Haircut() if fact.against == fact.currency:
            remedy = "Name the currency of the margin that it covers"
            raise RuleError("it is the currency itself", remedy, "against")
        case facts.Price():
            _check_price(market, fact)
        case facts.Cash() if fact.counter_account == fact.account:
            remedy = "Name the other account, or leave it empty for the bank"
            raise RuleError("it is the account itself", remedy, "counter_account")
        case facts.Transfer() if fact.from_account == fact.to_account:
            raise RuleError("it is the giver too", "Name the other account", "to_account")
        case facts.Transfer() if not fact.quantity:
            remedy = "Give the number of contracts, negative for shorts"
            raise RuleError("it moves nothing", remedy, "quantity")
        case facts.Transfer():
            _check_lifetime(market, fact)
        case facts.OpeningPosition() if fact.position:
            _check_lifetime(market, fact)
        case facts.Fixing() if fact.lower and fact.upper and fact.lower > fact.upper:
            raise RuleError("the band's lower bound is above its upper", "Swap them", "lower")
        case facts.Reference():
            _check_reference(market, fact)
        case facts.Listing():
            _check_listing(market, fact, published)
        case facts.Decision():
            _check_decision(market, fact)
        case facts.Place() | facts.Nomination():
            _check_delivery(market, fact)
        case facts.Product():
            _check_product(fact)
        case facts.Sessions() if fact.weekend == "evening":
            _needs(fact, 'weekend "evening"', "evening")
        case facts.FxInstrument():
            _check_instrument(market, fact)


def _needs(fact: facts.Fact, why: str, *columns: str) -> None:
    for column in columns:
        if getattr(fact, column) is None:
            raise RuleError(f"it is empty, and {why} needs it", "Fill it in", column)


def _needs_any(fact: facts.Fact, *columns: str) -> None:
    if all(getattr(fact, column) is None for column in columns):
        raise RuleError("it is empty", f"Give one of: {', '.join(columns)}", columns[0])


def _check_price(market: Market, price: facts.Price) -> None:
    terms = "initial_margin", "price_limit", "tick_value"
    _needs_any(price, "settlement_price", *terms, "funding", "dividend")
    if not (price.funding or price.dividend):
        return
    code, contract = price.instrument, contract_on(market, price.instrument)
    if not contract.terms.perpetual:
        problem = f"only a perpetual has it, and {code} is not one"
        remedy = "Leave it empty, or if the contract has no last day, list it as perpetual"
        raise RuleError(problem, remedy, "funding" if price.funding else "dividend")
    if price.dividend and not contract.clears_on(price.date):
        problem = f"{contract.calendar.name} is closed on {price.date}, so nobody would get it"
        raise RuleError(problem, "Date it on the trading day whose VM pays it", "dividend")


def _check_lifetime(market: Market, entry: facts.Transfer | facts.OpeningPosition) -> None:
    code, day = entry.instrument, entry.date
    contract = contract_on(market, code, day)
    contract.require_tick()
    contract.require_begun(day)
    execution = contract.dates().execution_day
    if day > execution or (day == execution and isinstance(entry, facts.OpeningPosition)):
        problem = (
            f"{code} is executed on {execution}, and nobody holds it after that day's clearing"
        )
        raise RuleError(problem, "Check the date and the code", "date")
    if (
        isinstance(entry, facts.Transfer)
        and entry.price is not None
        and not contract.clears_on(day)
    ):
        problem = f"{code} does not clear on {day}, so a price cannot be marked"
        raise RuleError(problem, "Date it on a trading day", "date")


def _check_reference(market: Market, reference: facts.Reference) -> None:
    code = reference.instrument
    match contract_on(market, code).terms.final_price:
        case "high-low-mean":
            _needs(reference, f"the final price of {code}", "high", "low")
        case "reference":
            _needs(reference, f"the final price of {code}", "reference_price")
        case _:
            problem = f"the final price of {code} does not come from a reference"
            remedy = "Give it as the execution day's settlement price"
            raise RuleError(problem, remedy, "instrument")
    if reference.high is not None and reference.low is not None and reference.low > reference.high:
        raise RuleError("the low is above the high", "Swap them", "low")


def _check_listing(market: Market, listing: facts.Listing, published: bool) -> None:
    code, contract = listing.instrument, contract_on(market, listing.instrument)
    if contract.terms.perpetual:
        _check_perpetual(listing, contract)
    elif contract.terms.expiry == "listed" and listing.last_trading_day is None:
        problem = f"it is empty, and {code}, which has no date rule, needs it"
        remedy = "Fill it in, or if the contract has no last day, give the formula perpetual"
        raise RuleError(problem, remedy, "last_trading_day")
    if contract.month is None and not published:
        _needs(listing, f"{code}, which is of no known product,", "tick", "tick_value")
    dates = contract.dates()
    if listing.execution_day and listing.execution_day < (listing.last_trading_day or dt.date.min):
        raise RuleError("it is before the last trading day", "Check both dates", "execution_day")
    if listing.first_trading_day and listing.first_trading_day > dates.last_trading_day:
        raise RuleError("it is after the last trading day", "Check both dates", "first_trading_day")


def _check_perpetual(listing: facts.Listing, contract: Contract) -> None:
    if contract.month:
        problem = f"{contract.code} is a contract month of {contract.terms.code}, so it expires"
        raise RuleError(problem, "Check the code and the formula", "formula")
    for column in ("last_trading_day", "execution_day"):
        if getattr(listing, column):
            remedy = "Leave it empty. If the exchange ends the contract, record its decision"
            raise RuleError("a perpetual has no last day", remedy, column)


def _check_decision(market: Market, decision: facts.Decision) -> None:
    code, day = decision.instrument, decision.date
    if decision.decision == "amend":
        _needs_any(
            decision, "settlement_price", "last_trading_day", "execution_day", "tick", "tick_value"
        )
    elif decision.execution_day not in (None, day):
        problem = "a terminated contract is executed on the day of the decision"
        raise RuleError(problem, "Leave it empty", "execution_day")
    ended = contract_on(market, code, day - ONE_DAY).dates().execution_day
    if ended < day:
        raise RuleError(f"{code} was executed on {ended}, before it", "Check the date", "date")
    last, execution = contract_on(market, code, day).dates()
    if execution < max(day, last):
        problem = f"it puts the execution on {execution}, before itself or the last trading day"
        raise RuleError(problem, "Check its dates", "execution_day")


def _check_delivery(market: Market, fact: facts.Place | facts.Nomination) -> None:
    code = fact.instrument
    if contract_on(market, code).terms.delivery_days is None:
        raise RuleError(f"{code} is settled in cash, not delivered", "Check the code", "instrument")
    places = [sourced.fact.place for sourced in market.of_contract(facts.Place, code)]
    if fact.place not in places:
        known = f"Use one of: {', '.join(places)}; or import" if places else "Import"
        remedy = f"{known} a places table: instrument,place,premium / {code},{fact.place},<premium>"
        raise RuleError(f"it is not a place of delivery for {code}", remedy, "place")


def _check_product(product: facts.Product) -> None:
    _needs(product, "a product", "tick", "tick_value")
    if product.perpetual:
        remedy = "List it in a contracts table: instrument,formula,tick,tick_value"
        raise RuleError("a product has contract months, and a perpetual none", remedy, "formula")
    if month_of(product.code):
        raise RuleError("a product's code has no month", "Give the part before the dash", "code")
    if product.expiry in ("before-last-days", "before-date"):
        _needs(product, f"the rule {product.expiry}", "expiry_days")
        if not 0 <= (product.expiry_days or 0) - (product.expiry == "before-date") < 28:
            raise RuleError("it does not fall within every month", "Check it", "expiry_days")
    if product.reference_calendar or product.reference_days_from_end:
        _needs(product, "a foreign reference day", "reference_calendar", "reference_days_from_end")
    if product.reference_currency and product.currency != "RUB":
        problem = "a reference is converted at the Bank of Russia's rate, so into RUB alone"
        raise RuleError(problem, "Leave it out, and record the final price", "reference_currency")


def _check_instrument(market: Market, instrument: facts.FxInstrument) -> None:
    code = instrument.instrument
    if find_contract(market, code):
        raise RuleError("it is a futures contract's code", "Choose another", "instrument")
    if instrument.lot_currency == instrument.counter_currency:
        raise RuleError("it is the lot currency too", "Check both", "counter_currency")
    if instrument.kind not in FIXING_SOURCES:
        _needs(instrument, f"a {instrument.kind} instrument", "tick")
    if instrument.kind == "swap":
        _needs(instrument, "a swap", "far_days", "base_precision", "final_precision")
    elif instrument.far_days is not None:
        raise RuleError("only a swap has a far leg", "Leave it empty", "far_days")
    modes = market.having(facts.FxInstrument, code)
    for column in ("kind", "lot_currency", "counter_currency", "quote_unit"):
        if len({getattr(mode.fact, column) for mode in modes}) > 1:
            raise RuleError(f"it differs between the modes of {code}", "Make them agree", column)
