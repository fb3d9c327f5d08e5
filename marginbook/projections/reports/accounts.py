"""Reports with a row for each account: its money and open contracts, and its daily VM."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import sqlalchemy as sa

from marginbook.domain.log.events import Seal
from marginbook.domain.postings import MARGIN, TRADING
from marginbook.projections.reports.registers import balances_after
from marginbook.projections.sql.tables import MARKS, VM
from marginbook.projections.view import Row, View


def accounts(view: View) -> Iterator[Row]:
    """A row for each account and currency. `vm` is that of the last clearing, `balance` is
    both registers together, and `contracts` counts those in which the account has a position.
    """
    view = replace(view, instrument=None)
    seal = view.clearing.last_clearing(view.end)
    if seal is None:
        return
    figures: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for account, register, currency, balance in balances_after(view, seal):
        if register in (TRADING, MARGIN):
            figures[account, currency][register] = balance
    # A contract whose exchange was closed has its positions on the day that it was last marked.
    for day, currencies in _marked(view, seal).items():
        for key, vm, contracts in _sums(view, day, currencies):
            if day == seal.event.day:
                figures[key]["vm"] = vm
            if contracts:
                figures[key]["contracts"] += contracts
    for key, sums in sorted(figures.items()):
        balance = sums[TRADING] + sums[MARGIN]
        yield *key, sums[TRADING], sums[MARGIN], balance, sums["vm"], sums["contracts"]


def daily_vm(view: View) -> Iterator[Row]:
    cumulative: Counter[tuple[str, str]] = Counter()
    for seal in view.days():
        day = seal.event.day
        for key, vm, _ in sorted(_sums(view, day, _marked(view, seal)[day])):
            cumulative[key] += vm
            yield day, *key, vm, cumulative[key]


def _marked(view: View, seal: Seal) -> dict[dt.date, dict[str, list[str]]]:
    """A seal's contracts, by the day on which each was last marked, and by currency."""
    codes: dict[dt.date, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    query = view.select(MARKS, seal, "instrument", "marked_on", "currency")
    for code, marked_on, currency in view.rows(query):
        codes[marked_on][currency].append(code)
    return codes


def _sums(view: View, day: dt.date, currencies: dict[str, list[str]]) -> Iterator[Row]:
    """Each account and currency, with its VM and its number of positions in the given contracts.

    They are summed in SQL, since a day has many times more VM rows than accounts.
    """
    sums = sa.func.sum(VM.c.vm_hundredths), sa.func.count().filter(VM.c.position != 0)
    for currency, codes in currencies.items():
        query = view.select(VM, view.clearing.days[day], "account").add_columns(*sums)
        query = query.where((VM.c.instrument + "").in_(codes))  # so not one probe a code
        for account, vm, held in view.rows(query.order_by(None).group_by(VM.c.account)):
            yield (account, currency), int(vm), held
