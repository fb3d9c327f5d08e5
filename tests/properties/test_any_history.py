"""Facts come late, wrong and twice, between clearings. The ledger must end as if they had not.

What a row does to a trade has a test of its own, in tests/intake/trade_history.py.
"""

import shutil
import tempfile
from pathlib import Path

from hypothesis import Phase, note, settings
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from marginbook import InputError, Ledger
from tests.properties.firm import Firm
from tests.properties.model_market import Market
from tests.properties.outcome import FIGURES, assert_as_modelled, cells, cleared, figures
from tests.properties.world import DAYS, FUTURES, LAST, SOURCES, key, randoms, write

REMEMBERED = [*FIGURES, "postings", "balances", "contracts", "ladder", "amendments", "trades"]


class History(RuleBasedStateMachine):
    @initialize(random=randoms)
    def open_a_ledger(self, random):
        self.random, self.world = random, Firm(random, trades=15)
        self.folder = Path(tempfile.mkdtemp())
        self.ledger = Ledger(self.folder / "ledger.db")
        self.ledger.import_files(*write(self.folder, self.world.rows()))
        self.postings, self.given = [], {}
        self.before_last = None  # the facts as they were before the last import
        self.clear()

    @rule()
    def something_happens(self):
        # One rule, since Hypothesis would spend a short run on repeating the first of many.
        event = self.random.choice(
            [
                *(self.add_trades, self.cancel_a_trade, self.enter_in_the_book),
                *(self.undo_the_last_import, self.undo_the_last_import),
                *(self.give_a_price, self.give_a_fixing, self.give_references, self.move_cash),
                *(self.open_or_close_a_day, self.open_or_close_a_day, self.send_everything_again),
                *(self.add_a_margin, self.move_an_expiry, self.clear, self.open_again),
            ]
        )
        note(event.__name__)
        event()

    def add_trades(self):
        day = self.random.choice([None, None, DAYS[0]])
        self.send([("trades", self.world.trade(day)) for _ in range(35 if day else 2)])

    def enter_in_the_book(self):
        table, row = self.random.choice(
            [
                ("transfers", self.world.transfer),
                ("opening-balances", self.world.opening_balance),
                ("margins", self.world.margin),
            ]
        )
        self.send([(table, row())], amend=True)

    def undo_the_last_import(self):
        if self.before_last is not None:
            self.waits_to_restate |= bool(self.ledger.undo("last", reason="a mistake").touched)
            self.world.facts, self.before_last = self.before_last, self.world.facts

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

    def clear(self):
        self.ledger.clear(self.random.choice(DAYS[5:]))
        self.waits_to_restate = False
        self.check_the_cleared_days()
        self.remember()

    def open_again(self):
        self.ledger.close()
        self.ledger = Ledger(self.folder / "ledger.db")
        self.remember()

    @invariant()
    def no_posting_ever_changes(self):
        postings = cells(self.ledger, "postings")
        assert postings[: len(self.postings)] == self.postings
        self.postings = postings

    def teardown(self):
        if not hasattr(self, "ledger"):
            return
        try:
            self.ledger.clear(LAST)
            self.no_posting_ever_changes()
            assert_as_modelled(self.ledger, self.world, LAST)
            with cleared(self.folder / "fresh", self.world.rows()) as fresh:
                assert figures(self.ledger) == figures(fresh)
            for position, reports in self.given.items():
                for name, rows in reports.items():
                    assert cells(self.ledger, name, known_at=position) == rows, name
            assert self.ledger.verify().problem is None
        finally:
            self.ledger.close()
            shutil.rmtree(self.folder)

    def pick(self, table):
        return self.random.choice(self.world.tables()[table])

    def send(self, rows, amend=False):
        """Import the rows, with the cancellations and the prices that they call for."""
        before = dict(self.world.facts)
        self.apply(rows)
        market = Market(self.world.tables())
        void = [trade for trade in market.rows("trades") if not self.world.allows(trade, market)]
        rows += self.apply([("trades", trade | {"action": "cancel"}) for trade in void])
        rows += self.apply([("prices", row) for row in self.world.lacking_prices()])
        paths, position = write(self.folder, rows), self.ledger.status().position
        if before != self.world.facts:
            self.before_last = before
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


TestHistory = History.TestCase
TestHistory.settings = settings(max_examples=3, stateful_step_count=12, phases=[Phase.generate])
