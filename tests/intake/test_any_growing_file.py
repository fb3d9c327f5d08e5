"""Rows with no sense to them, sent one by one and as a file that grows. Each id is one story."""

import random

from marginbook import InputError, Ledger
from tests.desk import Desk
from tests.intake.rows import NEXT_DAY, cancel, row, table
from tests.intake.trade_history import sides_in

PARTIES = ["A B", "A B", "A C", "A CCP", "A buy", "B sell", "A sell"]


def any_row(chance, story, earlier):
    """None names an id that a correction has changed: that means another trade within one file."""
    gone = {each["replaces"] for each in earlier if each["replaces"] != each["trade_id"]}
    ids = [i for i in [f"{story}a"] * 4 + [f"{story}b"] if i not in gone] or [f"{story}c"]
    key = {"trade_id": chance.choice(ids), "date": chance.choice(["2025-03-03"] * 4 + [NEXT_DAY])}
    booking = row(chance.choice(PARTIES), quantity=chance.choice([1, 1, 2]), **key)
    marks = [{}, {}, {}, {"action": "new"}, {"action": "cancel"}]
    marks += [{"replaces": chance.choice(ids)}] * 2
    return chance.choice([cancel(**key), *(booking | mark for mark in marks)])


def accepted(desk, rows):
    """Imports those that are not refused."""
    while True:
        try:
            desk.amend(table(*rows))
        except InputError as error:
            refused = {fault.row for fault in error.faults}
            rows = [each for number, each in enumerate(rows, 2) if number not in refused]
        else:
            return rows


def test_the_old_rows_of_a_growing_file_change_nothing(desk, tmp_path):
    chance, rows = random.Random(1), []
    with Ledger(tmp_path / "growing.db") as ledger:
        (tmp_path / "copies").mkdir()
        growing = Desk(ledger, tmp_path / "copies")
        for _ in range(6):
            rows += accepted(desk, [any_row(chance, story, rows) for story in range(100)])
            growing.amend(table(*rows))
            assert sides_in(ledger) == sides_in(desk.ledger)
            position = ledger.status().position
            assert growing.amend(table(*rows)).duplicate == len(rows)
            assert ledger.status().position == position
    assert len(rows) > 400
