"""A slow, plain reading of the clearing rules: fractions, and one trade at a time.

It shares no code with the package. Its calendars are Monday to Friday, plus the given rows.
"""

from collections import Counter, defaultdict
from fractions import Fraction

from tests.domain.fx.fx_list import TERMS
from tests.properties.model_market import DAY, Contract, Market, date, rounded

CCP, BANK = ("CCP", "clearing"), ("BANK", "external")
FEES = ("CCP", "fees")
ENTRIES = ["opening-positions", "opening-balances", "cash", "transfers", "margins"]


def sides(trade):
    """Each account in a trade, with 1 if it buys and -1 if it sells."""
    if trade.get("account"):
        return [(trade["account"], 1 if trade["side"] == "buy" else -1)]
    both = [(trade["buyer"], 1), (trade["seller"], -1)]
    return [(account, sign) for account, sign in both if account != "CCP"]


class Model:
    def __init__(self, tables, through):
        self.market = Market(tables)
        dated = [row for table in ["trades", *ENTRIES] for row in self.market.rows(table)]
        futures = {row["instrument"] for row in dated if "instrument" in row} - set(TERMS)
        self.contracts = {code: Contract(self.market, code) for code in futures}
        self.vm = {}  # (day, account, contract): (position, amount)
        self.positions = Counter()  # (account, contract)
        self.balances = Counter()  # (account, register, currency)
        self.postings = []
        self.obligations = []
        self.final_prices = {}
        self.excess = {}  # (day, account, currency)
        self.fx_values = {}  # of one lot of each trade, with its currency
        day = min((date(row["date"]) for row in dated), default=through)
        while day <= through:
            self._cash(day)
            for contract in self.contracts.values():
                self._mark(day, contract)
            self._fx(day)
            self._fees(day)
            self._commission(day)
            if self._has_business(day, dated):
                self._collateral(day)
                self._excess(day)
            day += DAY

    def _has_business(self, day, dated):
        days = [date(row["date"]) for row in dated] + [key[0] for key in self.vm]
        return day in days + [obligation[2] for obligation in self.obligations]

    def _post(self, day, kind, debit, credit, amount, currency):
        if amount < 0:
            debit, credit, amount = credit, debit, -amount
        if amount:
            self.balances[(*debit, currency)] -= amount
            self.balances[(*credit, currency)] += amount
            self.postings.append((day, kind, *debit, *credit, amount, currency))

    def _cash(self, day):
        for row in self.market.rows("opening-balances", date=day):
            trading = (row["account"], "trading")
            self._post(day, "opening", BANK, trading, Fraction(row["balance"]), row["currency"])
        for row in self.market.rows("cash", date=day):
            other = row.get("counter_account") or "BANK"
            giver = {"BANK": BANK, "CCP": FEES}.get(other, (other, "trading"))
            kind, trading = "fee" if giver == FEES else "cash", (row["account"], "trading")
            self._post(day, kind, giver, trading, Fraction(row["amount"]), row["currency"])

    def _mark(self, day, contract):
        code = contract.code
        transfers = self.market.rows("transfers", instrument=code, date=day)
        openings = self.market.rows("opening-positions", instrument=code, date=day)
        clears = contract.clears_on(day)
        if not (clears or transfers or openings):
            return
        holders = {a for (a, held), position in self.positions.items() if held == code and position}
        for transfer in (row for row in transfers if not row.get("price")):
            for account, sign in ((transfer["from_account"], -1), (transfer["to_account"], 1)):
                self.positions[account, code] += sign * int(transfer["quantity"])
                holders.add(account)
        one = 0
        if holders and clears:
            one = contract.vm_of_one(day, contract.price(contract.day_before(day)), carried=True)
        amounts = {account: self.positions[account, code] * one for account in holders}
        priced = [
            row | {"buyer": row["to_account"], "seller": row["from_account"]}
            for row in transfers
            if row.get("price")
        ]
        for trade in [*self.market.rows("trades", instrument=code, date=day), *priced]:
            one = contract.vm_of_one(day, Fraction(trade["price"]))
            for account, sign in sides(trade):
                quantity = sign * int(trade["quantity"])
                amounts[account] = amounts.get(account, 0) + quantity * one
                self.positions[account, code] += quantity
        for opening in openings:
            amounts[opening["account"]] = 0
            self.positions[opening["account"], code] = int(opening["position"])
        for account, amount in amounts.items():
            if day == contract.execution_day:
                self.positions[account, code] = 0
                self.final_prices[code] = contract.price(day)
            self.vm[day, account, code] = (self.positions[account, code], amount)
            register = (account, "trading" if amount > 0 else "margin")
            self._post(day, "vm", CCP, register, amount, contract.currency)

    def _fx(self, day):
        for trade in self.market.rows("trades", date=day):
            if trade["instrument"] not in self.contracts:
                self._oblige(day, trade)
        net = Counter()
        for _, account, value_date, currency, amount in self.obligations:
            if value_date == day:
                net[account, currency] += amount
        for (account, currency), amount in net.items():
            self._post(day, "fx", CCP, (account, "trading"), amount, currency)

    def _oblige(self, day, trade):
        modes = TERMS[trade["instrument"]]
        terms = modes[trade.get("mode") or ("book" if "book" in modes else next(iter(modes)))]
        pair = (terms.lot_currency, terms.counter_currency)
        calendars = ["RUB" if currency in {"GLD", "SLV"} else currency for currency in pair]
        near = self.market.roll(day + terms.days * DAY, *calendars)
        if trade.get("value_date"):
            near = date(trade["value_date"])
        if terms.kind == "swap":
            far = self.market.roll(near + terms.far_days * DAY, *calendars)
            base = Fraction(trade["base_rate"])
            legs = [(near, -1, base), (far, 1, base + Fraction(trade["price"]))]
        elif terms.kind == "spot":
            legs = [(near, 1, Fraction(trade["price"]))]
        else:
            source = f"MOEX_{terms.kind.upper()}"
            (fixing,) = self.market.rows("fixings", source=source, pair="/".join(pair), date=day)
            legs = [(near, 1, Fraction(fixing["rate"]))]
        amount = int(trade["quantity"]) * terms.lot
        self.fx_values[trade["trade_id"]] = terms.lot * legs[0][2] / terms.quote_unit, pair[1]
        for account, sign in sides(trade):
            for value_date, direction, rate in legs:
                cost = rounded(amount * rate / terms.quote_unit, 2)
                for currency, received in zip(pair, (amount, -cost), strict=True):
                    row = (value_date, currency, sign * direction * received)
                    self.obligations.append((trade["trade_id"], account, *row))

    def _fees(self, day):
        fees = Counter()
        for trade in self.market.rows("trades", date=day):
            contract = self.contracts.get(trade["instrument"])
            currency = trade.get("fee_currency") or (contract.currency if contract else "RUB")
            for account, sign in sides(trade):
                fee = trade.get("fee") or trade.get("buyer_fee" if sign > 0 else "seller_fee")
                fees[account, trade["instrument"], currency] += Fraction(fee or 0)
        for (account, _, currency), fee in fees.items():
            self._post(day, "fee", (account, "trading"), FEES, fee, currency)

    def _commission(self, day):
        paid = Counter()
        for trade in self.market.rows("trades", date=day):
            if contract := self.contracts.get(trade["instrument"]):
                point = contract.value_of_a_tick(day) / contract.tick
                value, currency = abs(Fraction(trade["price"])) * point, contract.currency
            else:
                value, currency = self.fx_values[trade["trade_id"]]
            for account, _ in sides(trade):
                amount = trade.get("own_commission") or self._by_tariff(day, account, trade, value)
                paid[account, trade["instrument"], currency] += Fraction(amount)
        for (account, _, currency), amount in paid.items():
            receiver = (self.market.term(account, "commission_to", day), "trading")
            self._post(day, "commission", (account, "trading"), receiver, amount, currency)

    def _by_tariff(self, day, account, trade, value):
        name, code = self.market.term(account, "tariff", day), trade["instrument"]
        for product in (code, code.partition("-")[0], "*"):
            if row := self.market.in_force("tariffs", day, tariff=name, product=product):
                fixed, percent, minimum = (
                    Fraction(row[column] or 0) for column in ("per_contract", "percent", "minimum")
                )
                each = fixed + value * percent / 100
                return max(minimum, rounded(int(trade["quantity"]) * each, 2))
        return 0

    def _collateral(self, day):
        required = {(a, c): 0 for a, register, c in self.balances if register == "margin"}
        products = defaultdict(lambda: ([], []))  # the margin of each long, and of each short
        for (account, code), position in self.positions.items():
            contract = self.contracts[code]
            side = products[account, contract.currency, code.partition("-")[0]][position < 0]
            side += [contract.margin(day)] * abs(position)
        for (account, currency, product), (longs, shorts) in products.items():
            need = self._after_offsets(day, product, longs, shorts)
            required[account, currency] = required.get((account, currency), 0) + need
        for row in self.market.rows("margins", date=day):
            required[row["account"], row["currency"]] = Fraction(row["required_margin"])
        for (account, currency), amount in required.items():
            factor = Fraction(self.market.term(account, "margin_factor", day) or 1)
            short = rounded(amount * factor, 2) - self.balances[account, "margin", currency]
            self._post(
                day, "collateral", (account, "trading"), (account, "margin"), short, currency
            )

    def _after_offsets(self, day, product, longs, shorts):
        offset = self.market.in_force("offsets", day, product=product)
        if not offset:
            return sum(longs) + sum(shorts)
        if not offset["spread_margin"]:
            return max(sum(longs), sum(shorts))
        pairs = min(len(longs), len(shorts))
        unpaired = sorted(longs)[pairs:] + sorted(shorts)[pairs:]
        return pairs * Fraction(offset["spread_margin"]) + sum(unpaired)

    def _excess(self, day):
        for (account, register, currency), balance in self.balances.items():
            if register != "trading":
                continue
            key, worth = (day, account, currency), balance
            if row := self.market.in_force("haircuts", day, currency=currency):
                kept = 1 + Fraction(row["haircut"]) / (100 if balance < 0 else -100)
                worth = rounded(balance * self.market.usd_rate(row["rate_source"], day) * kept, 2)
                key = (day, account, row["against"])
            self.excess[key] = self.excess.get(key, 0) + worth
