"""Re-perform a marginbook ledger from its log, with none of marginbook's code.

Run `python reperform.py` in the pack's folder, or name the folder. It exits 0 if all agrees, and 1
if not. It needs Python 3.11, and pyarrow or cryptography only for batches or signatures.
It has six parts: the log, the facts, the contracts, one day, the comparisons, and the verdict.
Every number is an exact fraction, and every trade is worked by itself.
"""

import csv
import datetime as dt
import json
import re
import sys
from base64 import b64decode
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

Row = dict[str, Any]  # as the log has it: decimals and dates are text, and no cell is empty
Amounts = defaultdict[tuple[Any, ...], Fraction]
Figures = defaultdict[tuple[Any, ...], list[Fraction]]  # two postings may differ only in amount
DAY, ZERO, CENTS = dt.timedelta(days=1), Fraction(0), Decimal("0.00")
date = dt.date.fromisoformat
canonical = partial(json.dumps, sort_keys=True, separators=(",", ":"), ensure_ascii=False)


class DifferenceError(Exception):
    """Something does not agree, or a rule needs a fact that the log lacks."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise DifferenceError(otherwise)


def rounded(value: Fraction, places: int, rounding: str = "half-up") -> Fraction:
    """Round(x, n). A half goes away from zero, unless a contract's terms say otherwise."""
    size = abs(value) * 10**places
    half = 0 if rounding == "down" else Fraction(1, 2)
    whole = round(size) if rounding == "half-even" else int(size + half)
    return Fraction(whole if value >= 0 else -whole, 10**places)


# 1. The log: its hash chain, and its signatures


class Event(NamedTuple):
    position: int
    stream: str
    topic: str
    payload: Row
    batch: bytes = b""  # many trades, as a Parquet file
    hash: str = ""

    def rows(self) -> list[Row]:
        if not self.batch:
            return list(self.payload.get("rows", []))
        import pyarrow.parquet

        rows = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(self.batch)).read().to_pylist()
        return [{name: cell for name, cell in row.items() if cell is not None} for row in rows]


def read_log(path: Path) -> list[Event]:
    """An event's hash covers the hash before it, so the last one fixes the whole log."""
    header, *lines, closing = map(json.loads, path.read_bytes().strip().splitlines())
    require(header.get("version") in (1, 2, 3), f"{path.name} is in a format of another release")
    events, head = [], "0" * 64
    for position, line in enumerate(lines, 1):
        state = b64decode(line["state"])
        fields = head, position, line["stream"], line["version"], line["topic"], line["recorded_at"]
        head = sha256("".join(f"{field}\n" for field in fields).encode() + state).hexdigest()
        require(head == line["hash"], f"event {position} does not give its hash")
        payload, _, batch = state.partition(b"\n")
        events.append(Event(position, fields[2], fields[4], json.loads(payload), batch, head))
    require(closing == {"events": len(events), "head": head}, f"{path.name} is cut short")
    return events


def check_signature(key: bytes, signature: str, message: str, what: str) -> None:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    try:
        Ed25519PublicKey.from_public_bytes(key).verify(b64decode(signature), message.encode())
    except InvalidSignature:
        raise DifferenceError(f"the signature of {what} does not match") from None


def check_checkpoint(events: list[Event], file: Path) -> tuple[int, bytes]:
    key = b64decode(file.with_suffix(".pub").read_text().split("-----")[2])[-32:]  # PEM
    signed = json.loads(file.read_bytes())
    names = "format", "position", "head", "recorded_at", "start", "end", "size", "root"
    message = "".join(f"{signed[name]}\n" for name in names if name in signed)
    check_signature(key, signed["signature"], message, file.name)
    position = signed["position"]
    is_in_log = 0 < position <= len(events) and events[position - 1].hash == signed["head"]
    require(is_in_log, f"{file.name} signs another event {position}: the log is cut or rewritten")
    return position, key


def check_approval(events: list[Event], event: Event) -> None:
    """Two different officers of that time signed just the events that the approval covers."""
    approval, what = event.payload, f"the approval in event {event.position}"
    proposal, first = approval["proposal"], approval["first"]
    changes = [each.payload for each in events[: first - 1] if each.topic == "officer.changed"]
    keys = {each["name"]: "" if each["removed"] else each["public_key"] for each in changes}
    proposer = bytes.fromhex(keys.get(proposal["proposed_by"], ""))
    approver = bytes.fromhex(keys.get(approval["approved_by"], ""))
    require(proposer and approver and proposer != approver, f"{what} is not by two officers")
    require(events[proposal["position"] - 1].hash == proposal["head"], f"{what} is of another log")
    covered = events[first - 1 : event.position - 1]
    proposed = sha256(canonical(as_proposed(covered)).encode()).hexdigest()
    require(proposed == proposal["events_sha256"], f"{what} is for other events")
    message = canonical({"format": "marginbook-proposal-1"} | proposal)
    check_signature(proposer, approval["proposer_signature"], message, what)
    fields = {n: approval[n] for n in ("proposer_signature", "first", "results", "approved_by")}
    message = canonical(fields | {"format": "marginbook-approval-1", "head": covered[-1].hash})
    check_signature(approver, approval["approver_signature"], message, what)


def as_proposed(events: list[Event]) -> list[Row]:
    """The events without what depends on their place in the log, and without built-in terms."""
    copied = "first-seen", "products", "instruments", "aliases", "sessions", "calendar-years"
    listed: list[Row] = []
    places: dict[int, int] = {}
    for event in events:
        payload = json.loads(json.dumps(event.payload))
        origin = payload.get("origin", {})
        if event.stream in copied and origin == {"file": "(built in)", "by": "marginbook"}:
            continue
        origin.pop("import_number", None)
        if event.batch:
            payload["rows"] = event.rows()
        for void in payload.get("voids", []):
            void["position"] = places.get(void["position"], void["position"])
        listed.append({"stream": event.stream, "topic": event.topic, "payload": payload})
        places[event.position] = -len(listed)
    return listed


# 2. The facts that stand, and the calendars and rates that they give

