"""The lots of any book are those of a plain first in, first out, deal by deal."""

import datetime as dt
import random
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal

import pytest

from marginbook.projections.lots import deals, matching

DAYS = [dt.date(2025, 3, day) for day in (3, 4, 5, 6, 7, 10, 11, 12, 13, 14)]
ACCOUNTS = ["A", "B,1", "C", "D"]
SHORT, LONG, CALL = "OIL", "GAS", "GAS-CALL"
EXPIRY = {SHORT: DAYS[5], LONG: dt.date(2025, 6, 19), CALL: DAYS[7]}
STRIKE, COMMISSION = 100, Decimal("0.37")  # only A pays it
HEADINGS = {
    "contracts": "instrument,last_trading_day,tick,tick_value,underlying,strike,right,style",
    "prices": "date,instrument,settlement_price,tick_value",
    "trades": "trade_id,date,time,instrument,buyer,seller,quantity,price,buyer_fee,seller_fee,"
    "fee_currency",
    "transfers": "transfer_id,date,instrument,from_account,to_account,quantity,price",
    "openings": "date,account,instrument,position",
    "exercises": "date,account,instrument,quantity",
    "accounts": "account,type,tariff,commission_to",
    "tariffs": "tariff,product,per_contract",
}


@dataclass
class Lot:
    date: dt.date
    trade_id: str | None
    quantity: int
    price: int
    earned: int  # by one long contract, up to the last settlement
    fees: Counter = field(default_factory=Counter)

    def give_up(self, size, fees):
        for currency, left in self.fees.items():
            share = (left * size / abs(self.quantity)).quantize(Decimal("0.01"), ROUND_HALF_UP)
            self.fees[currency] -= share
            fees[currency] += share
        self.quantity -= size if self.quantity > 0 else -size


def own_and_other(fees):
    others = (f"{fees[name]:.2f} {name}" for name in sorted(fees) if name != "RUB" and fees[name])
    return fees["RUB"], ", ".join(others) or None


