"""Random facts for two and a half weeks in which all six built-in futures expire.

The built-in calendars have no holiday in these weeks, so the model's agree with them.
"""

import csv
import datetime as dt
from decimal import Decimal

from hypothesis import strategies as st

from marginbook.audit_pack.reperform import DAY, date, product_of
from tests.domain.fx.fx_list import TERMS
from tests.properties.model import PRODUCTS, facts_of

FIRST, LAST = dt.date(2025, 2, 19), dt.date(2025, 3, 7)
DAYS = [FIRST + n * DAY for n in range((LAST - FIRST).days + 1)]
ACCOUNTS = ["0042", "42", "A", "B"]
CALENDARS = ["MOEX", "MOEX", "UX", "CBOT", "RUB", "USD", "CNY"]
COLUMNS = {
    "trades": "trade_id date instrument buyer seller account side quantity price mode base_rate "
    "fee buyer_fee seller_fee fee_currency own_commission",
    "prices": "instrument date settlement_price initial_margin price_limit tick_value funding "
    "dividend short_margin",
    "fixings": "source pair date rate nominal lower upper published",
    "references": "instrument date reference_price high low",
    "cash": "transfer_id date account currency amount counter_account",
    "calendar": "calendar date open",
    "contracts": "instrument last_trading_day tick tick_value initial_margin formula rounding "
    "calendar underlying strike right style at_the_money",
    "decisions": "instrument date decision last_trading_day settlement_price tick_value",
    "opening-positions": "account instrument date position",
    "opening-balances": "account currency date balance",
    "transfers": "transfer_id date instrument from_account to_account quantity price",
    "margins": "account currency date required_margin",
    "exercises": "account instrument date quantity",
    "accounts": "account from type parent tariff commission_to margin_factor",
    "tariffs": "tariff product from per_contract percent minimum",
    "offsets": "product from spread_margin",
    "haircuts": "currency from against haircut rate_source",
}
_KEY_COLUMNS = {"trades": 1, "cash": 1, "contracts": 1, "transfers": 1}
_KEY_COLUMNS |= {"fixings": 3, "margins": 3, "decisions": 3, "tariffs": 3, "exercises": 3}
# A typical price, and the tick.
FUTURES = {
    "COCOA-2.25": ("890", "0.1"),
    "COFFEE-2.25": ("3.9", "0.001"),
    "ORANGE-3.25": ("3.1", "0.001"),
    "SOY-3.25": ("1020", "0.25"),
    "FO-03.25": ("430", "0.05"),
    "IA-3.25": ("210", "0.1"),
    "WTI-6.25": ("0", "0.03"),
}
FX = ["USDRUB_TOD", "USDRUB_TOM", "CNYRUB_SPT", "UAHRUB_TOD", "GLDRUB_TOM", "USDCNY_TOM"]
FX += ["USD_TODTOM", "CNY_TOMSPT", "USDRUBFIX0", "USDRUBWAP0"]
SOURCES = ["MOEX", "CBR", "NBU", "MOEX_FIX", "MOEX_WAP"]

# Whole worlds from one seed are far denser in rules than a few small drawn examples.
randoms = st.randoms(use_true_random=True)


def key(table, row):
    return (table, *(row[name] for name in COLUMNS[table].split()[: _KEY_COLUMNS.get(table, 2)]))


def write(folder, rows):
    """One new file for each table among the (table, row) pairs."""
    paths = []
    for table in dict.fromkeys(table for table, _ in rows):
        paths.append(folder / f"{len(list(folder.iterdir())):04}.csv")
        with paths[-1].open("w", newline="") as file:
            writer = csv.DictWriter(file, [*COLUMNS[table].split(), "action"])
            writer.writeheader()
            writer.writerows(row for name, row in rows if name == table)
    return paths


def execution_day(market, code, as_of=dt.date.max):
    return market.contract(code, as_of).last_days()[1]


