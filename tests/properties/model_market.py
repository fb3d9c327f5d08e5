"""The model's market: calendars, contract terms, rates and final prices, from rows of text."""

import datetime as dt
from fractions import Fraction
from functools import cache, partial
from math import floor

DAY = dt.timedelta(days=1)
MOSCOW = dt.timezone(dt.timedelta(hours=3))
date = dt.date.fromisoformat

# Tick, tick value, rate source, settlement currency.
PRODUCTS = {
    "COCOA": ("0.1", "1", None, "RUB"),
    "COFFEE": ("0.001", "0.01", "MOEX", "RUB"),
    "ORANGE": ("0.001", "0.1", "MOEX", "RUB"),
    "SOY": ("0.25", "0.125", "MOEX", "RUB"),
    "FO": ("0.05", "0.1", "CBR", "RUB"),
    "IA": ("0.1", "0.1", "NBU", "UAH"),
}


def rounded(value, places, rounding="half-up"):
    scaled = abs(value) * Fraction(10) ** places
    ways = {
        "half-up": floor(scaled + Fraction(1, 2)),
        "half-even": round(scaled),
        "down": floor(scaled),
    }
    return (1 if value >= 0 else -1) * ways[rounding] / Fraction(10) ** places


class Market:
    def __init__(self, tables):
        self.tables = tables
        self.rows = cache(self._rows)
        self.days = {(r["calendar"], date(r["date"])): r["open"] for r in self.rows("calendar")}

    def _rows(self, table, **cells):
        rows = self.tables.get(table, ())
        return [r for r in rows if all(r.get(name) == str(cell) for name, cell in cells.items())]

    def latest(self, table, column, day, **cells):
        rows = [r for r in self.rows(table, **cells) if r.get(column) and date(r["date"]) <= day]
        return max(rows, key=lambda row: row["date"], default=None)

    def in_force(self, table, day, **cells):
        """The row with the latest `from` that has come. An empty one has always come."""
        rows = [row for row in self.rows(table, **cells) if row["from"] <= str(day)]
        return max(rows, key=lambda row: row["from"], default={})

    def term(self, account, column, day):
        """An account's own, or that of the nearest group above."""
        row = self.in_force("accounts", day, account=account)
        return row.get(column) or (row.get("parent") and self.term(row["parent"], column, day))

    def is_open(self, calendar, day):
        return self.days.get((calendar, day), "yes" if day.weekday() < 5 else "no") == "yes"

    def roll(self, day, *calendars, step=DAY):
        while not all(self.is_open(calendar, day) for calendar in calendars):
            day += step
        return day

    def open_days(self, calendar, first):
        days = (first + n * DAY for n in range(31))
        return [day for day in days if day.month == first.month and self.is_open(calendar, day)]

    def usd_rate(self, source, day):
        if source == "CBR":
            return _unit(self.latest("fixings", "rate", day, source="CBR", pair="USD/RUB"))
        if source == "NBU":
            interbank = self.rows("fixings", source="NBU_INTERBANK", date=day)
            rows = interbank or self.rows("fixings", source="NBU", date=day)
            return rounded(_unit(rows[0]), 4)
        (row,) = self.rows("fixings", source="MOEX", pair="USD/RUB", date=day)
        rate = _unit(row)
        if row.get("lower"):
            rate = max(rate, _unit(row, "lower"))
        if row.get("upper"):
            rate = min(rate, _unit(row, "upper"))
        return rate

    def published_cbr_rate(self, day):
        def published(row):
            default = f"{date(row['date']) - DAY}T18:00"
            time = dt.datetime.fromisoformat(row.get("published") or default)
            return time if time.tzinfo else time.replace(tzinfo=MOSCOW)

        deadline = dt.datetime.combine(day, dt.time(18, 30), MOSCOW)
        rows = self.rows("fixings", source="CBR", pair="USD/RUB")
        return _unit(max((row for row in rows if published(row) <= deadline), key=published))


