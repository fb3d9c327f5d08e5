"""What is due after the last cleared day."""

import datetime as dt

from marginbook.application.warnings.options import next_expiry
from marginbook.domain.basics.results import Book
from marginbook.domain.facts import DAY_OPENERS, Cash
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.market.market import Market

_LISTED = 3


def due_next(market: Market, book: Book, through: dt.date | None) -> tuple[str, ...]:
    held = book.contracts()
    due = [
        (contract.dates().execution_day, f"{code} is executed")
        for code in held
        if (contract := contract_on(market, code)).expires and not contract.option
    ]
    due += [(day, "FX deals settle") for day in book.unsettled["value_date"].unique()]
    waiting = [day for day in market.trade_days if day > (through or dt.date.min)]
    if first := next(filter(market.traded, sorted(waiting)), None):
        due.append((first, "trades wait to be cleared"))
    for table in DAY_OPENERS:
        if first := market.next_entry_day(table, through):
            due.append((first, f"{table.TABLE.replace('-', ' ')} wait to be cleared"))
    if first := market.next_entry_day(Cash, through):
        advice = (
            f"cash waits to be posted, which `clear` does once trades or prices reach that day. "
            f"`clear --through {first}` posts it now, but seals every day up to it against "
            "further trades"
        )
        due.append((first, advice))
    return tuple(
        f"{day}: {what}"
        for day, what in sorted([*sorted(due)[:_LISTED], *next_expiry(market, held)])
    )
