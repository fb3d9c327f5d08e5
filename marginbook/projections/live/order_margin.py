"""The requirement that a check before a trade counts with."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal

from marginbook.domain.basics.money import ZERO
from marginbook.domain.facts import MarginRequirement
from marginbook.domain.margin.legs import charge_of, legs_of, product_of
from marginbook.domain.margin.requirement import stated_on, with_factor
from marginbook.domain.market.account_tree import accounts_on
from marginbook.domain.market.market import Market
from marginbook.projections.live.uncleared import Uncleared

Sums = dict[str, Decimal]  # by currency


class OrderMargin:
    """That of one account on one day. It lasts for one market."""

    def __init__(self, log: Uncleared, account: str, day: dt.date) -> None:
        self._market, self._day, self._first = log.market, day, log.first
        self._terms = accounts_on(log.market, day).terms(account)
        self._figures = _figures(log, account, day)
        self._cleared = log.cleared().positions(account)
        self._cleared_sums: Sums = {}
        if self._figures and log.last_cleared:
            self._cleared_sums = _summed(log.market, log.last_cleared, self._cleared)
        # The positions that were last asked about, whole and by product; and what they need.
        self._positions: dict[str, int] = {}
        self._products: dict[str, tuple[dict[str, int], Sums]] = {}
        self._sums: Sums = {}

    def required(self, positions: Mapping[str, int]) -> Sums:
        """The clearing house's figure rests on offsets that any trade since may have broken.

        So it gives way to the lesser of two bounds: the figure, with each change of position
        charged in full; and the sum, with whatever the figure was above the last clearing's sum.
        """
        needs = self._sum(positions)
        traded = self._changes_in_full(positions) if self._figures else {}
        for currency, row in self._figures.items():
            figure, summed = row.required_margin, needs.get(currency, ZERO)
            add_on = max(ZERO, figure - self._cleared_sums.get(currency, ZERO))
            needs[currency] = min(figure + traded.get(currency, ZERO), summed + add_on)
            if self._first <= row.date < self._day:  # no book shows what was held on its day
                needs[currency] = max(needs[currency], summed)
        return {
            c: with_factor(self._terms.margin_factor, amount)
            for c, amount in needs.items()
            if amount
        }

    def _sum(self, positions: Mapping[str, int]) -> Sums:
        """No offset reaches beyond a product, so only those that have changed are summed again."""
        for code in {code for code, _ in positions.items() ^ self._positions.items()}:
            held, old = self._products.get(product := product_of(code), ({}, {}))
            held = held | {code: positions.get(code, 0)}
            new = _summed(self._market, self._day, held)
            for currency in old.keys() | new.keys():
                change = new.get(currency, ZERO) - old.get(currency, ZERO)
                self._sums[currency] = self._sums.get(currency, ZERO) + change
            self._products[product], self._positions[code] = (held, new), held[code]
        return dict(self._sums)

    def _changes_in_full(self, positions: Mapping[str, int]) -> Sums:
        sums: Sums = defaultdict(Decimal)
        for code, position in positions.items():
            if change := position - self._cleared.get(code, 0):
                charge = charge_of(self._market, code, self._day, change < 0)
                sums[charge.currency] += abs(change) * charge.each
        return sums


def _summed(market: Market, day: dt.date, positions: Mapping[str, int]) -> Sums:
    sums: Sums = defaultdict(Decimal)
    for leg in legs_of(market, day, positions):
        sums[leg.currency] += leg.amount
    return sums


def _figures(log: Uncleared, account: str, day: dt.date) -> dict[str, MarginRequirement]:
    """Each currency's latest row, from the last clearing up to `day`."""
    kept = stated_on(log.market, log.last_cleared).get(account, {}) if log.last_cleared else {}
    rows = [*(row.fact for row in kept.values()), *log.entries(MarginRequirement, account)]
    return {row.currency: row for row in sorted(rows, key=lambda row: row.date) if row.date <= day}
