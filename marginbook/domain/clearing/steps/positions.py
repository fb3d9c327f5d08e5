"""The steps that change positions, and give each holder its VM."""

import polars as pl

from marginbook.domain.accounts import PositionChange
from marginbook.domain.basics.netting import netted, rows_where, runs_summed
from marginbook.domain.basics.results import gathered, magnitude, prove_within_bounds, table
from marginbook.domain.clearing.day import Day
from marginbook.domain.clearing.kernels.vm import variation_margin
from marginbook.domain.facts import Nomination
from marginbook.domain.instruments.futures.breaches import futures_breaches, transfer_breaches
from marginbook.domain.instruments.futures.delivery import deliver
from marginbook.domain.instruments.futures.entries import opening_changes, transfer_changes
from marginbook.domain.instruments.futures.marks import Mark

_INSTRUMENT, _POSITION = pl.col("instrument"), pl.col("position")


def make_transfers(day: Day) -> None:
    """A transfer with no price is at the previous settlement price: it moves the carried position.

    An account that gives away all it had keeps a row, of zero.
    """
    changes = [each for each in transfer_changes(day.market, day.date) if each.price is None]
    day.positions = _changed(day, day.positions, changes)


def mark_to_market(day: Day) -> None:
    """Add the day's trades to the carried positions, and work out the VM of both."""
    marks = day.prices.marks
    day.traded = day.totals.of(day.market, day.date, marks)
    day.vm = variation_margin(day.market, day.date, marks, day.positions, day.traded)
    day.breaches += futures_breaches(day.market, day.date, marks, day.positions)


def make_priced_transfers(day: Day) -> None:
    """A transfer with a price has the VM of a trade between its two accounts."""
    changes = transfer_changes(day.market, day.date)
    deal_at_prices(day, [change for change in changes if change.price is not None])


def deal_at_prices(day: Day, changes: list[PositionChange]) -> None:
    """Each change takes the VM of a trade at its price."""
    rows = []
    for change in changes:
        assert change.price is not None
        (each,) = day.prices.marks[change.instrument].valuation.hundredths([change.price])
        rows.append((change.account, change.instrument, change.quantity, change.quantity * each))
    day.position_changes += changes
    if rows:
        held = magnitude(day.vm["position"]) + magnitude(day.vm["vm_hundredths"])
        prove_within_bounds(day.date, held + sum(abs(row[2]) + abs(row[3]) for row in rows))
        _add_to_vm(day, table("vm", rows))


def _add_to_vm(day: Day, rows: pl.DataFrame) -> None:
    both = gathered("vm", [day.vm, rows])
    day.vm = runs_summed(both, ["account", "instrument"], ["position", "vm_hundredths"])


def add_openings(day: Day) -> None:
    """An opening gets a row of no VM. So does each holder of a contract that is not marked."""
    openings, unmarked = opening_changes(day.market, day.date), day.prices.unmarked
    if openings or unmarked:
        held = _changed(day, day.positions.filter(_INSTRUMENT.is_in(list(unmarked))), openings)
        _add_to_vm(day, held.with_columns(vm_hundredths=0))
    # Only now is it known what each giver held.
    day.breaches += transfer_breaches(day.market, day.date, day.vm)


def execute_contracts(day: Day) -> None:
    """On its execution day a contract is delivered or settled, and its positions are closed."""
    executed = []
    for code, mark in day.prices.marks.items():
        if mark.settlement.price.notice:
            day.notices.append(mark.settlement.price.notice)
        if mark.executes and not mark.contract.option:  # their exercise has closed options
            _execute(day, mark)
            executed.append(code)
    if executed:
        closed = pl.when(_INSTRUMENT.is_in(executed)).then(0).otherwise(_POSITION)
        day.vm = day.vm.with_columns(position=closed)


def _execute(day: Day, mark: Mark) -> None:
    code = mark.contract.code
    holders = day.vm.filter(code == _INSTRUMENT, _POSITION != 0)
    positions: dict[str, int] = dict(holders.select("account", "position").rows())
    for account, position in positions.items():
        day.position_changes.append(PositionChange("execution", account, code, -position))
    if mark.contract.terms.delivery_days is not None:
        deliveries, breaches = deliver(day.market, mark, day.date, positions)
        day.deliveries.append(deliveries)
        day.breaches.append(breaches)
    for account in sorted({row.fact.account for row in day.market.of_contract(Nomination, code)}):
        if positions.get(account, 0) >= 0:
            notice = f"{code}: {account} has no short position, so its nominations are left out."
            day.notices.append(notice)


def carry_forward(day: Day) -> None:
    """The next day starts from the open positions, also in contracts that rested today."""
    day.positions = rows_where(day.vm["account", "instrument", "position"], day.vm["position"] != 0)
    if day.prices.resting:
        rested = day.opening_book.positions.filter(_INSTRUMENT.is_in(day.prices.resting))
        day.positions = gathered("positions", [day.positions, rested])


def _changed(day: Day, positions: pl.DataFrame, changes: list[PositionChange]) -> pl.DataFrame:
    if not changes:
        return positions
    day.position_changes += changes
    rows = [(change.account, change.instrument, change.quantity) for change in changes]
    added = table("positions", rows)
    prove_within_bounds(day.date, magnitude(positions["position"]) + magnitude(added["position"]))
    return netted([positions, added])
