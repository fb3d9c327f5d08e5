"""The live path beside a hand-written ledger, on the same durable database, in one warm process.

Usage: python -m scripts.bench.live [--postgres] [--singles 200 20000 200000] [--batch 2000000]
"""

import argparse
import datetime as dt
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy.orm import Session

from marginbook import Cash, Fixing, Ledger, Price
from scripts.bench import live_states
from scripts.bench.live_floor import Floor
from scripts.bench.live_states import Place, Places, Rival, Trades
from scripts.bench.workload import ACCOUNTS, CONTRACTS, FIRST_DAY, PRICES

Step = Callable[[], object]

_WARM_UP = 3


class Ratio(NamedTuple):
    name: str
    seconds: float
    baseline: float
    most: float

    @property
    def holds(self) -> bool:
        return self.seconds <= self.most * self.baseline


def medians(calls: int, *steps: Step | tuple[Step, Step]) -> list[float]:
    """The steps take turns, so that all meet the same disk. Of a pair, the second is timed."""
    times: list[list[float]] = [[] for _ in steps]
    for _ in range(_WARM_UP + calls):
        for own, step in zip(times, steps, strict=True):
            *before, timed = step if isinstance(step, tuple) else (step,)
            for prepare in before:
                prepare()
            begun = time.perf_counter()
            timed()
            own.append(time.perf_counter() - begun)
    return [statistics.median(own[_WARM_UP:]) for own in times]


class Day:
    """A ledger with a day under way, and the ways of adding one trade to it."""

    def __init__(self, place: Place, trades: Trades) -> None:
        self.place, self.trades = place, trades
        self.ledger = Ledger(place.location)
        self.last = trades.next()
        self.ledger.record_trade(self.last)

    def record(self, ledger: Ledger | None = None) -> None:
        self.last = self.trades.next()
        if not (ledger or self.ledger).record_trade(self.last):
            sys.exit("A new trade was taken for a duplicate.")

    def record_and_read(self, ledger: Ledger | None = None) -> None:
        self.record(ledger)
        (ledger or self.ledger).position(str(self.last.buyer), self.last.instrument)

    def in_a_session(self) -> None:
        with Session(self.place.engine) as session:
            self.record_and_read(Ledger(session))
            session.commit()

    def record_in_a_session(self, commit: bool = True) -> None:
        with Session(self.place.engine) as session:
            self.record(Ledger(session))
            session.commit() if commit else session.rollback()

    def value(self) -> None:
        """The busiest account's busiest contract, at a new price each time."""
        price = Decimal(self.trades.draw.choice(PRICES))
        self.ledger.indicative_vm(ACCOUNTS[0], CONTRACTS[0], price)

    def resend(self) -> None:
        if self.ledger.record_trade(self.trades.first):
            sys.exit("A duplicate was taken for a new trade.")

    def bust(self) -> None:
        cancel = replace(self.last, action="cancel")
        self.ledger.record([cancel], amend=True, reason="a bust")


