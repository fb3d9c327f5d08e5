"""A world with a member's whole book: openings, transfers, fees, tariffs and a perpetual."""

from types import MappingProxyType

from marginbook.audit_pack.reperform import DAY
from tests.properties.world import ACCOUNTS, DAYS, FIRST, FUTURES, World, key

GOING_LIVE = FIRST - DAY
PERPETUAL = "IMOEXF"
LATER_OIL = "WTI-9.25"  # so that a product has two months to offset
# These outlive the world's days, so an entry in them stands whatever becomes of the calendar.
LASTING = ["WTI-6.25", PERPETUAL]
GROUPS = {"TOP": "", "NORTH": "TOP", "SOUTH": "TOP", "EAST": "NORTH"}  # each with its parent
TARIFFS = ["RETAIL", "PRO"]
PRODUCTS = ["*", "*", "COCOA", "WTI", "WTI-6.25", "SOY-3.25", "USDRUB_TOM", PERPETUAL]
OPTIONS = ["WTI-6.25C", "WTI-6.25P"]  # on the first of those
OPEN_DAYS = [DAYS[0], *DAYS[-2:]]  # whatever becomes of the calendar
EXPIRY = OPEN_DAYS[1]
WEEKENDS = [day for day in DAYS if day.weekday() > 4]