# A row supersedes the earlier one of its stream that agrees in these columns.
KEYS = {"accounts": "account from_", "tariffs": "tariff product from_"}
KEYS |= {"offsets": "product from_", "haircuts": "currency from_", "fixings": "source pair date"}
KEYS |= {"calendar": "calendar date", "calendar-years": "calendar year"}
KEYS |= {"products": "code", "contracts": "instrument", "decisions": "instrument date decision"}
KEYS |= {"prices": "instrument date", "references": "instrument date"}
KEYS |= {"instruments": "instrument mode from_", "fx-terms": "instrument mode date"}
KEYS |= {"opening-positions": "account instrument", "opening-balances": "account currency"}
KEYS |= {"cash": "transfer_id source", "transfers": "transfer_id source"}
KEYS |= {"exercises": "date account instrument", "margins": "date account currency"}
ENTRIES = "opening-positions", "opening-balances", "cash", "transfers", "exercises", "margins"


class Facts:
    """Takes the events in order. Tables that are not in KEYS bear on no figure here."""

    def __init__(self) -> None:
        self.tables: dict[str, dict[object, Row]] = {table: {} for table in KEYS}
        self.trading: dict[str, list[Event]] = defaultdict(list)  # by day
        self.contract = cache(partial(Contract, self))  # of a code, on a day
        self._indexes: dict[str, dict[tuple[str, ...], Any]] = defaultdict(dict)

    def take(self, event: Event) -> None:
        table, _, part = event.stream.partition("/")
        if table == "trades":
            self.trading[part].append(event)
        elif table in KEYS:
            self.contract.cache_clear()
            self._indexes[table].clear()
            for row in event.rows():
                key = part, *(row.get(column) for column in KEYS[table].split())
                self.tables[table][key] = row
                if row.get("action") == "cancel":
                    del self.tables[table][key]

    def rows(self, table: str, **cells: object) -> list[Row]:
        """The rows that have those cells."""
        columns, indexes = tuple(cells), self._indexes[table]
        if columns not in indexes:
            indexes[columns] = defaultdict(list)
            for row in self.tables[table].values():
                indexes[columns][tuple(str(row.get(name)) for name in columns)].append(row)
        return list(indexes[columns].get(tuple(map(str, cells.values())), ()))

    def row(self, table: str, **cells: object) -> Row:
        return next(iter(self.rows(table, **cells)), {})

    def latest(self, table: str, column: str, day: dt.date, **cells: object) -> Row:
        """The last row, dated by `day`, that fills the column."""
        rows = [r for r in self.rows(table, **cells) if column in r and r["date"] <= str(day)]
        return max(rows, key=lambda row: row["date"], default={})

    def trades(self, day: dt.date) -> list[Row]:
        """An undo takes back earlier events, undos among them. A void withdraws one side."""
        undone, voided, trades = set(), set(), []
        for event in reversed(self.trading.get(str(day), [])):
            if event.position in undone:
                continue
            undone.update(event.payload.get("events", []))
            for void in event.payload.get("voids", []):
                voided.add((void["position"], void["row"], void["trade_id"], void["side"]))
            for row in event.rows() if event.topic == "trades.recorded" else ():
                sides = [
                    (row[party], sign, row.get(f"{party}_fee"))
                    for side, party, sign in (("buy", "buyer", 1), ("sell", "seller", -1))
                    if row.get(party, "CCP") != "CCP"  # the clearing house's side is implied
                    and (event.position, row["row"], row["trade_id"], side) not in voided
                ]
                if sides:
                    trades.append(row | {"sides": sides})
        return trades

    def is_open(self, calendar: str, day: dt.date) -> bool:
        if row := self.row("calendar", calendar=calendar, date=day):
            return bool(row["open"])
        year = self.row("calendar-years", calendar=calendar, year=day.year)
        return (day.weekday() < 5) != (str(day) in year.get("exceptions", []))

    def step(self, day: dt.date, count: int, *calendars: str) -> dt.date:
        """That many days later, or earlier, counting those on which all calendars are open."""
        for _ in range(abs(count)):
            day += DAY if count > 0 else -DAY
            while not all(self.is_open(calendar, day) for calendar in calendars):
                day += DAY if count > 0 else -DAY
        return day

    def roll(self, day: dt.date, *calendars: str) -> dt.date:
        return self.step(day - DAY, 1, *calendars)

    def rate(self, source: str, pair: str, day: dt.date) -> Fraction:
        """The rate of one unit on that day, by the source's own rule."""
        row = self.row("fixings", source=source, pair=pair, date=day)
        if source == "NBU":  # the interbank rate comes before the official one
            row = self.row("fixings", source="NBU_INTERBANK", pair=pair, date=day) or row
        if source == "CBR":  # the latest, unless the Bank has had a working day to set another
            row = self.latest("fixings", "rate", day, source=source, pair=pair)
            row = row if row and date(row["date"]) > self.step(day, -1, "RUB") else {}
        require(row, f"the log has no {source} rate of {pair} for {day}")
        rate = Fraction(row["rate"])
        if source == "MOEX":  # within its band
            lower, upper = (Fraction(row.get(bound, rate)) for bound in ("lower", "upper"))
            rate = min(max(rate, lower), upper)
        rate /= row.get("nominal", 1)
        return rounded(rate, 4) if source == "NBU" else rate

    def published_rate(self, pair: str, day: dt.date) -> Fraction:
        """The last that the Bank of Russia published by 18:30. By default it does at 18:00."""
        for dated in (day + ahead * DAY for ahead in range(14, 0, -1)):
            row = self.row("fixings", source="CBR", pair=pair, date=dated)
            time = row["published"] if "T" in row.get("published", "") else f"{dated - DAY}T18:00"
            if row and time <= f"{day}T18:30:00":
                return Fraction(row["rate"]) / int(row.get("nominal", 1))
        return self.rate("CBR", pair, day)

    def term(self, account: str, column: str, day: dt.date) -> Any:
        """An account's own, or that of the nearest group above it."""
        row = in_force(self.rows("accounts", account=account), day)
        return row.get(column) or (row.get("parent") and self.term(row["parent"], column, day))


def in_force(rows: Iterable[Row], day: dt.date) -> Row:
    """The row with the latest `from` that has come. One with none has always come."""
    begun = [row for row in rows if row.get("from_", "") <= str(day)]
    return max(begun, key=lambda row: row.get("from_", ""), default={})


