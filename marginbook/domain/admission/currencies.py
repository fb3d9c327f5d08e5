"""Whether the currency that a sender wrote beside a figure is that of the instrument."""

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import RowWarning
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.market.market import Market


def check_price_currency(market: Market, code: str, written: str, column: str) -> RowWarning | None:
    """`written` holds each code that the sign may stand for, parted by spaces."""
    currency, is_sure = instrument_of(market, code).price_currency()
    if currency in written.split():
        return None
    problem = f"it is in {' or '.join(written.split())}, but {code} is priced in {currency}"
    if is_sure:
        raise RuleError(problem, "Check the instrument and the price", column)
    remedy = "Check that its tick_value is right for such a price"
    return RowWarning("price currency", f"{problem}, as far as its listing says", remedy, column)


def check_units_currency(market: Market, code: str, written: str) -> None:
    currency = instrument_of(market, code).lot_currency()
    if currency and currency not in written.split():
        problem = f"it is in {' or '.join(written.split())}, but {code} deals in {currency}"
        raise RuleError(problem, f"Give the units of {currency}", "units")