class Firm(World):
    futures = MappingProxyType(
        FUTURES
        | {PERPETUAL: ("3200", "0.5"), LATER_OIL: ("0", "0.03")}
        | dict.fromkeys(OPTIONS, ("9", "0.03"))
    )

    def __init__(self, random, trades=30, busy_day=0):
        super().__init__(random, trades, busy_day)
        for code in self.futures:
            self.add("prices", self.price(code, GOING_LIVE))
            for account in random.sample(ACCOUNTS, 2):
                self.add("opening-positions", self.opening(account, code, GOING_LIVE))
        for _ in range(4):
            self.add("opening-positions", self.late_opening())
            self.add("opening-balances", self.opening_balance())
            self.add("transfers", self.transfer())
            self.add("transfers", self.give_up())
            self.add("margins", self.margin())
            self.add("cash", self.cash())
        self.add("accounts", {"account": "INCOME", "from": "", "type": "internal"})
        for account in (*GROUPS, *ACCOUNTS):
            self.add("accounts", self.account_terms(account, ""))
        for name in TARIFFS:
            self.add("tariffs", self.tariff(name) | {"from": ""})
            self.add("accounts", self.account_terms())
        for _ in range(6):
            self.add("tariffs", self.tariff())
        for day in WEEKENDS:
            self.add("prices", self.new_margin(random.choice(LASTING), day))
        self._margin_terms()
        for _ in range(4):
            self.add("exercises", self.exercise())
        self.add("prices", self.deciding_price())

    def exercise(self):
        choose = self.random.choice
        row = {"account": choose(ACCOUNTS), "instrument": choose(OPTIONS)}
        return row | {"date": str(choose(OPEN_DAYS[:2])), "quantity": choose(["0", "3", "25"])}

    def deciding_price(self):
        """The future's on the day of expiry: below the strike, at it, or above it."""
        price = self.random.choice(["0.15", "0.3", "0.45"])
        return self.price(LASTING[0], EXPIRY) | {"settlement_price": price}

    def _margin_terms(self):
        for account in ACCOUNTS:
            self.add("cash", World.cash(self) | {"account": account, "currency": "USD"})
        self.add("offsets", self.offset())
        self.add("haircuts", self.haircut())

    def offset(self):
        choose = self.random.choice
        since, spread = choose(["", str(choose(DAYS))]), choose(["", "0", "37.25"])
        return {"product": choose(["WTI", "WTI", "COCOA"]), "from": since, "spread_margin": spread}

    def haircut(self):
        choose = self.random.choice
        against, source = choose([("RUB", "MOEX"), ("RUB", "CBR"), ("UAH", "NBU")])
        row = {"currency": "USD", "from": choose(["", str(choose(DAYS))]), "against": against}
        return row | {"haircut": choose(["0", "7.5", "100"]), "rate_source": source}

    def listings(self):
        later = {"instrument": LATER_OIL, "last_trading_day": "2025-09-18", "initial_margin": "380"}
        styles = self.random.sample(["margined", "premium"], 2)
        for code, right, style in zip(OPTIONS, ["call", "put"], styles, strict=True):
            terms = {"underlying": LASTING[0], "strike": "0.3", "right": right, "style": style}
            terms["at_the_money"] = self.random.choice(["half", "half", "calls", "none"])
            yield {"instrument": code, "last_trading_day": str(EXPIRY)} | terms
        yield later | {"tick": "0.03", "tick_value": "7.1"}
        perpetual = {"instrument": PERPETUAL, "formula": "perpetual", "tick": "0.5"}
        for row in [*super().listings(), perpetual | {"tick_value": "5"}]:
            yield row | {"rounding": self.random.choice(["half-up", "half-even", "down"])}

    def price(self, code, day):
        row = super().price(code, day)
        if code in OPTIONS and not self.random.randrange(4):
            row["short_margin"] = self._near("900", "1.37")
        if code == PERPETUAL:
            row["funding"] = self._near("0", "0.0135")
            if self.market().contract(code, day).clears() and not self.random.randrange(3):
                row["dividend"] = self._near("9", "0.0125")
        return row

    def new_margin(self, code, day):
        row = {"instrument": code, "date": str(day)}
        recorded = self.facts.get(key("prices", row), row)
        return recorded | {"initial_margin": self._near("900", "7.37")}

    def trade(self, day=None, code=None):
        row = super().trade(day, code)
        columns = ["fee"] if "account" in row else ["buyer_fee", "seller_fee"]
        fees = {name: self._near("20", "0.37") for name in columns if self.random.randrange(3)}
        if fees and not self.random.randrange(5):
            fees["fee_currency"] = "USD"
        if "account" in row and not self.random.randrange(3):
            fees["own_commission"] = self.random.choice(["0", self._near("50", "0.37")])
        return row | fees

    def account_terms(self, account=None, since=None):
        choose = self.random.choice
        account = account or choose([*GROUPS, *ACCOUNTS])
        return {
            "account": account,
            "from": str(choose(DAYS)) if since is None else since,
            "type": "group"
            if account in GROUPS
            else choose(["client", "client", "house", "cover"]),
            "parent": GROUPS.get(account, choose(list(GROUPS))),
            "tariff": choose(["", "", *TARIFFS]),
            "commission_to": "INCOME" * (account == "TOP"),
            "margin_factor": choose(["", "", "1.5", "0.333"]),
        }

    def tariff(self, name=None):
        choose = self.random.choice
        return {
            "tariff": name or choose(TARIFFS),
            "product": choose(PRODUCTS),
            "from": choose(["", str(choose(DAYS))]),
            "per_contract": choose(["0", "1.255", "3"]),
            "percent": choose(["", "0.0137", "0.2"]),
            "minimum": choose(["", "25.50"]),
        }

    def cash(self):
        row = super().cash()
        others = [account for account in ACCOUNTS if account != row["account"]]
        return row | {"counter_account": self.random.choice(["", "", "CCP", *others])}

    def opening(self, account, code, day):
        position = self.random.choice([-1, 1]) * self.random.randint(1, 40)
        return {"account": account, "instrument": code, "date": str(day), "position": str(position)}

    def late_opening(self):
        """Of an account that never trades, on any day, even a closed one."""
        choose = self.random.choice
        return self.opening(choose(["NEW", "NEWER"]), choose(LASTING), choose(DAYS))

    def opening_balance(self):
        return self._of_an_account() | {"balance": self._near("30000", "999.99")}

    def margin(self):
        return self._of_an_account() | {"required_margin": self._near("30000", "99.99")}

    def transfer(self):
        giver, receiver = self.random.sample(ACCOUNTS, 2)
        code = self.random.choice(LASTING)
        return {
            "transfer_id": self._id(),
            "date": str(self.random.choice(DAYS)),
            "instrument": code,
            "from_account": giver,
            "to_account": receiver,
            "quantity": str(self.random.choice([-1, 1]) * self.random.randint(1, 20)),
        }

    def give_up(self):
        """On a day that stays open. Its price is off the tick."""
        row = self.transfer() | {"date": str(self.random.choice(OPEN_DAYS[:2]))}
        row["instrument"] = self.random.choice([*LASTING, *OPTIONS])
        return row | {"price": self._near(self.futures[row["instrument"]][0], "0.0137")}

    def _of_an_account(self):
        return {name: cell for name, cell in World.cash(self).items() if name in _HOLDER}


_HOLDER = ("date", "account", "currency")
