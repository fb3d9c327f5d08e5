"""The margin calls that are open after a clearing, and for how long each has been."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import sqlalchemy as sa

from marginbook.domain.log.events import Seal
from marginbook.domain.postings import TRADING
from marginbook.infrastructure.legacy.schema import has_earlier_layout
from marginbook.projections.sql.tables import BALANCES, CALLS
from marginbook.projections.view import View


class Call(NamedTuple):
    account: str
    currency: str
    hundredths: int
    days: int  # the clearings in a row that have ended with it open


def calls_after(view: View, seal: Seal) -> Iterator[Call]:
    """In order of account and currency."""
    if has_earlier_layout(seal):
        return _from_balances(view, seal)
    return map(Call._make, view.rows(view.select(CALLS, seal, *CALLS.c.keys()[1:])))


def clearing_before(view: View, seal: Seal) -> Seal | None:
    """The last seal before it, as that then stood, of a day that had something to clear."""
    seals = view.journal.clearing().seals
    earlier = seals.get(seal.event.follows or 0)
    while earlier and earlier.event.is_idle:
        earlier = seals.get(earlier.event.follows or 0)
    return earlier


def _from_balances(view: View, seal: Seal) -> Iterator[Call]:
    """Earlier formats stored no calls, and each was an overdrawn register. So read back."""
    rows = list(view.rows(_overdrawn(view, seal, "account", "currency", "balance_hundredths")))
    still_open = {f"{account}\t{currency}" for account, currency, _ in rows}
    days: dict[str, int] = {}
    count, earlier = 1, clearing_before(view, seal)
    while still_open and earlier:
        begun_after = still_open.difference(_overdrawn_keys(view, earlier))
        days |= dict.fromkeys(begun_after, count)
        still_open -= begun_after
        count, earlier = count + 1, clearing_before(view, earlier)
    for account, currency, balance in rows:
        yield Call(account, currency, -balance, days.get(f"{account}\t{currency}", count))


def _overdrawn(view: View, seal: Seal, *columns: str) -> sa.Select[Any]:
    return view.select(BALANCES, seal, *columns).where(
        BALANCES.c.register == TRADING, BALANCES.c.balance_hundredths < 0
    )


def _overdrawn_keys(view: View, seal: Seal) -> list[str]:
    """They are fetched as one text: there may be thousands, over years."""
    keys = sa.func.aggregate_strings(BALANCES.c.account + "\t" + BALANCES.c.currency, "\n")
    query = _overdrawn(view, seal, "account").order_by(None).with_only_columns(keys)
    return str(view.journal.connection.scalar(query) or "").split("\n")