def folded(code: str) -> str:
    """What all spellings of a code share: FO-03.25 is fo-3.25, also in Cyrillic letters."""
    latin = code.upper().translate(str.maketrans("АВЕІКМНОРСТУХ", "ABEIKMHOPCTYX"))
    return re.sub(r"-0(?=[1-9]\.\d\d$)", "-", latin)


def product_of(code: str) -> str:
    return folded(code).partition("-")[0]


# 3. Contracts: their terms, last days, prices, VM and margin

ANY_FUTURE = {"calendar": "MOEX", "currency": "RUB", "rate_source": "MOEX", "rounding": "half-up"}
ANY_FUTURE |= {"formula": "rounded-values", "expiry": "listed", "final_price": "settlement"}
LISTED_TERMS = "tick tick_value tick_currency currency rate_source formula calendar rounding"


def option_of(code: str, listing: Row) -> Row:
    """An option's terms are in its listing, or else in a code like Si-6.25M190625CA80000."""
    said: Row = {}
    if match := re.fullmatch(r"(.+-\d\d?\.\d\d)M(\d\d)(\d\d)(\d\d)([CP])[AE] ?(-?[\d.]+)", code):
        future, day, month, year, right, strike = match.groups()
        said = {"underlying": future, "strike": strike, "right": "call" if right == "C" else "put"}
        said["last_trading_day"] = f"20{year}-{month}-{day}"
    return said | listing if "strike" in listing or not listing else {}


