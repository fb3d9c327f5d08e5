"""The list of accounts: each one's money, VM and open contracts after a day."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import sqlalchemy as sa

from marginbook.domain.log.events import Seal
from marginbook.projections.reports.registers import balances_after
from marginbook.projections.sql.tables import MARKS, VM
from marginbook.projections.view import Row, View


def accounts(view: View) -> Iterator[Row]:
    """A row for each account and currency. `vm` is that of the last day, `balance` is both
    registers together, and `contracts` counts those in which the account has a position.
    """
    view = replace(view, instrument=None)
    seal = view.standing.through(view.end)
    if seal is None:
        return
    figures: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for account, register, currency, balance in balances_after(view, seal):
        if register in ("trading", "margin"):
            figures[account, currency][register] = balance
    for account, currency, vm, contracts in _holdings(view, seal):
        figures[account, currency].update(vm=vm, contracts=contracts)
    for key, own in sorted(figures.items()):
        balance = own["trading"] + own["margin"]
        yield *key, own["trading"], own["margin"], balance, own["vm"], own["contracts"]


def _holdings(view: View, seal: Seal) -> Iterator[Row]:
    """Summed in SQL, since a day has many times more VM rows than accounts."""
    marks = list(view.rows(view.select(MARKS, seal, "instrument", "marked_on", "currency")))
    groups: dict[tuple[dt.date, str], list[str]] = defaultdict(list)
    for code, marked_on, currency in marks:
        groups[marked_on, currency].append(code)
    sums = sa.func.sum(VM.c.vm_hundredths), sa.func.count().filter(VM.c.position != 0)
    # A contract whose exchange was closed has its positions on the day that it was last marked.
    for (day, currency), codes in groups.items():
        query = view.select(VM, view.standing.days[day], "account").add_columns(*sums)
        if len(groups) > 1 or day != seal.event.day:
            query = query.where((VM.c.instrument + "").in_(codes))
        for account, vm, held in view.rows(query.order_by(None).group_by(VM.c.account)):
            if day == seal.event.day:
                yield account, currency, int(vm), held
            elif held:
                yield account, currency, 0, held
