"""Facts come late, wrong and twice, between clearings. The ledger must end as if they had not.

What a row does to a trade has a test of its own, in tests/intake/trade_history.py.
To run many: python -m tests.properties.history FIRST_SEED COUNT
"""

from collections import Counter, defaultdict
from random import Random

import pytest

from marginbook import InputError, Ledger
from tests.long_runs import folder_in_memory, run_seeds
from tests.properties.firm import LASTING, OPTIONS, WEEKENDS, Firm
from tests.properties.outcome import (
    FIGURES,
    assert_accounts_as_reported,
    assert_as_modelled,
    assert_pack_passes,
    cells,
    cleared,
    cleared_from_parts,
    each_day,
    figures,
)
from tests.properties.world import DAYS, FUTURES, LAST, SOURCES, key, write

REMEMBERED = [*FIGURES, "postings", "balances", "contracts", "ladder", "amendments", "trades"]
STEPS = [
    *("add_trades", "cancel_a_trade", "enter_in_the_book", "move_cash"),
    *("change_the_firm", "change_the_firm", "change_margin_terms", "change_margin_terms"),
    "correct_the_price_at_expiry",
    *("undo_the_last_import", "undo_the_last_import", "pay_on_a_weekend_by_mistake"),
    *("give_a_price", "give_a_fixing", "give_references", "add_a_margin"),
    *("open_or_close_a_day", "open_or_close_a_day", "move_an_expiry", "list_anew"),
    *("decide", "decide", "send_everything_again", "clear", "reopen", "open_again"),
]