class Contract:
    """A future or an option on one day. A listing beats the product, and a decision beats both."""

    def __init__(self, facts: Facts, code: str, day: dt.date) -> None:
        self.facts, self.code, self.day = facts, code, day
        self.listing = facts.row("contracts", instrument=code)
        decided = (r for r in facts.rows("decisions", instrument=code) if r["date"] <= str(day))
        self.decisions = sorted(decided, key=lambda row: (row["date"], row["decision"]))
        self.termination = next((d for d in self.decisions if d["decision"] == "terminate"), {})
        self.option = option_of(code, self.listing)
        self.is_premium = self.option.get("style") == "premium"
        self.terms: Row = ANY_FUTURE | self._product()
        givers = [self.listing, *self.decisions]
        if self.option:
            givers.insert(0, facts.contract(self.option["underlying"], dt.date.min).terms)
        for giver in givers:
            self.terms |= {name: giver[name] for name in LISTED_TERMS.split() if name in giver}
        self.currency, self.calendar = self.terms["currency"], self.terms["calendar"]
        self.money = partial(rounded, places=2, rounding=self.terms["rounding"])
        self.today = facts.row("prices", instrument=code, date=day)

    def _product(self) -> Row:
        """A `?` in a product's code stands for any grade. One that is spelled out comes first."""
        root = re.fullmatch(r"(.+)-([1-9]|1[0-2])\.\d\d", folded(self.code))
        for row in sorted(self.facts.rows("products"), key=lambda row: "?" in row["code"]):
            if root and re.fullmatch(re.escape(row["code"]).replace(r"\?", "[0-9A-Z]"), root[1]):
                return {} if self.option else row
        return {}

    def on(self, day: dt.date) -> "Contract":
        return self.facts.contract(self.code, day)

    def eve(self) -> "Contract":
        return self.on(self.facts.step(self.day, -1, self.calendar))

    def month(self) -> dt.date:
        month, year = self.code.rpartition("-")[2].split(".")
        return dt.date(2000 + int(year), int(month), 1)

    def last_days(self) -> tuple[dt.date, dt.date]:
        """The last trading day, and the execution day."""
        days = self._moved(self.option or self.listing, None)
        for decision in self.decisions:
            if decision["decision"] == "terminate":
                last = decision.get("last_trading_day") or min(str(days[0]), decision["date"])
                return date(last), date(decision["date"])
            if decision.keys() & {"last_trading_day", "execution_day"}:
                days = self._moved(decision, days)
        return days

    def _moved(self, row: Row, old: tuple[dt.date, dt.date] | None) -> tuple[dt.date, dt.date]:
        """Where a row gives one of the two days, the other follows from it."""
        last = date(row["last_trading_day"]) if "last_trading_day" in row else None
        execution = date(row["execution_day"]) if "execution_day" in row else None
        if self.terms["expiry"] == "first-thursday":  # corn's rule names the execution day
            execution = execution or max(old[1] if old else self._by_rule(), last or dt.date.min)
            return last or execution, execution
        last = last or min(old[0] if old else self._by_rule(), execution or dt.date.max)
        lag = 0 if self.terms["formula"] == "perpetual" else self.terms.get("execution_lag", 0)
        return last, execution or self.facts.step(last, lag, self.calendar)

    def _by_rule(self) -> dt.date:
        if self.terms["formula"] == "perpetual":
            return dt.date.max
        rule, days, month = self.terms["expiry"], self.terms.get("expiry_days", 0), self.month()
        require(rule != "listed", f"the log has no last trading day of {self.code}")
        if rule == "before-last-days":
            return self.facts.step((month + 31 * DAY).replace(day=1), -days - 1, self.calendar)
        if rule == "before-date":
            return self.facts.step(month + (days - 1) * DAY, -1, self.calendar)
        to_thursday = (3 - month.weekday()) % 7 if rule == "first-thursday" else 0
        return self.facts.roll(month + to_thursday * DAY, self.calendar)

    def clears(self) -> bool:
        return self.facts.is_open(self.calendar, self.day) or self.day == self.last_days()[1]

    def is_executed(self) -> bool:
        return self.day >= self.last_days()[1]

    def price(self) -> Fraction:
        """P: the settlement price, which on the execution day is the final price."""
        if self.option and self.is_executed():
            return ZERO
        for row in reversed(self.decisions):  # it holds for the first clearing from its date on
            if "settlement_price" in row and date(row["date"]) > self.eve().day:
                return Fraction(row["settlement_price"])
        if "settlement_price" in self.today:
            return Fraction(self.today["settlement_price"])
        last, execution = self.last_days()
        if self.termination:  # at the last trading day's price
            return self.on(min(last + DAY, execution)).last_known_price()
        if self.terms["final_price"] == "weighted-mean":  # the eve's price is also the final one
            if self.is_executed():
                return self.eve().price()
            if self.day == self.facts.step(execution, -1, self.calendar):
                return self._weighted_mean()
        elif self.is_executed() and self.terms["final_price"] != "settlement":
            return self._from_reference()
        raise DifferenceError(f"the log has no settlement price of {self.code} for {self.day}")

    def previous_price(self) -> Fraction:
        """P0 of a carried position. On the first day, it is the listing's initial price."""
        eve = self.eve()
        is_first = str(eve.day) < self.listing.get("first_trading_day", "")
        if is_first and "initial_price" in self.listing and not eve.last_set("settlement_price"):
            return Fraction(self.listing["initial_price"])
        return eve.price()

    def last_known_price(self) -> Fraction:
        """The same, for a contract that nobody may have held the day before."""
        try:
            return self.previous_price()
        except DifferenceError:
            recorded = self.on(self.day - DAY).last_set("settlement_price")
            return Fraction(recorded or self.listing["initial_price"])

    def last_set(self, column: str) -> Any:
        row = self.facts.latest("prices", column, self.day, instrument=self.code)
        return (row or self.listing).get(column)

    def _weighted_mean(self) -> Fraction:
        trades = self.facts.trades(self.day)
        book = [t for t in trades if t["instrument"] == self.code and t["mode"] == "book"]
        if not book:
            return self.last_known_price()
        value = sum((Fraction(trade["price"]) * trade["quantity"] for trade in book), ZERO)
        return rounded(value / sum(trade["quantity"] for trade in book), 2)

    def _from_reference(self) -> Fraction:
        terms, (last, dated) = self.terms, self.last_days()
        if "reference_calendar" in terms:  # a day of the foreign exchange, in the month before
            back = -terms["reference_days_from_end"]
            dated = self.facts.step(self.month(), back, terms["reference_calendar"])
        if terms["final_price"] == "high-low-mean":
            row = self.facts.latest("references", "high", dated, instrument=self.code)
            price = rounded((Fraction(row["high"]) + Fraction(row["low"])) / 2, 2)
        else:
            row = self.facts.latest("references", "reference_price", dated, instrument=self.code)
            price = Fraction(row["reference_price"])
        price /= int(terms.get("reference_divisor", 1))
        if "reference_currency" in terms:
            rate = self.facts.published_rate(f"{terms['reference_currency']}/{self.currency}", last)
            return rounded(price * rate / Fraction(terms["tick"]), 0) * Fraction(terms["tick"])
        return price

    def point_value(self) -> Fraction:
        """W / R: what a move of 1 in the price is worth, in the settlement currency."""
        terms, tick = self.terms, Fraction(self.terms["tick"])
        if "tick_value" in self.today:
            return Fraction(self.today["tick_value"]) / tick
        if self.option and not any("tick_value" in row for row in (self.listing, *self.decisions)):
            return self.facts.contract(self.option["underlying"], self.day).point_value()
        value = Fraction(terms["tick_value"])
        if (priced_in := terms.get("tick_currency", self.currency)) != self.currency:
            value *= self.facts.rate(terms["rate_source"], f"{priced_in}/{self.currency}", self.day)
        return value / tick

    def vm(self, start: Fraction, carried: bool = False) -> Fraction:
        """What ONE long contract receives, if it is held from the price `start`."""
        if self.is_premium:
            return ZERO
        price, point = self.price(), self.point_value()
        if self.terms["formula"] == "perpetual":
            price -= Fraction(self.today["funding"])
            price += Fraction(self.today.get("dividend", 0)) if carried else 0
        if self.terms["formula"] == "rounded-values":
            k = rounded(point, 5)
            vm = self.money(price * k) - self.money(start * k)
        else:
            vm = self.money((price - start) * point)
        if self.terms.get("capped") and self.is_executed():
            cap = self.on(self.day - DAY).last_set("initial_margin")
            return max(-Fraction(cap), min(Fraction(cap), vm)) if cap else vm
        return vm

    def premium(self, price: Fraction) -> Fraction:
        """What ONE premium option costs at that price."""
        return self.money(price * self.point_value()) if self.is_premium else ZERO

    def margin(self, is_short: bool) -> Fraction:
        """What ONE contract needs. A premium option needs none if long, and its value if short."""
        if self.is_premium and not is_short:
            return ZERO
        margin = self.last_set("short_margin") if self.option and is_short else None
        return Fraction(margin or self.last_set("initial_margin") or 0) + self.value()

    def value(self) -> Fraction:
        marked = self if self.clears() else self.eve()
        return marked.premium(marked.price()) if self.is_premium else ZERO

    def exercised(self, account: str, size: int) -> int:
        """How many of an account's options are exercised, or assigned, today."""
        if row := self.facts.row("exercises", date=self.day, account=account, instrument=self.code):
            return min(size, int(row["quantity"]))
        if not self.is_executed():
            return 0
        final = self.facts.contract(self.option["underlying"], self.day).price()
        strike, is_call = Fraction(self.option["strike"]), self.option["right"] == "call"
        if final != strike:
            return size if (final > strike) == is_call else 0
        half, calls = ((size + 1) // 2, size) if is_call else (size // 2, 0)
        return {"half": half, "calls": calls, "none": 0}[self.option.get("at_the_money", "half")]


# 4. One day: positions and VM, then the money

CCP, FEES, BANK = ("CCP", "clearing"), ("CCP", "fees"), ("BANK", "external")
OTHER_SIDE = {"opening": BANK, "cash": BANK, "vm": CCP, "premium": CCP, "fx": CCP, "fee": FEES}


class Movement(NamedTuple):
    """A posting, signed as it enters the account's register."""

    kind: str
    account: str
    currency: str
    register: str
    instrument: str | None
    transfer_id: str | None
    counter_account: str | None
    amount: Fraction

    def other_side(self) -> tuple[str, str]:
        if self.counter_account or self.kind == "collateral":
            return self.counter_account or self.account, "trading"
        return OTHER_SIDE[self.kind]

    def legs(self) -> tuple[str, ...]:
        """The account and register of the debit, and then those of the credit."""
        own, other = (self.account, self.register), self.other_side()
        return (*other, *own) if self.amount > 0 else (*own, *other)


def difference(new: list[Movement], old: list[Movement]) -> list[Movement]:
    """The adjustments that turn the old movements into the new."""
    net = Amounts(Fraction)
    for sign, movements in ((1, new), (-1, old)):
        for each in movements:
            net[each[:-1]] += sign * each.amount
    return [Movement._make([*key, amount]) for key, amount in net.items() if amount]


class Day:
    """A day's results. It starts from the positions, balances and FX that the day before left."""

    def __init__(self, facts: Facts, day: dt.date, before: "Day | None", edition: int = 3) -> None:
        self.facts, self.date, self.trades = facts, day, facts.trades(day)
        self.positions: Counter[tuple[str, str]] = Counter(before.positions if before else {})
        self.balances: Amounts = Amounts(Fraction, before.balances if before else {})
        self.unsettled: Amounts = Amounts(Fraction, before.unsettled if before else {})
        self.vm = Amounts(Fraction)  # by account and contract
        self.movements: list[Movement] = []
        self.exercises: list[tuple[str, str, int, int, str, str]] = []
        self.ladder, self.pledges = Amounts(Fraction), Amounts(Fraction)  # ladder: the day's FX
        self.has_business = bool(
            self.trades
            or any(self.entries(table) for table in ENTRIES)
            or any(value_date == str(day) for _, value_date, _ in self.unsettled)
            or any(self.contract(code).clears() for _, code in self.positions)
        )
        if self.has_business:
            self.move_contracts()
            self.post_cash()
            self.settle_fx()
            self.charge_fees_and_commission()
            self.take_collateral()
            self.value_pledges()
        elif edition < 3 and not any(row["date"] < str(day) for row in facts.rows("margins")):
            self.take_collateral()  # earlier editions of the rules did so on an idle day
        self.trades = []  # every day's results are kept, and its trades would fill the memory

    def entries(self, table: str) -> list[Row]:
        return self.facts.rows(table, date=self.date)

    def contract(self, code: str) -> Contract:
        return self.facts.contract(code, self.date)

    def is_fx(self, code: str) -> bool:
        return bool(self.facts.row("instruments", instrument=code))

    def post(self, kind: str, account: str, currency: str, amount: Fraction, **cause: Any) -> None:
        """VM is paid from the margin register, and received into the trading register."""
        register = "margin" if kind == "collateral" or (kind == "vm" and amount < 0) else "trading"
        cells = dict.fromkeys(["instrument", "transfer_id", "counter_account"]) | cause
        if amount:
            movement = Movement(kind, account, currency, register, amount=amount, **cells)
            self.movements.append(movement)
            self.balances[account, register, currency] += amount
            self.balances[*movement.other_side(), currency] -= amount

    def deal(self, account: str, code: str, quantity: int, vm_of_one: Fraction) -> None:
        self.positions[account, code] += quantity
        self.vm[account, code] += quantity * vm_of_one

    def move_contracts(self) -> None:
        transfers, openings = self.entries("transfers"), self.entries("opening-positions")
        openings = [row for row in openings if row["position"]]
        deals = [trade for trade in self.trades if not self.is_fx(trade["instrument"])]
        for row in transfers:
            sides = [(row["to_account"], 1, None), (row["from_account"], -1, None)]
            if "price" in row:  # it is valued as a trade is
                deals.append(row | {"sides": sides})
                continue
            for account, sign, _ in sides:  # it is carried in by the receiver
                self.deal(account, row["instrument"], sign * row["quantity"], ZERO)

        entered = {row["instrument"] for row in (*transfers, *openings)}
        for (account, code), position in self.positions.items():
            if (held := self.contract(code)).clears():
                self.vm[account, code] += position * held.vm(held.previous_price(), carried=True)
            elif code in entered:  # its exchange is closed, so the row has no VM
                self.vm[account, code] += ZERO

        premiums = Amounts(Fraction)
        for row in deals:
            contract, price = self.contract(row["instrument"]), Fraction(row["price"])
            vm, premium = contract.vm(price), contract.premium(price)
            for account, sign, _ in row["sides"]:
                self.deal(account, contract.code, sign * row["quantity"], vm)
                premiums[account, contract.code] -= sign * row["quantity"] * premium

        for account, code in list(self.vm):
            if self.contract(code).option and self.contract(code).clears():
                self.exercise(account, self.contract(code))
        for row in openings:  # held at the end of the day, so it has no VM yet
            self.deal(row["account"], row["instrument"], row["position"], ZERO)

        for (account, code), vm in self.vm.items():
            contract, premium = self.contract(code), premiums.get((account, code), ZERO)
            self.post("vm", account, contract.currency, vm, instrument=code)
            self.post("premium", account, contract.currency, premium, instrument=code)
            if contract.is_executed() or not self.positions[account, code]:
                del self.positions[account, code]

    def exercise(self, account: str, option: Contract) -> None:
        """The option is closed at 0. What does not lapse opens the future at the strike."""
        held, terms = self.positions[account, option.code], option.option
        exercised = option.exercised(account, abs(held)) * (1 if held > 0 else -1)
        closed = held if option.is_executed() else exercised
        if closed:
            self.deal(account, option.code, -closed, option.vm(ZERO))
            outcome = exercised, closed - exercised, terms["underlying"], terms["strike"]
            self.exercises.append((account, option.code, *outcome))
        if exercised:
            future = self.contract(terms["underlying"])
            bought = exercised if terms["right"] == "call" else -exercised
            self.deal(account, future.code, bought, future.vm(Fraction(terms["strike"])))

    def post_cash(self) -> None:
        for row in self.entries("opening-balances"):
            self.post("opening", row["account"], row["currency"], Fraction(row["balance"]))
        for row in self.entries("cash"):
            other = row.get("counter_account")
            kind, other = ("fee", None) if other == "CCP" else ("cash", other)
            cause = {"transfer_id": row["transfer_id"], "counter_account": other}
            self.post(kind, row["account"], row["currency"], Fraction(row["amount"]), **cause)

    def fx_terms(self, trade: Row) -> Row:
        """The list's terms, then what the exchange has published since, then the trade's own."""
        code, mode, today = trade["instrument"], trade["mode"], self.date
        terms = dict(in_force(self.facts.rows("instruments", instrument=code, mode=mode), today))
        lot = self.facts.latest("fx-terms", "lot", today, instrument=code, mode=mode)
        if lot and lot["date"] > terms.get("from_", ""):
            terms["lot"] = lot["lot"]
        published = self.facts.rows("fx-terms", instrument=code, date=today)
        for row in sorted(published, key=lambda row: (row["mode"] != mode, row["mode"])):
            if "value_date" in row:
                terms.setdefault("value_date", row["value_date"])
        return terms | {name: trade[name] for name in ("lot", "value_date") if name in trade}

    def fx_legs(self, trade: Row, terms: Row) -> list[tuple[dt.date, int, Fraction]]:
        """Each value date, with 1 if the buyer receives the lot then, and what one lot costs."""
        pair = terms["lot_currency"], terms["counter_currency"]
        calendars = ["RUB" if each in ("GLD", "SLV", "PLT", "PLD") else each for each in pair]

        def later(start: dt.date, days: int) -> dt.date:
            if terms.get("day_count") == "settlement":
                return self.facts.roll(self.facts.step(start, days, *calendars), *calendars)
            return self.facts.roll(start + days * DAY, *calendars)

        given, lot = terms.get("value_date"), Fraction(terms["lot"])
        near = date(given) if given else later(self.date, terms["days"])
        if "price" not in trade:  # it is dealt at the day's fixing
            source = f"MOEX_{terms['kind'].upper()}"
            return [(near, 1, lot * self.facts.rate(source, "/".join(pair), self.date))]
        price, quotes = Fraction(trade["price"]), lot / terms["quote_unit"]
        if "base_rate" not in trade:
            return [(near, 1, quotes * price)]
        base, far = Fraction(trade["base_rate"]), later(near, terms["far_days"])
        return [(near, -1, quotes * base), (far, 1, quotes * (base + price))]  # a swap

    def settle_fx(self) -> None:
        for trade in (trade for trade in self.trades if self.is_fx(trade["instrument"])):
            terms, lots = self.fx_terms(trade), trade["quantity"]
            for value_date, direction, cost in self.fx_legs(trade, terms):
                received = {terms["lot_currency"]: lots * Fraction(terms["lot"])}
                received[terms["counter_currency"]] = -rounded(lots * cost, 2)
                for account, sign, _ in trade["sides"]:
                    for currency, amount in received.items():
                        key = account, str(value_date), currency
                        self.ladder[key] += sign * direction * amount
                        self.unsettled[key] += sign * direction * amount
        for account, due, currency in list(self.unsettled):
            if due <= str(self.date):
                self.post("fx", account, currency, self.unsettled.pop((account, due, currency)))

    def charge_fees_and_commission(self) -> None:
        """Fees are as the rows give them. Each is posted once for an account and instrument."""
        fees, commission = Amounts(Fraction), Amounts(Fraction)
        for trade in self.trades:
            code = trade["instrument"]
            fx = self.facts.row("instruments", instrument=code)
            currency = fx["counter_currency"] if fx else self.contract(code).currency
            fee_currency = trade.get("fee_currency") or ("RUB" if fx else currency)
            for account, _, fee in trade["sides"]:
                fees[account, code, fee_currency] += Fraction(fee or 0)
                commission[account, code, currency] += self.commission(account, trade)
        for (account, code, currency), amount in fees.items():
            self.post("fee", account, currency, -amount, instrument=code)
        for (account, code, currency), amount in commission.items():
            if amount and (firm := self.facts.term(account, "commission_to", self.date)) != account:
                cause = {"instrument": code, "counter_account": firm}
                self.post("commission", account, currency, -amount, **cause)

    def commission(self, account: str, trade: Row) -> Fraction:
        """The trade's own, or by the tariff's row for the instrument, its product, or `*`."""
        if "own_commission" in trade:
            return Fraction(trade["own_commission"])
        code, name = trade["instrument"], self.facts.term(account, "tariff", self.date)
        rows = self.facts.rows("tariffs", tariff=name) if name else []
        for product in (folded(code), product_of(code), "*") if rows else ():
            if tariff := in_force((r for r in rows if folded(r["product"]) == product), self.date):
                each = Fraction(tariff.get("per_contract", 0))
                each += self.value_of_one(trade) * Fraction(tariff.get("percent", 0)) / 100
                return max(Fraction(tariff.get("minimum", 0)), rounded(trade["quantity"] * each, 2))
        return ZERO

    def value_of_one(self, trade: Row) -> Fraction:
        if self.is_fx(trade["instrument"]):
            return self.fx_legs(trade, self.fx_terms(trade))[0][2]
        return abs(Fraction(trade["price"])) * self.contract(trade["instrument"]).point_value()

    def take_collateral(self) -> None:
        """Bring each margin register to the account's requirement."""
        required = Amounts(Fraction, {(a, c): ZERO for a, r, c in self.balances if r == "margin"})
        groups = defaultdict(list)  # what may offset: the futures of one product
        for (account, code), position in self.positions.items():
            contract = self.contract(code)
            product = None if contract.option else product_of(code)
            margin = contract.margin(is_short=position < 0)
            groups[account, contract.currency, product].append((margin, position))
        for (account, currency, product), held in groups.items():
            required[account, currency] += self.after_offsets(product, held)
        for row in self.entries("margins"):  # the clearing house's own figure
            required[row["account"], row["currency"]] = Fraction(row["required_margin"])
        for (account, currency), amount in required.items():
            factor = Fraction(self.facts.term(account, "margin_factor", self.date) or 1)
            held_now = self.balances.get((account, "margin", currency), ZERO)
            self.post("collateral", account, currency, rounded(amount * factor, 2) - held_now)

    def after_offsets(self, product: str | None, held: list[tuple[Fraction, int]]) -> Fraction:
        """`held` has the margin of one contract, and the position, of each contract."""
        longs = sum((margin * n for margin, n in held if n > 0), ZERO)
        shorts = sum((margin * -n for margin, n in held if n < 0), ZERO)
        rows = (row for row in self.facts.rows("offsets") if product_of(row["product"]) == product)
        if not (offset := in_force(rows, self.date)):
            return longs + shorts
        if "spread_margin" not in offset:
            return max(longs, shorts)
        net = sum(n for _, n in held)
        pairs = (sum(abs(n) for _, n in held) - abs(net)) // 2
        need, unpaired = pairs * Fraction(offset["spread_margin"]), abs(net)
        for margin, n in sorted(held, reverse=True):  # the dearest of the larger side are unpaired
            taken = min(unpaired, abs(n)) if n * net > 0 else 0
            need, unpaired = need + taken * margin, unpaired - taken
        return need

    def value_pledges(self) -> None:
        """What money in a currency with a haircut counts for as margin. Nothing is posted."""
        for (account, register, currency), balance in self.balances.items():
            row = in_force(self.facts.rows("haircuts", currency=currency), self.date)
            if row and register == "trading":
                pair = f"{currency}/{row['against']}"
                rate = self.facts.rate(row["rate_source"], pair, self.date) if balance else ZERO
                kept = 1 + Fraction(row["haircut"]) / (100 if balance < 0 else -100)
                self.pledges[account, currency, row["against"]] = rounded(balance * rate * kept, 2)

    def tables(self) -> dict[str, list[tuple[Any, ...]]]:
        """The results in the form in which they are sealed."""
        movements = [tuple(each) for each in self.movements if each.kind != "vm"]
        if not any(each.counter_account for each in self.movements):
            movements = [(*row[:-2], row[-1]) for row in movements]
        return {
            "vm": [(*key, self.positions[key[0], key[1]], vm) for key, vm in self.vm.items()],
            "exercises": list(self.exercises),
            "ladder": [(*key, amount) for key, amount in self.ladder.items()],
            "movements": movements,
            "positions": [(*key, position) for key, position in self.positions.items()],
            "balances": [(*key, amount) for key, amount in self.balances.items()],
            "unsettled": [(*key, amount) for key, amount in self.unsettled.items()],
            "pledges": [(*key, amount) for key, amount in self.pledges.items()],
        }


# 5. The comparisons: with each seal, and with the figures in the pack


def digest(rows: list[tuple[Any, ...]]) -> str | None:
    """The hash of the sorted rows, with tabs between cells and money in hundredths."""
    cells = sorted(["" if cell is None else cell for cell in row] for row in rows)
    texts = ([str(c * 100 if isinstance(c, Fraction) else c) for c in row] for row in cells)
    lines = "".join("\t".join(row) + "\n" for row in texts)
    return sha256(lines.encode()).hexdigest() if rows else None


class Books:
    """Goes through the log, and clears each day again when it comes to that day's seal."""

    def __init__(self, events: list[Event], start: dt.date, end: dt.date) -> None:
        self.facts, self.last_fact = Facts(), 0
        self.covers: Callable[[dt.date], bool] = lambda day: start <= day <= end
        self.days: dict[dt.date, tuple[Event, Day]] = {}  # each with its seal in force
        self.waiting = dt.date.max  # the first day that an amendment has left to be restated
        self.differences: list[str] = []
        self.booked: dict[int, tuple[Row, list[Movement]]] = {}  # each seal, with what it posted
        for event in events:
            self.take(event)
        # A fact that was slipped in after a seal, with no restatement, would not show above.
        for day, (seal, _) in self.period():
            if day < self.waiting and seal.position < self.last_fact:
                self.clear(seal, "with the facts that were recorded after it")

    def period(self) -> list[tuple[dt.date, tuple[Event, Day]]]:
        return sorted(each for each in self.days.items() if self.covers(each[0]))

    def take(self, event: Event) -> None:
        if event.topic == "day.cleared":
            old = self.days.get(day := date(event.payload["day"]))
            self.days[day] = event, (result := self.clear(event, "with the facts that it saw"))
            moved = result.movements
            if adjusted_on := event.payload.get("adjusted_on"):
                moved = difference(moved, old[1].movements if old else [])
            self.booked[event.position] = event.payload, moved
            if adjusted_on == str(day):  # a restatement ends here
                self.waiting = dt.date.max
        elif event.topic == "seal.reversed":
            _, moved = self.booked[event.payload["seal"]]
            back = [each._replace(amount=-each.amount) for each in moved]
            self.booked[event.position] = event.payload, moved if event.payload["rebooks"] else back
        elif event.topic == "days.reopened":
            self.waiting = min(self.waiting, date(event.payload["first_day"]))
        elif event.topic == "days.unsealed":
            first = date(event.payload["first_day"])
            self.days = {day: each for day, each in self.days.items() if day < first}
            self.waiting = self.waiting if self.waiting < first else dt.date.max
        elif event.stream.partition("/")[0] in ("trades", *KEYS):
            self.facts.take(event)
            self.last_fact = event.position

    def clear(self, seal: Event, how: str) -> Day:
        day, facts = date(seal.payload["day"]), self.facts
        last = max((each for each in self.days if each < day), default=None)
        before = self.days[last][1] if last else None
        place = f"{day}, sealed in event {seal.position}"
        entered = (row["date"] for table in ENTRIES for row in facts.rows(table))
        passed = before.date + DAY if before else date(min([str(day), *facts.trading, *entered]))
        while passed < day:
            if Day(facts, passed, before).has_business:
                self.differences.append(f"{passed} has business, but was passed over for {place}")
            passed += DAY
        try:
            result = Day(facts, day, before, seal.payload.get("edition", 1))
        except (DifferenceError, KeyError) as lack:
            raise DifferenceError(f"{place}, cannot be cleared {how}: {lack}") from None
        sealed = seal.payload["digests"]
        if other := [t for t, rows in result.tables().items() if digest(rows) != sealed.get(t)]:
            self.differences.append(f"{place}, has other {', '.join(other)} {how}")
        return result

    def figures(self) -> dict[str, Figures]:
        """What each file of the pack should say, by the columns that FILES names."""
        due, posted = {name: Figures(list) for name in FILES}, defaultdict[dt.date, Any](list)
        for seal, moved in self.booked.values():
            posted[date(seal["day"])] += moved
            dates = seal.get("adjusted_on", seal["day"]), seal["day"]
            for each in moved if self.covers(date(seal["day"])) else ():
                kinds = ("adjustment", each.kind) if "adjusted_on" in seal else (each.kind, "")
                key = *dates, *kinds, *each.legs(), each.instrument or "", each.currency
                due["postings"][key].append(abs(each.amount))
        for day, moved in posted.items():
            standing = self.days[day][1].movements if day in self.days else []
            require(not difference(moved, standing), f"the seals of {day} post too much or little")
        for day, (_, result) in self.period():
            for (account, code), amount in result.vm.items():
                position, currency = result.positions[account, code], result.contract(code).currency
                due["vm"][str(day), account, code, str(position), currency] = [amount]
        due["positions"] |= {key: [Fraction(n)] for key, n in result.positions.items()}
        due["balances"] |= {key: [amount] for key, amount in result.balances.items()}
        return due


FILES = {  # the columns that say what a row is, and then its figure
    "vm": "date account instrument position currency vm",
    "postings": "date effective_date kind original_kind debit_account debit_register "
    "credit_account credit_register instrument currency amount",
    "positions": "account instrument position",
    "balances": "account register currency balance",
}


def check_file(path: Path, due: Figures) -> int:
    titles, *lines = filter(None, csv.reader(re.split("(?<=\n)", path.read_text("utf-8-sig"))))
    *columns, figure = FILES[path.stem].split()
    own = [*columns, figure, *(["entry", "amendment"] if path.stem == "postings" else [])]
    require(sorted(titles) == sorted(own), f"{path.name} has other columns than its own")
    rows, found = [dict(zip(titles, cells, strict=True)) for cells in lines], Figures(list)
    for row in rows:
        # An apostrophe was put before any text that a spreadsheet would run as a formula.
        key = tuple(re.sub(r"^'(?='*[-=+@])", "", row[column]) for column in columns)
        found[key].append(Fraction(re.findall(r"\A-?[0-9.]+\Z", row[figure])[0]))  # plain digits
    for key in sorted(found.keys() | due.keys()):
        if sorted(found[key]) != sorted(due[key]):
            figures = f"the file has {shown(found[key])}, and the re-performance {shown(due[key])}"
            raise DifferenceError(f"{path.name}, {', '.join(filter(None, key))}: {figures}")
    return len(rows)


def shown(figures: list[Fraction]) -> str:
    numbers = (Decimal(each.numerator) / each.denominator + CENTS for each in figures)
    return " and ".join(f"{number:,}" for number in numbers) or "no such row"


# 6. The verdict

PROVED = """Each of the log's {seals:,} clearings, superseded ones too, agrees in positions, VM,
premiums, exercises, cash, fees, commission, FX, collateral, pledges and balances.

PROVED for the {days:,} cleared days from {first} to {last}, as they were last cleared or restated
- vm.csv, {vm:,} rows: each day's position and VM, by account and contract.
- postings.csv, {postings:,} rows: each posting and adjustment, with its dates and both sides.
- positions.csv, {positions:,} rows, and balances.csv, {balances:,} rows: at the end of {last}.

TAKEN ON TRUST
- That the facts are true and complete: trades, prices, rates, cash, terms, tariffs, calendars.
- That each source file was read rightly. The log has its name, its SHA-256 and its rows as read.
- Who recorded an event, and when; and that each change which needed two officers had them.
- The seals' tables of prices and mean rates, their breaches (margin calls too) and deliveries.
- The entry number of each posting, and the amendment that an adjustment names.
- The workpaper, and all that is not in the pack: lots, segregation, the journal, statements."""


def reperform(folder: Path) -> Iterator[str]:
    """The lines of the verdict. It raises DifferenceError if anything differs."""
    yield f"Reading {folder.resolve() / 'log.jsonl'}"
    events, on_trust, signed = read_log(folder / "log.jsonl"), [], 0
    yield f"The hash chain of {len(events):,} events is whole. Its head is {events[-1].hash}."
    for event in (event for event in events if event.topic == "proposal.approved"):
        check_approval(events, event)
        yield f"The approval in event {event.position} is signed by two officers."
    keyed = {file.stem for file in folder.iterdir() if file.suffix in (".json", ".pub")}
    for name in sorted(keyed - {"pack"}):
        yield f"Reading the checkpoint {name}.json and its key {name}.pub"
        position, key = check_checkpoint(events, folder / f"{name}.json")
        signed = max(signed, position)
        yield f"{name}.json signs the log up to event {position}."
        on_trust.append(f"- That {name}.pub is the signer's own key, {key.hex()}.")
    if signed < len(events):
        on_trust.append(f"- That the log is uncut and original from event {signed + 1}: unsigned.")

    yield "Reading pack.json, and clearing every day of the log"
    period = json.loads((folder / "pack.json").read_bytes())
    books = Books(events, date(period["from"]), date(period["to"]))
    require(days := [day for day, _ in books.period()], "pack.json names no cleared day")
    yield from (f"FAILED: {each}." for each in books.differences[:1])
    counts = {"seals": sum(event.topic == "day.cleared" for event in events), "days": len(days)}
    for name, due in books.figures().items():
        yield f"Reading {name}.csv"
        counts[name] = check_file(folder / f"{name}.csv", due)
    require(not books.differences, "the sealed results are not those that the log gives")
    yield from (PROVED.format(first=days[0], last=days[-1], **counts), *on_trust, "")
    yield f"OK: no difference was found in {folder.resolve()}."
    if books.waiting <= days[-1]:
        yield f"BUT the figures lack amendments from {books.waiting} on, which wait to be restated."


if __name__ == "__main__":
    here = Path(__file__).parent if Path(__file__).with_name("pack.json").exists() else Path()
    try:
        for verdict in reperform(Path(sys.argv[1]) if sys.argv[1:] else here):
            print(verdict)
        sys.exit(0)
    except ImportError as error:
        print(f"NOT CHECKED: {error}. Run: pip install pyarrow cryptography")
    except DifferenceError as error:
        print(f"FAILED: {error}.")
    except Exception as error:
        print(f"FAILED: what was read last is missing, or not as it was issued ({error}).")
    sys.exit(1)
