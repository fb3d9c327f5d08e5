"""The audit pack's script as a model of the ledger, fed with a world's rows and not with a log.

So the model sees nothing that the package has read or stored. The built-in terms are typed here
apart from the package's, and its calendars are Monday to Friday, plus the given rows.
"""

from collections import Counter

from marginbook.audit_pack.reperform import DAY, ENTRIES, Day, Event, Facts, date
from tests.domain.fx.fx_list import TERMS

_IN_USD = {"tick_currency": "USD", "final_price": "reference"}
PRODUCTS = {
    "COCOA": {"tick": "0.1", "tick_value": "1", "expiry": "before-last-days", "expiry_days": 4}
    | {"final_price": "reference", "reference_divisor": 1000, "reference_currency": "USD"},
    "COFFEE": _IN_USD
    | {"tick": "0.001", "tick_value": "0.01", "reference_divisor": 100}
    | {"expiry": "before-last-days", "expiry_days": 6},
    "ORANGE": _IN_USD
    | {"tick": "0.001", "tick_value": "0.1", "reference_divisor": 100}
    | {"expiry": "first-trading-day"},
    "SOY": _IN_USD
    | {"tick": "0.25", "tick_value": "0.125", "capped": True}
    | {"reference_calendar": "CBOT", "reference_days_from_end": 3},
    "FO": _IN_USD
    | {"tick": "0.05", "tick_value": "0.1", "rate_source": "CBR", "formula": "rounded-difference"}
    | {"expiry": "before-date", "expiry_days": 15, "execution_lag": 1}
    | {"final_price": "high-low-mean", "capped": True},
    "IA": _IN_USD
    | {"tick": "0.1", "tick_value": "0.1", "rate_source": "NBU", "formula": "rounded-difference"}
    | {"calendar": "UX", "currency": "UAH", "expiry": "first-thursday"}
    | {"final_price": "weighted-mean"},
}
BUILT_IN = {
    "products": [{"code": code, **terms} for code, terms in PRODUCTS.items()],
    "instruments": [
        {"instrument": code, "mode": mode, **terms._asdict()}
        for code in TERMS
        for mode, terms in TERMS[code].items()
    ],
}


def facts_of(tables):
    facts = Facts()
    for table, rows in BUILT_IN.items():
        facts.take(Event(0, table, "", {"rows": rows}))
    for table, rows in tables.items():
        if table != "trades":
            facts.take(Event(0, table, "", {"rows": list(map(_as_stored, rows))}))
    for number, row in enumerate(tables["trades"]):
        trade = {"row": number, "mode": "book"} | _as_stored(row)
        if "account" in trade:
            party = "buyer" if trade["side"] == "buy" else "seller"
            trade |= {party: trade["account"], f"{party}_fee": trade.get("fee")}
        facts.take(Event(number, f"trades/{row['date']}", "trades.recorded", {"rows": [trade]}))
    return facts


def _as_stored(row):
    kinds = {"quantity": int, "position": int, "nominal": int, "open": "yes".__eq__}
    cells = {name: kinds.get(name, str)(cell) for name, cell in row.items() if cell}
    return {"from_" if name == "from" else name: cell for name, cell in cells.items()}


class Model:
    """Every day up to `through`, in the forms of the ledger's reports."""

    def __init__(self, tables, through):
        self.facts = facts_of(tables)
        self.vm, self.final_prices, self.excess, self.ladder = {}, {}, Counter(), {}
        self.postings, self.exercises = [], []
        dates = (date(row["date"]) for table in ("trades", *ENTRIES) for row in tables[table])
        first, day = min([*dates, through]), None
        for passed in range((through - first).days + 1):
            day = Day(self.facts, first + passed * DAY, day)
            if day.has_business:
                self._take(day)
        self.positions, self.balances = day.positions, day.balances

    def _take(self, day):
        for (account, code), amount in day.vm.items():
            self.vm[day.date, account, code] = day.positions[account, code], amount
            if day.contract(code).is_executed():
                self.final_prices[code] = day.contract(code).price()
        for each in day.movements:
            sides = [each.other_side(), (each.account, each.register)]
            debit, credit = sides if each.amount > 0 else reversed(sides)
            money = abs(each.amount), each.currency
            self.postings.append((day.date, each.kind, *debit, *credit, *money))
        self.exercises += [(day.date, *row[:4]) for row in day.exercises]
        self.ladder |= {(day.date, *key): amount for key, amount in day.ladder.items()}
        pledged = {(account, currency) for account, currency, _ in day.pledges}
        for (account, register, currency), balance in day.balances.items():
            if register == "trading" and (account, currency) not in pledged:
                self.excess[day.date, account, currency] += balance
        for (account, _, against), worth in day.pledges.items():
            self.excess[day.date, account, against] += worth