class History:
    def __init__(self, seed, folder):
        self.random, self.folder = Random(seed), folder
        self.world = Firm(self.random, trades=15)
        while mends := self.world.contradictions():
            self.apply(mends)
        self.ledger = Ledger(folder / "ledger.db")
        self.ledger.import_files(*write(folder, self.world.rows()))
        self.postings, self.given, self.taken = [], {}, Counter()
        self.before_last = None  # the facts as they were before the last import
        self.has_taken_back = False  # by an undo or a cancellation, since the last clearing
        self.clear()

    def take(self, step):
        self.taken[step] += 1
        getattr(self, step)()
        self.check_that_no_posting_changed()

    def add_trades(self):
        day = self.random.choice([None, None, DAYS[0]])
        self.send([("trades", self.world.trade(day)) for _ in range(35 if day else 2)])

    def enter_in_the_book(self):
        table, row = self.random.choice(
            [
                ("transfers", self.world.transfer),
                ("opening-balances", self.world.opening_balance),
                ("margins", self.world.margin),
                ("transfers", self.world.give_up),
                ("exercises", self.world.exercise),
            ]
        )
        self.send([(table, row())], amend=True)

    def correct_the_price_at_expiry(self):
        self.send([("prices", self.world.deciding_price())], amend=True)

    def change_the_firm(self):
        """It is tried with no amendment first, which may pass only if no cleared day changes."""
        table, row = self.random.choice(
            [("accounts", self.world.account_terms()), ("tariffs", self.world.tariff())]
        )
        self.send([(table, row)], amend=key(table, row) in self.world.facts)

    def change_margin_terms(self):
        table, row = self.random.choice(
            [("offsets", self.world.offset()), ("haircuts", self.world.haircut())]
        )
        if self.world.tables()[table] and not self.random.randrange(4):
            row = self.pick(table) | {"action": "cancel"}
        self.send([(table, row)], amend=key(table, row) in self.world.facts)

    def undo_the_last_import(self):
        if self.before_last is not None:
            self.waits_to_restate |= bool(self.ledger.undo("last", reason="a mistake").touched)
            self.world.facts, self.before_last = self.before_last, self.world.facts
            self.has_taken_back = True

    def pay_on_a_weekend_by_mistake(self):
        day = self.random.choice(WEEKENDS)
        row = self.world.cash() | {"date": str(day)}
        self.send([("cash", row)])
        self.clear(day)
        if self.random.randrange(2):
            self.undo_the_last_import()
        else:
            self.send([("cash", row | {"action": "cancel"})])

    def cancel_a_trade(self):
        self.send([("trades", self.pick("trades") | {"action": "cancel"})])

    def give_a_price(self):
        code, day = self.random.choice(list(FUTURES)), self.random.choice(DAYS)
        row = self.world.price(code, day)
        self.send([("prices", row)], amend=key("prices", row) in self.world.facts)

    def add_a_margin(self):
        self.send([("prices", self.pick("prices") | {"initial_margin": "333.33"})])

    def move_an_expiry(self):
        listed = {"instrument": self.random.choice(list(FUTURES)[:5]), "initial_margin": "275"}
        day = self.random.choice(DAYS)
        self.send([("contracts", listed | {"last_trading_day": str(day)})])

    def list_anew(self):
        choose = self.random.choice
        listing = self.world.facts["contracts", choose(LASTING)]
        cell = choose(
            [
                {"calendar": "MOEX" if listing.get("calendar") == "UX" else "UX"},
                {"rounding": choose(["half-up", "half-even", "down"])},
                {"tick_value": choose(["5", "7.1", "0.37"])},
                {"initial_margin": choose(["", "410.5"])},
            ]
        )
        if any(value != listing.get(name, "") for name, value in cell.items()):
            self.send([("contracts", listing | cell)], amend=True)

    def decide(self):
        """A contract's earlier decision is cancelled, and mostly another is made."""
        # The model has none for corn, and a calendar can end coffee before the first day.
        codes = [
            code for code in self.world.futures if code not in ("IA-3.25", "COFFEE-2.25", *OPTIONS)
        ]
        code = self.random.choice(codes)
        earlier = [row for row in self.world.tables()["decisions"] if row["instrument"] == code]
        rows = [row | {"action": "cancel"} for row in earlier]
        if not earlier or self.random.randrange(3):
            rows.append(self.world.decision(code))
        self.send([("decisions", row) for row in rows], amend=True)

    def give_a_fixing(self):
        source = self.random.choice([*SOURCES, "CBR", "NBU_INTERBANK", "NBU_INTERBANK"])
        row = self.world.fixing(source, self.random.choice(DAYS))
        self.send([("fixings", row)], amend=key("fixings", row) in self.world.facts)

    def give_references(self):
        code = self.random.choice(list(FUTURES)[:5])
        rows = [self.world.reference(code, day) for day in self.random.sample(DAYS, 6)]
        new = [row for row in rows if key("references", row) not in self.world.facts]
        self.send([("references", row) for row in self.random.choice([new or rows, rows])])

    def move_cash(self):
        row = self.world.cash()
        if self.world.tables()["cash"]:
            old = self.pick("cash")
            corrected = row | {"transfer_id": old["transfer_id"]}
            row = self.random.choice([row, corrected, old | {"action": "cancel"}])
        self.send([("cash", row)])

    def open_or_close_a_day(self):
        self.send([("calendar", self.world.calendar_day())])

    def send_everything_again(self):
        position = self.ledger.status().position
        summary = self.ledger.import_files(*write(self.folder, self.world.rows()))
        assert (summary.duplicate, self.ledger.status().position) == (
            len(self.world.facts),
            position,
        )

    def clear(self, through=None):
        self.ledger.clear(through or self.random.choice(DAYS[5:]))
        self.waits_to_restate = False
        self.check_the_cleared_days()
        if self.has_taken_back:
            self.compare_with_a_fresh_ledger()
        self.remember()

    def reopen(self):
        through = self.ledger.status().cleared_through
        self.ledger.reopen(
            self.random.choice([d for d in DAYS if d <= through] or [through]), "early"
        )
        self.clear()

    def open_again(self):
        self.ledger.close()
        self.ledger = Ledger(self.folder / "ledger.db")
        self.remember()

    def end(self):
        self.ledger.clear(LAST)
        self.check_that_no_posting_changed()
        assert_as_modelled(self.ledger, self.world, LAST)
        with cleared_from_parts(self.folder / "shuffled", self.shuffled_imports()) as fresh:
            assert figures(self.ledger) == figures(fresh)
            assert each_day(self.ledger, LAST) == each_day(fresh, LAST)
        for position, reports in self.given.items():
            for name, rows in reports.items():
                assert cells(self.ledger, name, known_at=position) == rows, name
        assert self.ledger.verify().problem is None
        assert_accounts_as_reported(self.ledger)
        assert_pack_passes(self.ledger, self.folder / "pack")

    def shuffled_imports(self):
        """Each table is cut in two. Trades stay whole, since their order decides `reduce-only`."""
        parts = defaultdict(list)
        for table, row in self.world.rows():
            parts[table, table != "trades" and self.random.randrange(2)].append((table, row))
        return self.random.sample(list(parts.values()), len(parts))

    def compare_with_a_fresh_ledger(self):
        self.has_taken_back = False
        self.taken["compared after taking back"] += 1
        folder = self.folder / f"fresh-{self.taken['compared after taking back']}"
        through = self.ledger.status().cleared_through
        with cleared(folder, self.world.rows(), through) as fresh:
            assert each_day(self.ledger, through) == each_day(fresh, through)

    def check_that_no_posting_changed(self):
        postings = cells(self.ledger, "postings")
        assert postings[: len(self.postings)] == self.postings
        self.postings = postings

    def pick(self, table):
        return self.random.choice(self.world.tables()[table])

    def send(self, rows, amend=False):
        """Import the rows, with the corrections and the prices that they call for."""
        before = dict(self.world.facts)
        self.apply(rows)
        while mends := self.world.contradictions():
            # One import of all these facts would be refused, so this one must be too.
            with pytest.raises(InputError):
                self.ledger.import_files(*write(self.folder, rows), amend=True, reason="unmended")
            self.taken.update({f"refused for its {table}" for table, _ in mends})
            rows += self.apply(mends)
        rows += self.apply([("prices", row) for row in self.world.lacking_prices()])
        paths, position = write(self.folder, rows), self.ledger.status().position
        if before != self.world.facts:
            self.before_last = before
        self.has_taken_back |= any(row.get("action") for _, row in rows)
        if not amend:
            try:
                self.ledger.import_files(*paths)
            except InputError:
                assert self.ledger.status().position == position
            else:
                # What needed no amendment has changed no cleared day.
                self.check_the_cleared_days()
                return
        summary = self.ledger.import_files(*paths, amend=True, reason="a correction")
        self.waits_to_restate |= bool(summary.touched)
        if self.random.randrange(3) == 0:
            self.clear()

    def apply(self, rows):
        for table, row in rows:
            self.world.add(table, row)
            if row.get("action"):
                del self.world.facts[key(table, row)]
        return rows

    def check_the_cleared_days(self):
        through = self.ledger.status().cleared_through
        if through and not self.waits_to_restate:
            assert_as_modelled(self.ledger, self.world, through)

    def remember(self):
        reports = {name: cells(self.ledger, name) for name in REMEMBERED}
        self.given[self.ledger.status().position] = reports


def run(seed, steps=None):
    """How often each notable thing happened."""
    with folder_in_memory() as folder:
        history = History(seed, folder)
        try:
            for step in steps or history.random.choices(STEPS, k=12):
                history.take(step)
            history.end()
        finally:
            history.ledger.close()
    return history.taken


if __name__ == "__main__":
    run_seeds(run, "the model and with fresh ledgers")
