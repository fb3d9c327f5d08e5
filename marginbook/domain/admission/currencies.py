"""Whether the currency that a sender wrote beside a figure is the instrument's own."""

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import RowWarning
from marginbook.domain.facts import FxInstrument
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.market.market import Market


def check_price_currency(market: Market, code: str, written: str, column: str) -> RowWarning | None:
    """`written` holds each code that the sign may stand for, parted by spaces."""
    if rows := market.having(FxInstrument, code):
        own, sure = rows[0].fact.counter_currency, True
    else:
        contract = contract_on(market, code)
        own = contract.terms.tick_currency or contract.terms.currency
        # A bare listing may get its tick value in roubles each day, whatever its price is in.
        sure = bool(contract.month or contract.terms.tick_currency)
    if own in written.split():
        return None
    problem = f"it is in {' or '.join(written.split())}, but {code} is priced in {own}"
    if sure:
        raise RuleError(problem, "Check the instrument and the price", column)
    remedy = "Check that its tick_value is right for such a price"
    return RowWarning("price currency", f"{problem}, as far as its listing says", remedy, column)


def check_units_currency(market: Market, code: str, written: str) -> None:
    for row in market.having(FxInstrument, code)[:1]:
        if (own := row.fact.lot_currency) not in written.split():
            problem = f"it is in {' or '.join(written.split())}, but {code} deals in {own}"
            raise RuleError(problem, f"Give the units of {own}", "units")
