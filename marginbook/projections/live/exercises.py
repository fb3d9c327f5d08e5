"""What the rows of exercises that are not cleared yet do to an account."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from marginbook.domain.accounts import PositionChange
from marginbook.domain.facts import Exercise
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.options.exercise import outcome_of
from marginbook.domain.market.market import Market


def changes_by(
    market: Market, rows: Iterable[Exercise], held: Callable[[str, dt.date], int]
) -> Iterator[tuple[dt.date, PositionChange]]:
    """`held` gives the position after a day's trades, as if nothing had been exercised."""
    gone = Counter[str]()
    for row in sorted(rows, key=lambda row: row.date):
        code = row.instrument
        option = contract_on(market, code, row.date).option
        assert option
        left = held(code, row.date) - gone[code]
        outcome = outcome_of(row.account, code, option, left, row.quantity, None)
        gone[code] += outcome.exercised
        yield from ((row.date, change) for change in outcome.changes(option.right))
