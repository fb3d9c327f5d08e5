"""How many of an account's options are exercised or assigned. The rule stands only here."""

import datetime as dt
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from marginbook.domain.accounts import PositionChange
from marginbook.domain.basics.money import ZERO, plain
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.options.terms import CALL, OptionTerms
from marginbook.domain.market.market import Market


class Outcome(NamedTuple):
    """What becomes of one account's options on one day. A writer's counts are negative."""

    account: str
    instrument: str
    exercised: int
    lapsed: int
    underlying: str
    strike: str

    def changes(self, right: str) -> list[PositionChange]:
        """The option is closed at 0, and the future is opened at the strike."""
        account, code, exercised = self.account, self.instrument, self.exercised
        futures = exercised if right == CALL else -exercised
        changes = [
            PositionChange("lapse", account, code, -self.lapsed, at=ZERO),
            PositionChange("exercise", account, code, -exercised, at=ZERO),
            PositionChange("exercise", account, self.underlying, futures, at=Decimal(self.strike)),
        ]
        if exercised < 0:
            changes[1:] = (change._replace(kind="assignment") for change in changes[1:])
        return [change for change in changes if change.quantity]


def exercise_changes(
    market: Market, day: dt.date, outcomes: Iterable[Outcome]
) -> list[PositionChange]:
    changes = []
    for outcome in outcomes:
        option = contract_on(market, outcome.instrument, day).option
        assert option
        changes += outcome.changes(option.right)
    return changes


def outcome_of(
    account: str, code: str, terms: OptionTerms, held: int, asked: int | None, final: Decimal | None
) -> Outcome:
    """`asked` is the day's row of `exercises`, and `final` the future's price on expiry day."""
    if asked is not None:
        size = min(asked, abs(held))
    else:
        size = 0 if final is None else automatic(terms, abs(held), final)[0]
    exercised = size if held > 0 else -size
    lapsed = 0 if final is None else held - exercised
    return Outcome(account, code, exercised, lapsed, terms.underlying, plain(terms.strike))


def automatic(terms: OptionTerms, size: int, final: Decimal) -> tuple[int, str]:
    """How many of `size` contracts are exercised at expiry, and why."""
    is_call = terms.right == CALL
    if final != terms.strike:
        if (final > terms.strike) == is_call:
            return size, "it is in the money, so all are exercised"
        return 0, "it is out of the money, so all lapse"
    if terms.at_the_money == "half":
        rounded = "up" if is_call else "down"
        return (
            size + is_call
        ) // 2, f"it is at the money, so half are exercised, rounded {rounded}"
    if terms.at_the_money == "calls":
        return size * is_call, "it is at the money, where calls are exercised and puts lapse"
    return 0, "it is at the money, where all lapse"
