"""Questions about the day under way. Their arguments are read as a trade's cells are."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from marginbook.application.names import Names
from marginbook.domain.basics.errors import NotFoundError, RuleError, UsageError, shown
from marginbook.domain.facts import Trade, cells
from marginbook.domain.facts.columns import columns_of
from marginbook.domain.instruments.futures.contracts import find_contract
from marginbook.infrastructure.journal import Journal
from marginbook.projections.live.account import AccountState, account_state
from marginbook.projections.live.positions import (
    IndicativeVM,
    check_restated,
    indicative_vm,
    live_position,
    valuation_day,
)
from marginbook.projections.live.uncleared import Uncleared

# Any decade will do for a short code that no fact has named: nobody holds that contract.
_ANY_DAY = dt.date(2020, 1, 1)


def position(journal: Journal, account: object, instrument: object) -> int:
    name, code = read_as_cell("account", account), _future_of(journal, instrument)
    return live_position(Uncleared.of(journal), name, code) if code else 0


def vm(journal: Journal, account: object, instrument: object, price: object) -> IndicativeVM:
    name, exact = read_as_cell("account", account), read_as_cell("price", price)
    code, log = _future_of(journal, instrument), Uncleared.of(journal)
    check_restated(log)
    if code is None:
        raise UsageError(f"{instrument} has no trade yet, so there is no day to value it on.")
    return indicative_vm(log, name, code, exact, valuation_day(log, name, code))


def state(
    journal: Journal, account: object, prices: Mapping[str, object], day: dt.date | None
) -> AccountState:
    by_code = read_prices(journal, prices)
    name, on = read_as_cell("account", account), day and read_as_cell("date", day)
    return account_state(Uncleared.of(journal), name, by_code, on, journal.last_event)


def read_prices(journal: Journal, prices: Mapping[str, object]) -> dict[str, Decimal]:
    """A mistyped code is refused: its contract would be valued at an old price."""
    by_code: dict[str, Decimal] = {}
    for instrument, given in prices.items():
        code, price = (
            _future_of(journal, instrument, "prices"),
            read_as_cell("price", given, "prices"),
        )
        if code and by_code.setdefault(code, price) != price:
            raise UsageError(f"{code} is given two prices.", argument="prices")
    return by_code


def _future_of(journal: Journal, given: object, argument: str = "instrument") -> str | None:
    """The ledger's code, or None for a valid contract that is not in the log."""
    text = read_as_cell("instrument", given, argument)
    return journal.remember((_future_of, text), lambda: _future(journal, text, argument))


def _future(journal: Journal, text: str, argument: str) -> str | None:
    market = journal.market()
    names = journal.remember(Names, lambda: Names(market))
    known = text if text in market.codes() else None
    try:
        code = known or names.find(text, None) or names.resolve(text, _ANY_DAY)
    except RuleError as error:
        raise NotFoundError(f"{text}: {error}", argument=argument) from None
    if other := names.other_kind(code):
        message = f"{code} is {other}, not a future. `account_state` has what it pays."
        raise UsageError(message, argument=argument)
    return code if find_contract(market, code) else None


def read_as_cell(column: str, given: object, argument: str | None = None) -> Any:
    """An argument is read as that column of a trade is, so that both name the same thing."""
    try:
        if (text := cells.spell(given)) is None:
            raise RuleError("it is empty", "Fill it in")
        return columns_of(Trade)[column].value(text)
    except RuleError as error:
        message = f"The {column} cannot be {shown(given)}: {error}"
        raise UsageError(message, argument=argument or column) from None