class Book:
    """Makes up the tables day by day, and keeps the lots that they must give."""

    def __init__(self, chance):
        self.chance, self.tables = chance, defaultdict(list)
        self.held, self.closed, self.open = defaultdict(list), [], {}
        self.tables["accounts"] = [("A", "client", "flat", "FIRM"), ("FIRM", "internal", "", "")]
        self.tables["tariffs"] = [("flat", "*", COMMISSION)]
        for code, expiry in EXPIRY.items():
            option = (LONG, STRIKE, "call", "margined") if code == CALL else ("",) * 4
            self.tables["contracts"].append((code, expiry, 1, 1, *option))
        self.prices = {}
        for day in DAYS:
            self.clear(day)

    def clear(self, day):
        chance, before = self.chance, self.prices
        self.day, codes = day, [code for code in EXPIRY if day <= EXPIRY[code]]
        self.prices = {code: self.any_price(code) for code in codes}
        self.prices[LONG] |= 1  # never at the money
        if day == EXPIRY[CALL]:
            self.prices[CALL] = 0
        self.point = chance.randint(1, 3)
        self.tables["prices"] += [(day, *each, self.point) for each in self.prices.items()]
        for code in sorted(codes) if before else ():
            self.transfer(f"U{day}{code}", code, "", before[code], 0)
        for (_, code), lots in self.held.items():
            for lot in lots:
                lot.earned += (self.prices[code] - before[code]) * self.point
        self.trade(codes if before else [SHORT, CALL])
        if before:
            price = self.any_price(code := chance.choice(codes))
            self.transfer(f"P{day}", code, price, price, None)
        else:
            for account in ACCOUNTS:
                position = chance.choice([-20, -3, 5, 40])
                self.tables["openings"].append((day, account, LONG, position))
                self.deal(account, LONG, None, position, self.prices[LONG])
        for account in ACCOUNTS if CALL in codes and before else ():
            self.exercise(account)
        for account in ACCOUNTS if day == EXPIRY[SHORT] else ():
            self.deal(account, SHORT, None, -self.position(account, SHORT), self.prices[SHORT])
        self.open[day] = list(self.open_lots())

    def open_lots(self):
        for holder in sorted(self.held):
            for lot in self.held[holder]:
                figures = lot.date, lot.quantity, lot.quantity * lot.earned, lot.price
                yield *holder, *figures, "RUB", lot.trade_id, *own_and_other(lot.fees)

    def any_price(self, code):
        return self.chance.randint(1, 9) if code == CALL else self.chance.randint(92, 108)

    def position(self, account, code):
        return sum(lot.quantity for lot in self.held[account, code])

    def trade(self, codes):
        chance, trades = self.chance, []
        for number in range(chance.choice([0, 4, 25])):
            time, code = chance.choice(["", "11:00", "12:00", "13:00"]), chance.choice(codes)
            size, price = chance.choice([1, 2, 3, 7, 30]), self.any_price(code)
            fees = [Decimal(chance.choice([0, 0, -5, 1, 100, 333])) / 100 for _ in "bs"]
            parties, currency = chance.choices(ACCOUNTS, k=2), chance.choice(["RUB", "USD", "EUR"])
            trade_id = f"{chance.choice('T=')}{self.day.day}.{number}"
            trades.append((trade_id, self.day, time, code, *parties, size, price, *fees, currency))
        self.tables["trades"] += trades
        for trade in sorted(trades, key=lambda trade: trade[2] or "last"):
            trade_id, _, _, code, buyer, seller, size, price, *fees, currency = trade
            for account, quantity, fee in zip((buyer, seller), (size, -size), fees, strict=True):
                charged = Counter({currency: fee})
                charged["RUB"] += COMMISSION * size * (account == "A")
                self.deal(account, code, trade_id, quantity, price, fees=charged)

    def transfer(self, name, code, given, price, earned):
        if self.chance.random() < 0.5:
            (giver, taker), size = self.chance.sample(ACCOUNTS, 2), self.chance.randint(1, 12)
            self.tables["transfers"].append((name, self.day, code, giver, taker, size, given))
            self.deal(giver, code, name, -size, price, earned)
            self.deal(taker, code, name, size, price, earned)

    def exercise(self, account):
        held, exercised = self.position(account, CALL), 0
        if self.day == EXPIRY[CALL]:
            exercised = held * (self.prices[LONG] > STRIKE)
            self.deal(account, CALL, None, exercised - held, 0)
        elif held and self.chance.random() < 0.3:
            self.tables["exercises"].append((self.day, account, CALL, 1))
            exercised = 1 if held > 0 else -1
        self.deal(account, CALL, None, -exercised, 0)
        self.deal(account, LONG, None, exercised, STRIKE)

    def deal(self, account, code, trade_id, quantity, price, earned=None, fees=None):
        earned = (self.prices[code] - price) * self.point if earned is None else earned
        new = Lot(self.day, trade_id, quantity, price, earned, fees or Counter())
        lots = self.held[account, code]
        while lots and lots[0].quantity * new.quantity < 0:
            old, shares = lots[0], Counter()
            size = min(abs(old.quantity), abs(new.quantity))
            part = size if old.quantity > 0 else -size
            old.give_up(size, shares)
            new.give_up(size, shares)
            own, other = own_and_other(shares)
            result = part, part * (old.earned - new.earned), own, old.price, price, "RUB", other
            self.closed.append((self.day, account, code, trade_id, old.date, *result))
            if not old.quantity:
                lots.pop(0)
        if new.quantity:
            lots.append(new)

    def texts(self):
        for name, rows in self.tables.items():
            lines = (",".join(f'"{cell}"' if cell != "" else "" for cell in row) for row in rows)
            yield "\n".join([HEADINGS[name], *lines])


@pytest.mark.parametrize(("seed", "is_large"), [(1, False), (2, True), (3, False)])
def test_every_period_has_the_lots_of_a_plain_fifo(desk, monkeypatch, tmp_path, seed, is_large):
    if is_large:  # days are cut into chunks, and sizes are summed in 128 bits
        monkeypatch.setattr(deals, "CHUNK_DEALS", 45)
        monkeypatch.setattr(matching, "MAX_HUNDREDTHS", 0)
    book, ledger = Book(chance := random.Random(seed)), desk.ledger
    desk.load(*book.texts())
    desk.clear()
    assert ledger.report("pnl").rows == book.closed
    for day in (*chance.sample(DAYS[:-1], 2), DAYS[-1]):
        assert ledger.report("lots", end=day).rows == book.open[day]
        assert ledger.report("pnl", start=day).rows == [row for row in book.closed if row[0] >= day]
    one = ledger.report("pnl", account="A", instrument=LONG, start=DAYS[4], end=DAYS[8]).rows
    assert one == [
        row for row in book.closed if row[1:3] == ("A", LONG) and DAYS[4] <= row[0] <= DAYS[8]
    ]
    for name in ("pnl", "lots"):
        ledger.write_report(name, tmp_path / "report.csv", "csv")
        assert (tmp_path / "report.csv").read_bytes() == ledger.report(name).to_bytes("csv")
