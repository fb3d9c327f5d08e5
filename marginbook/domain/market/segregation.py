"""Whether the firm holds all that it owes its clients."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from marginbook.domain.facts.firm import CLIENT, COVER
from marginbook.domain.market.account_tree import AccountTree
from marginbook.domain.postings import NON_MEMBERS


class Segregation(NamedTuple):
    """In hundredths. One client's deficit is never netted against another's money."""

    currency: str
    owed: int
    held: int
    excess: int


def segregation(
    tree: AccountTree, balances: Iterable[tuple[str, str, str, int]]
) -> list[Segregation]:
    """`balances` are each account's registers, and the values of its premium options."""
    equities = Counter[tuple[str, str]]()
    for account, _, currency, hundredths in balances:
        if account not in NON_MEMBERS:
            equities[account, currency] += hundredths
    owed, held = Counter[str](), Counter[str]()
    for (account, currency), equity in equities.items():
        type = tree.type_of(account)
        owed[currency] += max(equity, 0) if type == CLIENT else 0
        held[currency] += equity if type in (CLIENT, COVER) else 0
    return [Segregation(c, owed[c], held[c], held[c] - owed[c]) for c in sorted(owed)]