def day_ratios(day: Day, label: str, calls: int) -> Iterator[Ratio]:
    floor = Floor(day.place.engine)
    bare, both, session = medians(
        calls, lambda: floor.trade(day.trades.next()), day.record_and_read, day.in_a_session
    )
    yield Ratio(f"{label}: `record_trade`, then `position` ÷ the floor", both, bare, 3)
    yield Ratio(f"{label}: the same in a new `Ledger(session)` ÷ the floor", session, bare, 5)
    with Rival(day.place.location) as rival:
        steps: dict[str, Step | tuple[Step, Step]] = {
            "`indicative_vm`": day.value,
            "a resend": day.resend,
            "a trade after a host's rollback": (
                lambda: day.record_in_a_session(commit=False),
                day.record_in_a_session,
            ),
            "a trade after another process's write": (
                lambda: rival.record(day.trades.next()),
                day.record,
            ),
        }
        # Only the first call after a write has that write to catch up with.
        plain, *others = medians(calls, (day.record, day.record), *steps.values())
    for name, seconds in zip(steps, others, strict=True):
        yield Ratio(f"{label}: {name} ÷ a plain `record_trade`", seconds, plain, 5)
    (busted,) = medians(max(calls // 20, 3), (day.bust, day.record))
    yield Ratio(f"{label}: a trade after a bust ÷ a plain `record_trade`", busted, plain, 5)


def history_ratios(places: Places, sizes: argparse.Namespace) -> Iterator[Ratio]:
    numbers = count()

    def one_more(ledger: Ledger, fact: Callable[[int], Cash | Fixing | Price]) -> Step:
        return lambda: ledger.record([fact(next(numbers))])

    def compared(name: str, ledgers: list[Ledger], fact: Callable[[int], Any]) -> Ratio:
        short, long = medians(sizes.calls // 4, *(one_more(ledger, fact) for ledger in ledgers))
        return Ratio(name, long, short, 1.5)

    ledgers = [live_states.with_cash(places.new(), size) for size in sizes.cash]
    for name, amount in (("deposit", 1), ("withdrawal", -1)):
        label = "one more {2} after {1:,} transfers ÷ after {0:,}".format(*sizes.cash, name)
        yield compared(label, ledgers, partial(_cash, Decimal(amount)))
    ledgers = [live_states.with_days(places.new(), size) for size in sizes.days]
    for name, fact in (("rate", _late_rate), ("price", _late_price)):
        label = "a late {2} that changes no day, at {1} days ÷ at {0}".format(*sizes.days, name)
        yield compared(label, ledgers, fact)


def _cash(amount: Decimal, number: int) -> Cash:
    name = f"more-{number}"
    return Cash(
        transfer_id=name, date=FIRST_DAY, account=ACCOUNTS[0], currency="RUB", amount=amount
    )


def _late_rate(number: int) -> Fixing:
    day = live_states.HISTORY_BEGINS - dt.timedelta(number + 1)
    return Fixing(date=day, source="MOEX", pair="USD/RUB", rate=Decimal(90))


def _late_price(number: int) -> Price:
    day = live_states.HISTORY_BEGINS - dt.timedelta(number + 1)
    return Price(date=day, instrument=CONTRACTS[0], settlement_price=Decimal(100))


def ratios(places: Places, sizes: argparse.Namespace) -> Iterator[Ratio]:
    days = {size: Day(*live_states.with_singles(places.new(), size)) for size in sizes.singles}
    least, *more = days
    for size in more:
        large, small = medians(sizes.calls // 4, *(days[n].record_and_read for n in (size, least)))
        name = f"`record_trade`, then `position`, at {size:,} trades ÷ at {least:,}"
        yield Ratio(name, large, small, 1.5)
    for size in list(days):
        yield from day_ratios(days.pop(size), f"{size:,} single trades", sizes.calls)
    batch = Day(*live_states.with_batch(places.new(), sizes.batch))
    yield from day_ratios(batch, f"a batch of {sizes.batch:,}", sizes.calls)
    yield from history_ratios(places, sizes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--postgres", action="store_true", help="on a temporary server")
    parser.add_argument("--singles", type=int, nargs="+", default=[200, 20_000, 200_000])
    parser.add_argument("--batch", type=int, default=2_000_000)
    parser.add_argument("--cash", type=int, nargs=2, default=[1000, 100_000])
    parser.add_argument("--days", type=int, nargs=2, default=[25, 250])
    parser.add_argument("--calls", type=int, default=200, help="for each median")
    sizes, missed = parser.parse_args(), []
    print("| Measure | Time | Against | Ratio |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder, Places(Path(folder), sizes.postgres) as places:
        for ratio in ratios(places, sizes):
            times = " | ".join(f"{s * 1000:.2f} ms" for s in (ratio.seconds, ratio.baseline))
            print(f"| {ratio.name} | {times} | {ratio.seconds / ratio.baseline:.1f} |", flush=True)
            missed += [] if ratio.holds else [f"Above {ratio.most}: {ratio.name}"]
    sys.exit("\n".join(missed) or None)


if __name__ == "__main__":
    main()
