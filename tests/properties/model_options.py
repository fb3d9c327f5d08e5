"""Options on futures, in the plain model."""

import datetime as dt
from fractions import Fraction
from math import ceil, floor

from tests.properties.model_market import Contract, date, rounded


def contract_of(market, code):
    is_option = any(row.get("right") for row in market.rows("contracts", instrument=code))
    return (Option if is_option else Contract)(market, code)


class Option(Contract):
    """It lists no terms of its own, and has no decision."""

    product, perpetual, is_terminated, decided_on = None, False, False, dt.date.max

    def __init__(self, market, code):
        self.market, self.code, self.decision = market, code, {}
        (self.listing,) = market.rows("contracts", instrument=code)
        self.future = future = Contract(market, self.listing["underlying"])
        self.tick, self.currency, self.rounding = future.tick, future.currency, future.rounding
        self.calendar, self.strike = future.calendar, Fraction(self.listing["strike"])
        self.last_day = self.execution_day = date(self.listing["last_trading_day"])
        self.is_call = self.listing["right"] == "call"
        self.is_premium = self.listing["style"] == "premium"

    def price(self, day):
        return 0 if day == self.execution_day else super().price(day)

    def value_of_a_tick(self, day):
        return self.given("tick_value", day) or self.future.value_of_a_tick(day)

    def vm_of_one(self, day, start, carried=False):
        return 0 if self.is_premium else super().vm_of_one(day, start, carried)

    def premium(self, day, price):
        cost = price * self.value_of_a_tick(day) / self.tick
        return rounded(cost, 2, self.rounding) if self.is_premium else 0

    def value(self, day):
        day = day if self.clears_on(day) else self.day_before(day)
        return self.premium(day, self.price(day))

    def margin(self, day, is_short=False):
        if not is_short:
            return 0 if self.is_premium else super().margin(day)
        row = self.market.latest("prices", "short_margin", day, instrument=self.code)
        return (Fraction(row["short_margin"]) if row else super().margin(day)) + self.value(day)

    def exercised(self, day, account, size):
        if rows := self.market.rows("exercises", date=day, account=account, instrument=self.code):
            return min(size, int(rows[0]["quantity"]))
        if day != self.execution_day:
            return 0
        gain = (self.future.price(day) - self.strike) * (1 if self.is_call else -1)
        if gain:
            return size if gain > 0 else 0
        half = (ceil if self.is_call else floor)(Fraction(size, 2))
        return {"half": half, "calls": size * self.is_call, "none": 0}[self.listing["at_the_money"]]
