"""Many trades in a call, and the check before a trade, beside `record_trade` in one warm process.

Usage: python -m scripts.bench.orders [--postgres] [--singles 2000] [--calls 60]
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from functools import partial
from pathlib import Path

from marginbook import AccountTerms, Cash, Ledger, Tariff, Trade
from scripts.bench import live_states
from scripts.bench.live import Ratio, medians
from scripts.bench.live_states import Places
from scripts.bench.workload import ACCOUNTS, CONTRACTS, FIRST_DAY, PRICES

_CLIENT, _FIRM = "TEN", "FIRM"
_SIDES = "buy", "sell"


def fund(ledger: Ledger) -> None:
    """Every account pays commission, and has money enough for all that it will trade."""
    names, money = [_CLIENT, *ACCOUNTS], Decimal(10**12)
    ledger.record(
        [
            Tariff(tariff="usual", product="*", percent=Decimal("0.01"), minimum=Decimal(1)),
            AccountTerms(account=_FIRM, type="internal"),
            *(
                AccountTerms(account=name, type="client", tariff="usual", commission_to=_FIRM)
                for name in names
            ),
            *(
                Cash(transfer_id=name, date=FIRST_DAY, account=name, currency="RUB", amount=money)
                for name in names
            ),
        ]
    )


class Gateway:
    """Each call's trades are drawn beforehand, so that only the ledger is timed."""

    def __init__(self, places: Places, singles: int) -> None:
        place, self._trades = live_states.with_singles(places.new(), singles)
        self._ledger = Ledger(place.location)
        self._next: list[Trade] = []
        self._prices: dict[str, Decimal] = {}
        fund(self._ledger)
        self._ledger.record(replace(self._trades.next(c), buyer=_CLIENT) for c in CONTRACTS[:10])

    def close(self) -> None:
        self._ledger.close()

    def draw(self, count: int) -> None:
        self._next = [self._trades.next() for _ in range(count)]

    def draw_fills(self, count: int) -> None:
        """As a broker gets them: each has one account, so one is checked."""
        self.draw(count)
        choose = self._trades.draw.choice
        self._next = [
            replace(trade, buyer=None, seller=None, account=trade.buyer, side=choose(_SIDES))
            for trade in self._next
        ]

    def draw_second(self) -> None:
        """The first commit after other work is slower, which would flatter the other calls."""
        self._ledger.record_trade(self._trades.next())
        self.draw(1)

    def draw_order(self) -> None:
        """Each of the account's ten contracts has a new price."""
        self._next = [replace(self._trades.next(CONTRACTS[0]), buyer=_CLIENT)]
        self._prices = {code: Decimal(self._trades.draw.choice(PRICES)) for code in CONTRACTS[:10]}

    def record_trade(self) -> None:
        _require(self._ledger.record_trade(self._next[0]))

    def record(self) -> None:
        _require(self._ledger.record(self._next).new == len(self._next))

    def record_each(self, check: bool = False) -> None:
        results = self._ledger.record_each(self._next, check)
        _require(all(result.status == "booked" for result in results))

    def what_if(self) -> None:
        _require(self._ledger.what_if(_CLIENT, self._next, self._prices).ok)


def _require(is_done: bool) -> None:
    if not is_done:
        sys.exit("A sound trade was not taken.")


def ratios(plain: Gateway, fills: Gateway, matches: Gateway, calls: int) -> Iterator[Ratio]:
    """Each is of the time for one trade. A ledger that is checked takes no other trades."""
    single, each, one_account, two_accounts, few, what_if = medians(
        calls,
        (plain.draw_second, plain.record_trade),
        (partial(plain.draw, 100), plain.record_each),
        (partial(fills.draw_fills, 100), partial(fills.record_each, check=True)),
        (partial(matches.draw, 100), partial(matches.record_each, check=True)),
        (partial(plain.draw, 10), plain.record),
        (plain.draw_order, plain.what_if),
    )
    yield Ratio("`record_each` of 100", each / 100, single, 1 / 5)
    yield Ratio("the same with `check`, of one account a trade", one_account / 100, single, 1 / 2)
    yield Ratio("the same with `check`, of two accounts", two_accounts / 100, single, 1 / 2)
    yield Ratio("`record` of 10", few / 10, single, 1)
    yield Ratio("`what_if`, with 10 contracts", what_if, single, 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--postgres", action="store_true", help="on a temporary server")
    parser.add_argument("--singles", type=int, default=2000, help="trades in the day before")
    parser.add_argument("--calls", type=int, default=60, help="for each median")
    sizes, missed = parser.parse_args(), []
    print("| Call | A trade | `record_trade` | Times as fast | At least |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder, Places(Path(folder), sizes.postgres) as places:
        plain, fills, matches = gateways = [Gateway(places, sizes.singles) for _ in range(3)]
        for ratio in ratios(plain, fills, matches, sizes.calls):
            times = " | ".join(f"{s * 1000:.2f} ms" for s in (ratio.seconds, ratio.baseline))
            speeds = f"{ratio.baseline / ratio.seconds:.1f} | {1 / ratio.most:g}"
            print(f"| {ratio.name} | {times} | {speeds} |", flush=True)
            missed += [] if ratio.holds else [f"Too slow: {ratio.name}"]
        for gateway in gateways:
            gateway.close()
    sys.exit("\n".join(missed) or None)


if __name__ == "__main__":
    main()