class Contract:
    def __init__(self, market, code):
        self.market, self.code = market, code
        self.product, _, expiry = code.partition("-")
        self.listing = next(iter(market.rows("contracts", instrument=code)), {})
        self.perpetual = self.listing.get("formula") == "perpetual"
        self.rounding = self.listing.get("rounding") or "half-up"
        if not self.perpetual:
            month, year = map(int, expiry.split("."))
            self.month = dt.date(2000 + year, month, 1)
        listed = (self.listing.get("tick"), self.listing.get("tick_value"), None, "RUB")
        tick, value, self.source, self.currency = PRODUCTS.get(self.product, listed)
        self.tick, self.tick_value = Fraction(tick), Fraction(value)
        self.calendar = self.listing.get("calendar") or ("UX" if self.product == "IA" else "MOEX")
        self._end_trading_on(self._last_day())
        self.listed_execution_day = self.execution_day
        # The model knows of one decision for a contract.
        (self.decision,) = market.rows("decisions", instrument=code) or [{}]
        self.decided_on = date(self.decision["date"]) if self.decision else dt.date.max
        self.is_terminated = self.decision.get("decision") == "terminate"
        if self.is_terminated:
            self.last_day, self.execution_day = min(self.last_day, self.decided_on), self.decided_on
        elif self.decision.get("last_trading_day"):
            self._end_trading_on(date(self.decision["last_trading_day"]))

    def _end_trading_on(self, day):
        self.last_day = self.execution_day = day
        if self.product == "FO":
            self.execution_day = self.market.roll(day + DAY, "MOEX")

    def clears_on(self, day):
        return self.market.is_open(self.calendar, day) or day == self.execution_day

    def _last_day(self):
        if self.perpetual:
            return dt.date.max
        if self.listing.get("last_trading_day"):
            return date(self.listing["last_trading_day"])
        days = self.market.open_days(self.calendar, self.month)
        if self.product == "FO":
            return max(day for day in days if day.day < 15)
        if self.product == "IA":
            return self.market.roll(self.month + (3 - self.month.weekday()) % 7 * DAY, "UX")
        return days[{"COCOA": -5, "COFFEE": -7, "ORANGE": 0}[self.product]]

    def day_before(self, day):
        return self.market.roll(day - DAY, self.calendar, step=-DAY)

    def given(self, column, day):
        rows = self.market.rows("prices", instrument=self.code, date=day)
        return Fraction(rows[0][column]) if rows and rows[0].get(column) else None

    def margin(self, day, is_short=False):
        row = self.market.latest("prices", "initial_margin", day, instrument=self.code)
        return Fraction((row or self.listing).get("initial_margin") or 0)

    def price(self, day):
        if self.decision.get("settlement_price") and self.day_before(day) < self.decided_on <= day:
            return Fraction(self.decision["settlement_price"])
        if (recorded := self.given("settlement_price", day)) is not None:
            return recorded
        if self.product == "IA" and day == self.execution_day:
            return self.price(self.day_before(day))
        if self.product == "IA" and day == self.day_before(self.execution_day):
            trades = self.market.rows("trades", instrument=self.code, date=day)
            book = [trade for trade in trades if (trade.get("mode") or "book") == "book"]
            if not book:
                return self.price(self.day_before(day))
            value = sum(Fraction(trade["price"]) * int(trade["quantity"]) for trade in book)
            return rounded(value / sum(int(trade["quantity"]) for trade in book), 2)
        assert day == self.execution_day, f"{self.code} has no price on {day}"
        if self.is_terminated:
            return self.price(self.day_before(day))
        return self._from_reference(day)

    def _from_reference(self, day):
        if self.product == "SOY":
            dated = self.market.open_days("CBOT", (self.month - DAY).replace(day=1))[-3]
            (row,) = self.market.rows("references", instrument=self.code, date=dated)
            return Fraction(row["reference_price"])
        row = self.market.latest("references", "date", day, instrument=self.code)
        if self.product == "FO":
            return rounded((Fraction(row["high"]) + Fraction(row["low"])) / 2, 2)
        if self.product == "COCOA":
            rate = self.market.published_cbr_rate(self.last_day)
            return rounded(Fraction(row["reference_price"]) / 1000 * rate, 1)
        return Fraction(row["reference_price"]) / 100

    def value_of_a_tick(self, day):
        value = self.given("tick_value", day)
        if value is None:
            decided = self.decision.get("tick_value") if day >= self.decided_on else None
            rate = self.market.usd_rate(self.source, day) if self.source else 1
            value = Fraction(decided or self.tick_value) * rate
        return value

    def vm_of_one(self, day, start, carried=False):
        value = self.value_of_a_tick(day)
        change, money = self.price(day) - start, partial(rounded, places=2, rounding=self.rounding)
        if self.perpetual:
            dividend = (self.given("dividend", day) or 0) if carried else 0
            vm = money((change + dividend - self.given("funding", day)) * value / self.tick)
        elif self.product in {"FO", "IA"}:
            vm = money(change * value / self.tick)
        else:
            point = rounded(value / self.tick, 5)
            vm = money(self.price(day) * point) - money(start * point)
        if self.product in {"FO", "SOY"} and day == self.execution_day:
            cap = self.margin(day - DAY)
            return max(-cap, min(cap, vm))
        return vm


def _unit(row, column="rate"):
    return Fraction(row[column]) / int(row.get("nominal") or 1)