class World:
    """The right facts so far. The methods that make a row do not add it."""

    futures = FUTURES

    def __init__(self, random, trades=30, busy_day=0):
        self.random, self.facts, self._ids = random, {}, 0
        for row in self.listings():
            self.add("contracts", row)
        for _ in range(3):
            self.add("calendar", self.calendar_day())
            self.add("cash", self.cash())
        for day in [FIRST - 2 * DAY, FIRST - DAY, *DAYS, LAST + DAY]:
            for source in SOURCES + ["NBU_INTERBANK"] * random.randrange(2):
                self.add("fixings", self.fixing(source, day))
            for code in list(FUTURES)[:5]:
                if day < FIRST or code == "SOY-3.25" or random.randrange(2):
                    self.add("references", self.reference(code, day))
        for _ in range(trades):
            self.add("trades", self.trade())
        for _ in range(busy_day):
            self.add("trades", self.trade(FIRST))
        for row in self.lacking_prices():
            self.add("prices", row)

    def listings(self):
        yield _listing("SOY-3.25", "2025-02-28", initial_margin="300")
        yield _listing("FO-03.25", "2025-02-28", initial_margin="250")
        yield _listing("WTI-6.25", "2025-06-19", tick="0.03", tick_value="7.1")

    def add(self, table, row):
        self.facts[key(table, row)] = row

    def rows(self):
        return [(key[0], row) for key, row in self.facts.items()]

    def tables(self):
        tables = {table: [] for table in COLUMNS}
        for table, row in self.rows():
            tables[table].append(row)
        return tables

    def market(self):
        return facts_of(self.tables())

    def lacking_prices(self):
        """Every price that clearing needs. Final prices are left to be derived."""
        market, rows = self.market(), []
        for code in self.futures:
            ends = market.contract(code, execution_day(market, code))
            derived = {ends.day}
            if code == "IA-3.25":
                eve = [t for t in market.trades(ends.eve().day) if t["instrument"] == code]
                derived |= set() if any("account" in t for t in eve) else {ends.eve().day}
            if ends.termination and any(t["instrument"] == code for t in market.trades(ends.day)):
                derived = set()
            for day in DAYS:
                due = day <= ends.day and day not in derived and ends.on(day).clears()
                if due and "settlement_price" not in ends.on(day).today:
                    row = self.price(code, day)
                    rows.append(row | self.facts.get(key("prices", row), {}))
        return rows

    def contradictions(self):
        """The rows that mend the facts which the calendars, listings and decisions now rule out.

        A decision that goes may bring its contract's trades back to life, so those come first.
        """
        market, tables = self.market(), self.tables()
        for row in tables["decisions"]:
            ends = (execution_day(market, row["instrument"], d) for d in (dt.date.min, dt.date.max))
            if date(row["date"]) > min(ends):
                return [("decisions", row | {"action": "cancel"})]
        void = [trade for trade in tables["trades"] if not self.allows(trade, market)]
        rows = [("trades", trade | {"action": "cancel"}) for trade in void]
        for row in tables["opening-positions"]:
            if date(row["date"]) >= execution_day(market, row["instrument"]):
                rows.append(("opening-positions", row | {"action": "cancel"}))
        for row in (row for row in tables["prices"] if row.get("dividend")):
            if not market.contract(row["instrument"], date(row["date"])).clears():
                rows.append(("prices", row | {"dividend": ""}))
        return rows

    def allows(self, trade, market):
        day, code = date(trade["date"]), trade["instrument"]
        if code in self.futures:
            contract = market.contract(code, dt.date.max)
            return day <= contract.last_days()[0] and market.is_open(contract.calendar, day)
        terms = TERMS[code][trade["mode"]]
        pair = [terms.lot_currency, terms.counter_currency]
        return market.roll(day, "MOEX", *(pair if terms.days == 0 else [])) == day

    def trade(self, day=None, code=None):
        random, market = self.random, self.market()
        while True:
            traded = code or random.choice([*self.futures, *self.futures, "IA-3.25", *FX])
            row = {"date": str(day or random.choice(DAYS)), "instrument": traded}
            row["quantity"] = str(random.randint(1, 40))
            if random.randrange(6):
                row["buyer"], row["seller"] = random.sample(ACCOUNTS, 2)
            else:
                row["account"], row["side"] = (
                    random.choice(ACCOUNTS),
                    random.choice(["buy", "sell"]),
                )
            if traded in self.futures:
                row["mode"] = random.choice(["book", "book", "negotiated"])
                row["price"] = self._near(*self.futures[traded])
            else:
                row |= self._fx_terms(traded)
            if self.allows(row, market):
                return row | {"trade_id": self._id()}

    def _fx_terms(self, code):
        mode = self.random.choice(list(TERMS[code]))
        terms = TERMS[code][mode]
        if terms.kind == "swap":
            base_rate = self._near("90", terms.base_step)
            return {"mode": mode, "price": self._near("0", terms.tick), "base_rate": base_rate}
        return {"mode": mode, "price": terms.tick and self._near("90", terms.tick)}

    def price(self, code, day):
        row = {"instrument": code, "date": str(day)}
        typical, tick = self.futures[code]
        row["settlement_price"] = self._near(typical, Decimal(tick) / 2)
        if not self.random.randrange(3):
            row["initial_margin"] = self._near("400", "1.37")
        if not self.random.randrange(5):
            row["price_limit"] = str(Decimal(tick) * 50)
        if not self.random.randrange(8):
            row["tick_value"] = self._near("9", "0.012347")
        return row

    def fixing(self, source, day):
        pair = "USD/UAH" if source.startswith("NBU") else "USD/RUB"
        row = {"source": source, "pair": pair, "date": str(day), "rate": self._near("90", "0.0137")}
        if source == "MOEX":
            row |= {"lower": "89.3", "upper": "90.7"}
        if source == "NBU":
            row |= {"nominal": "100", "rate": self._near("4150", "0.2345")}
        if source == "CBR" and self.random.randrange(2):
            row["published"] = f"{day - DAY}T{self.random.choice(['18:30', '18:31'])}"
        return row

    def reference(self, code, day):
        row = {"instrument": code, "date": str(day)}
        if code == "FO-03.25":
            return row | {"high": self._near("432", "0.01"), "low": self._near("428", "0.01")}
        typical = {"COCOA-2.25": "9900", "SOY-3.25": "1020"}.get(code, "350")
        return row | {"reference_price": self._near(typical, "0.05")}

    def cash(self):
        return {
            "transfer_id": self._id(),
            "date": str(self.random.choice(DAYS)),
            "account": self.random.choice(ACCOUNTS),
            "currency": self.random.choice(["RUB", "UAH"]),
            "amount": self._near("30000", "999.99"),
        }

    def calendar_day(self):
        """A day turned from open to closed, or back. The first and last days stay open."""
        calendar, day = self.random.choice(CALENDARS), self.random.choice(DAYS[1:-2])
        is_open = self.market().is_open(calendar, day)
        return {"calendar": calendar, "date": str(day), "open": "no" if is_open else "yes"}

    def decision(self, code):
        """Only the built-in contracts end otherwise: nothing but trades is dated in them."""
        choose, listed = self.random.choice, execution_day(self.market(), code, dt.date.min)
        day = choose([day for day in DAYS if day <= listed])
        typical, tick = self.futures[code]
        effects = [
            {"settlement_price": self._near(typical, tick)},
            {"tick_value": choose(["0.3", "1.7"])},
        ]
        if product_of(code) in PRODUCTS:
            last = choose([later for later in DAYS if later >= day])
            effects += [{"last_trading_day": str(last)}, {"decision": "terminate"}]
        return {"instrument": code, "date": str(day), "decision": "amend"} | choose(effects)

    def _near(self, typical, step):
        steps = Decimal(typical) // Decimal(step) + self.random.randint(-99, 99)
        return f"{steps * Decimal(step):f}"

    def _id(self):
        self._ids += 1
        return f"{self._ids:03}"


def _listing(code, last_trading_day, **cells):
    return {"instrument": code, "last_trading_day": last_trading_day, **cells}
