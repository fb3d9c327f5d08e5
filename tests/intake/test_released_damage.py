"""A ledger that the last release wrote, and damaged: see released/damage.py."""

import lzma
import re
from pathlib import Path

import pytest

from marginbook import Ledger
from tests.desk import Desk
from tests.intake.released import damage
from tests.intake.rows import cancel, outcomes, row, table

MENDED = {"A": 10, "B": 0, "C": -10, "D": 7, "E": 0, "F": 4, "G": -4}


@pytest.fixture
def old(tmp_path):
    packed = Path(damage.__file__).with_name("damaged.db.xz").read_bytes()
    (tmp_path / "marginbook.db").write_bytes(lzma.decompress(packed))
    damage.write(tmp_path)
    with Ledger(tmp_path / "marginbook.db") as ledger:
        yield Desk(ledger, tmp_path)


def positions(desk, accounts):
    return {account: desk.ledger.position(account, "COCOA-3.25") for account in accounts}


def test_the_manuals_program_finds_the_trades_that_may_have_lost_a_side(old, monkeypatch, capsys):
    manual = (Path(__file__).parents[2] / "docs" / "upgrading.md").read_text()
    monkeypatch.chdir(old.folder)
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], {})
    assert capsys.readouterr().out.splitlines() == [
        "2025-03-03 COCOA-3.25 1 stands with one side",
        "2025-03-03 COCOA-3.25 3 stands nowhere",
    ]


def test_each_correction_sent_again_shows_its_damage_and_mends_it(old):
    assert positions(old, "ACEF") == {"A": 0, "C": -10, "E": -7, "F": 0}
    options = {"amend": True, "reason": "a correction"}
    for name, moved in (("rebook.csv", {"A": 1500}), ("to-ccp.csv", {"E": 1050})):
        rehearsal = old.ledger.import_files(old.folder / name, dry_run=True, **options)
        assert {row["account"]: row["amount"] for row in rehearsal.money} == moved
        old.ledger.import_files(old.folder / name, **options)
        old.clear("2025-03-04")
    (warning,) = old.ledger.import_files(old.folder / "back.csv", **options).warnings
    assert "`action` = new" in warning
    old.amend(table(row("F G", trade_id=3, quantity=4, replaces=3)))
    assert positions(old, MENDED) == MENDED
    old.clear("2025-03-04")
    assert old.ledger.verify().problem is None


def test_a_row_as_the_trade_should_stand_mends_it_and_leaves_a_sound_one_alone(old):
    right = row("A C"), row("D CCP", trade_id=2, quantity=7)
    right += (row("F G", trade_id=3, quantity=4, replaces=3),)
    for each in right:
        assert old.amend(table(each), dry_run=True).money
        old.amend(table(each))
        old.clear("2025-03-04")
        assert outcomes(old.amend(table(each), dry_run=True)) == {"duplicate": 1}
    assert positions(old, MENDED) == MENDED


def test_all_the_files_at_once_mend_it(old):
    old.ledger.import_files(*(old.folder / n for n in damage.FILES), amend=True, reason="again")
    assert positions(old, "ABCDE") == {account: MENDED[account] for account in "ABCDE"}


def test_a_long_gateway_id_is_the_trades_number(old):
    fill = row("H buy", trade_id=7001, date="2025-03-04", quantity=5, price=810)
    assert old.load(table(fill)).duplicate == 1
    old.amend(table(cancel(trade_id=7001, date="", time="2025-03-05T10:00")))
    assert positions(old, "H") == {"H": 0}


def test_its_imports_are_listed_and_undone_even_where_they_share_a_time(old):
    imports = list(old.ledger.report("imports"))
    assert [row["file"] for row in imports] == [
        *("prices.csv", "day.csv", "gateway.csv", "rebook.csv", "away.csv", "back.csv"),
        *["(host program)"] * 4,
        "late.csv",
    ]
    assert len({row["import"] for row in imports}) == len(imports) - 1
    assert len({row["recorded_at"] for row in imports[6:]}) == 1
    for index in (3, 5, 4, 6, 8):
        old.ledger.undo(imports[index]["import"], reason="a mistake")
    assert positions(old, "ABCFKM") == {"A": 10, "B": -10, "C": 0, "F": 4, "K": 1, "M": 1}
    assert old.rows("cash", "transfer_id") == ["T2"]
    old.clear("2025-03-04")
    assert old.ledger.verify().problem is None
