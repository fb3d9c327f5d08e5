"""What a trade row does, line by line of the table in docs/corrections.md."""

import random
import re

import pytest

from marginbook import InputError, Ledger
from marginbook.application.intake.matching import trades as sifting
from marginbook.domain.log.trading_day import side_frame
from tests.desk import PRICES, TRADES, Desk
from tests.intake.rows import NEXT_DAY, cancel, held, outcomes, row, table

AMEND = {"amend": True, "reason": "a correction"}


@pytest.fixture
def booked(desk, made_once):
    return desk.begin_with(made_once(_one_trade))


def _one_trade(desk):
    desk.load(table(row()))


def unchanged_by(desk, *tables, **options):
    position = desk.ledger.status().position
    summary = desk.load(*tables, **options)
    assert desk.ledger.status().position == position
    return summary


@pytest.mark.parametrize("bust", [cancel(), row(action="cancel")])
@pytest.mark.parametrize("way", ["one file", "two imports", "two files", "two files, reversed"])
def test_a_trade_rebooked_with_another_seller_keeps_its_buyer(booked, bust, way):
    files = [table(bust), table(row("A C"))]
    imports = {
        "one file": [[table(bust, row("A C"))]],
        "two imports": [[file] for file in files],
        "two files": [files],
        "two files, reversed": [files[::-1]],
    }
    for tables in imports[way]:
        booked.amend(*tables)
    assert held(booked) == {"A": 10, "C": -10}
    assert booked.rows("trades", "buyer seller") == ["A C"]


@pytest.mark.parametrize("replaces", ["", "1"])
def test_a_seller_is_corrected_to_the_ccp_and_back(booked, replaces):
    assert booked.refused(table(row("A CCP", replaces=replaces)))
    assert booked.amend(table(row("A CCP", replaces=replaces))).amended == 1
    assert held(booked) == {"A": 10}
    booked.amend(table(row(replaces=replaces)))
    assert held(booked) == {"A": 10, "B": -10}


def test_a_trade_is_cancelled_and_rebooked_against_the_ccp(booked):
    assert outcomes(booked.amend(table(cancel(), row("A CCP")))) == {"booked": 1, "cancelled": 1}
    assert held(booked) == {"A": 10}


def test_a_one_sided_row_corrects_its_own_side(booked):
    assert outcomes(booked.amend(table(row("C sell")))) == {"corrected": 1}
    assert held(booked) == {"A": 10, "C": -10}


@pytest.mark.parametrize(
    ("column", "moved", "after"),
    [
        ("side", row("A sell"), "2025-03-03 COCOA-3.25 - A"),
        ("date", row("A buy", date="2025-03-17"), "2025-03-17 COCOA-3.25 A -"),
        ("instrument", row("A buy", instrument="CCK5"), "2025-03-03 COCOA-5.25 A -"),
    ],
)
def test_a_row_that_differs_in_day_side_or_instrument_alone(desk, column, moved, after):
    desk.load(table(row("A buy")))
    (fault,) = desk.refused(table(moved), **AMEND)
    assert fault.column == column
    assert "`replaces` = 1" in fault.remedy
    assert "`action` = new" in fault.remedy

    assert outcomes(desk.amend(table(moved | {"action": "new"}), dry_run=True)) == {"booked": 1}
    assert outcomes(desk.amend(table(moved | {"replaces": "1"}))) == {"replaced": 1}
    assert desk.rows("trades", "date instrument buyer seller") == [after]


@pytest.mark.parametrize(
    "rows",
    [
        [row(date="2025-03-18")],
        [row(date=NEXT_DAY, quantity=9)],
        [row(date=NEXT_DAY, instrument="CCK5")],
        [row(date=NEXT_DAY, source="another")],
        [row(date=NEXT_DAY), cancel()],
    ],
)
def test_a_row_that_is_no_twin_of_a_standing_trade_is_booked(booked, rows):
    assert booked.amend(table(*rows)).new == 1


def test_of_two_twins_in_one_file_the_later_is_refused_and_may_be_new(desk):
    assert [f.row for f in desk.refused(table(row(), row(date=NEXT_DAY)), **AMEND)] == [3]
    assert desk.amend(table(row(), row(date=NEXT_DAY, action="new"))).new == 2


def test_ids_that_start_again_each_day_need_no_amendment(booked):
    assert booked.load(table(row(date=NEXT_DAY))).new == 1
    assert unchanged_by(booked, table(row(), row(date=NEXT_DAY)), **AMEND).duplicate == 2


def test_a_trade_is_moved_to_another_day_and_back(booked):
    booked.load(f"{PRICES}\n2025-03-03,CCH5,805\n{NEXT_DAY},CCH5,815")
    booked.clear()
    booked.amend(table(row(date=NEXT_DAY, replaces="1")))
    booked.clear()
    assert booked.rows("vm", "date vm", account="A") == [f"{NEXT_DAY} 1500.00"]
    assert booked.refused(table(row()), **AMEND)[0].column == "date"
    booked.amend(table(row(replaces="1")))
    booked.clear()
    assert booked.rows("vm", "date vm", account="A") == ["2025-03-03 500.00", f"{NEXT_DAY} 1000.00"]


def test_replaces_takes_that_accounts_side_else_the_same_side(booked):
    booked.amend(table(row("C sell", trade_id="2", replaces="1")))
    assert held(booked) == {"A": 10, "C": -10}
    booked.amend(table(row("A sell", trade_id="3", replaces="1")))
    assert held(booked) == {"A": -10, "C": -10}


def test_replaces_prefers_its_own_day_and_else_must_be_unambiguous(booked):
    booked.load(table(row(date=NEXT_DAY, quantity=3)))
    (fault,) = booked.refused(table(row(date="2025-03-05", replaces="1")), **AMEND)
    assert "trade 1 of 2025-03-03 in COCOA-3.25 or trade 1 of 2025-03-04" in fault.problem
    booked.amend(table(row(trade_id="2", date=NEXT_DAY, quantity=4, replaces="1")))
    assert booked.rows("trades", "trade_id quantity") == ["1 10", "2 4"]


def test_replaces_reaches_fourteen_days(booked):
    (fault,) = booked.refused(table(row(date="2025-03-18", replaces="1")), **AMEND)
    assert "within 14 days" in fault.problem
    booked.amend(table(cancel(), row(date="2025-03-18")))  # as the remedy says
    assert booked.rows("trades", "date") == ["2025-03-18"]


def test_replaces_of_an_unknown_trade(desk):
    assert desk.refused(table(row(replaces="9")), **AMEND)[0].column == "replaces"
    summary = desk.load(table(row(replaces="1")))
    assert summary.new == 1
    assert "booked as a new trade" in summary.warnings[0]


def test_a_correction_may_not_take_another_trades_id(booked):
    booked.load(table(row("B C", trade_id="2")))
    assert booked.refused(table(row(trade_id="2", replaces="1")), **AMEND)[0].column == "trade_id"


def test_a_chain_of_corrections_may_name_the_first_id(booked):
    for number in (2, 3):
        booked.amend(table(row(trade_id=number, quantity=number, replaces="1")))
    assert held(booked) == {"A": 3, "B": -3}
    summary = unchanged_by(booked, table(row(), row(trade_id=2, quantity=2, replaces="1")), **AMEND)
    assert "`replaces` = 3" in summary.warnings[0]
    booked.amend(table(cancel()))
    assert held(booked) == {}


def test_two_rows_that_replace_one_trade_split_it(booked):
    split = table(
        row(trade_id=2, quantity=4, replaces=1), row("C B", trade_id=3, quantity=6, replaces=1)
    )
    assert "and both stand" in booked.amend(split).warnings[0]
    assert unchanged_by(booked, split, **AMEND).warnings == ()
    assert held(booked) == {"A": 4, "B": -10, "C": 6}


@pytest.mark.parametrize("namesake", [{"date": NEXT_DAY}, {"instrument": "CCK5"}])
@pytest.mark.parametrize(
    ("imports", "left", "warned"),
    [
        ([[cancel(), row(trade_id=2, quantity=9, replaces=1)]], ["2 9"], False),
        ([[cancel(), row(quantity=9, replaces=1)]], ["1 9"], False),
        ([[cancel()], [row(trade_id=2, quantity=9, replaces=1)]], ["2 9"], True),
        ([[row(trade_id=n, quantity=n, replaces=1) for n in (4, 6)]], ["4 4", "6 6"], False),
    ],
)
def test_replaces_spares_a_trade_that_only_shares_the_id(booked, namesake, imports, left, warned):
    booked.load(table(row(quantity=3, **namesake)))
    for rows in imports:
        summary = booked.amend(table(*rows))
    assert sorted(booked.rows("trades", "trade_id quantity")) == sorted(["1 3", *left])
    assert any("is taken for another" in warning for warning in summary.warnings) == warned


@pytest.mark.parametrize("replaces", ["", 1])
def test_a_part_that_keeps_the_old_id_is_not_lost_in_silence(booked, replaces):
    parts = table(row(quantity=4, replaces=replaces), row(trade_id=2, quantity=6, replaces=1))
    assert "it withdraws the correction in" in booked.amend(parts).warnings[0]


def test_a_later_part_of_a_split_is_corrected_in_its_place(booked):
    booked.amend(table(*(row(trade_id=n, quantity=n, replaces=1) for n in (4, 6))))
    assert booked.amend(table(row(trade_id=6, quantity=7, replaces=1))).warnings == ()
    assert booked.rows("trades", "trade_id quantity") == ["4 4", "6 7"]


@pytest.mark.parametrize("later", [cancel(), row(trade_id=3, replaces=1)])
def test_a_row_that_reaches_a_correction_by_its_old_id_says_so(booked, later):
    booked.amend(table(row(trade_id=2, quantity=6, replaces=1)))
    assert "withdraws that correction: trade 2 of" in booked.amend(table(later)).warnings[0]
    assert "2" not in booked.rows("trades", "trade_id")


@pytest.mark.parametrize(
    ("bust", "together"),
    [(cancel(), True), (row(action="cancel"), True), (row(action="cancel"), False)],
)
def test_the_cancellation_of_a_replaced_trade_spares_its_correction(booked, bust, together):
    rows = row(trade_id=2, quantity=6, replaces=1), bust
    for tables in [table(*rows)] * 2 if together else map(table, rows):
        summary = booked.amend(tables)
    assert "it cancels nothing: trade 2 of" in summary.warnings[0]
    assert held(booked) == {"A": 6, "B": -6}


def test_a_cancellation_with_the_values_from_before_a_correction_says_so(booked):
    booked.amend(table(row(quantity=6)))
    assert "withdraws that correction" in booked.amend(table(row(action="cancel"))).warnings[0]
    assert held(booked) == {}


def test_an_old_file_under_a_new_reason(booked):
    paths = [booked.file(table(each)) for each in (cancel(), row(quantity=6), row(quantity=7))]
    for path in paths:
        booked.ledger.import_files(path, **AMEND)
    bust, version = (
        booked.ledger.import_files(path, amend=True, reason="again", dry_run=True)
        for path in paths[:2]
    )
    assert outcomes(bust) == {"old row": 1}
    assert outcomes(version) == {"corrected": 1}
    assert "the same SHA-256 was applied before" in version.warnings[0]


@pytest.mark.parametrize("cells", [{"date": NEXT_DAY}, {"instrument": "CCK5"}, {"trade_id": 2}])
def test_replaces_that_was_forgotten_at_first_is_warned_of(booked, cells):
    booked.load(table(row(**cells)))
    (warning,) = unchanged_by(booked, table(row(replaces=1, **cells)), **AMEND).warnings
    assert "trade 1 of 2025-03-03 in COCOA-3.25 stands too" in warning
    booked.amend(table(cancel()))
    assert unchanged_by(booked, table(row(replaces=1, **cells)), **AMEND).warnings == ()


def test_a_repeated_correction_is_not_warned_of_another_days_id(booked):
    booked.load(table(row(date=NEXT_DAY)))
    for _ in range(2):
        assert booked.amend(table(row(quantity=3, replaces=1))).warnings == ()


def test_the_way_back_of_a_trade_that_was_rebooked_on_another_day(booked):
    booked.amend(table(cancel(), row(date=NEXT_DAY)))
    (warning,) = booked.load(table(row())).warnings
    assert f"trade 1 of {NEXT_DAY} in COCOA-3.25 stands" in warning
    assert warning.index("`replaces` = 1") < warning.index("only to have both")
    booked.amend(table(row(replaces=1)))
    assert booked.rows("trades", "date") == ["2025-03-03"]


@pytest.mark.parametrize("way_back", ["new", "undo"])
def test_a_cancellation_was_a_mistake(booked, way_back):
    booked.amend(table(cancel()))
    summary = unchanged_by(booked, table(row()), **AMEND)
    assert (summary.duplicate, outcomes(summary)) == (1, {"stays withdrawn": 1})
    assert "002.csv, row 2, cancelled" in summary.warnings[0]
    assert "`action` = new" in summary.warnings[0]
    if way_back == "new":
        booked.load(table(row(action="new")))
    else:
        booked.ledger.undo("last", reason="it stands")
    assert held(booked) == {"A": 10, "B": -10}


def test_a_new_row_does_not_overwrite_a_standing_side(booked):
    (fault,) = booked.refused(table(row("A C", action="new")), **AMEND)
    assert (fault.column, fault.value) == ("seller", "C")


def test_a_cancellation_of_an_earlier_version_spares_the_standing_one(booked):
    booked.amend(table(row(action="cancel"), row("A C")))
    assert unchanged_by(booked, table(row(action="cancel")), **AMEND).duplicate == 1
    assert booked.refused(table(cancel("C B")), **AMEND)[0].column == "buyer"


def test_sides_of_two_cancelled_trades_make_a_new_one(booked):
    booked.amend(table(cancel(), row("B C"), cancel()))
    assert booked.load(table(row("A C"))).new == 1
    assert held(booked) == {"A": 10, "C": -10}


STORY = [
    row(),
    row("A C"),
    row("A C", date=NEXT_DAY, replaces="1"),
    row("A C", replaces="1"),
    cancel(),
    row("A C", action="new"),
    row("A CCP", trade_id="2", replaces="1"),
    cancel(trade_id="2"),
    row("B C", trade_id="2"),
]
HELD = ["A B", "A C", "A C", "A C", "", "A C", "A", "", "B C"]


def test_a_growing_file_does_only_what_its_new_row_says(desk):
    for length in range(1, len(STORY) + 1):
        summary = desk.amend(table(*STORY[:length]))
        assert (summary.duplicate, summary.warnings) == (length - 1, ())
        assert " ".join(held(desk)) == HELD[length - 1]
        assert unchanged_by(desk, table(*STORY[:length]), strict=True).duplicate == length


@pytest.mark.parametrize("before", [0, 3])
def test_a_trade_is_moved_back_and_cancelled_in_one_import(desk, before):
    rows = [row("A C"), cancel(), row("A C", action="new"), *STORY[2:5]]
    if before:
        desk.amend(table(*rows[:before]))
    assert desk.amend(table(*rows)).warnings == ()
    assert held(desk) == {}


def test_a_file_and_its_longer_copy_in_one_import(desk):
    desk.amend(*(table(*STORY[:length]) for length in (2, 9, 5)))
    assert held(desk) == {"B": 10, "C": -10}


def test_a_folder_of_corrections_is_imported_again(desk):
    paths = [desk.file(table(each)) for each in STORY]
    for path in paths:
        desk.ledger.import_files(path, **AMEND)
    position = desk.ledger.status().position
    assert desk.ledger.import_files(*paths).duplicate == len(STORY)
    assert desk.ledger.status().position == position


@pytest.mark.parametrize("old", [STORY[:1], STORY[:2], STORY[:4]])
def test_a_growing_file_does_not_undo_a_correction_from_elsewhere(desk, old):
    path = desk.file(table(*old))
    desk.ledger.import_files(path, **AMEND)
    desk.amend(table(row(quantity=3)))
    path.write_text(table(*old, row(trade_id="2", quantity=1)))
    summary = desk.ledger.import_files(path, **AMEND)
    assert outcomes(summary) == {"booked": 1, "old row": len(old)}
    assert "passed over" in summary.warnings[0]
    assert held(desk) == {"A": 4, "B": -4}


@pytest.mark.parametrize(
    "two",
    [
        (row(quantity=3), row()),
        (cancel(), row(action="new")),
        (row(date=NEXT_DAY, replaces="1"), row(replaces="1")),
    ],
)
def test_one_file_name_serves_for_every_correction(booked, two):
    path = booked.file("")
    for each in two * 2:
        path.write_text(table(each))
        assert booked.ledger.import_files(path, **AMEND).duplicate == 0


@pytest.mark.parametrize("edit", [row(quantity=3), row("A CCP")])
def test_a_file_that_is_edited_and_edited_back_is_followed(desk, edit):
    path = desk.file("")
    for number, first in enumerate([row(), edit, row()]):
        path.write_text(table(first, row("C CCP", trade_id=f"x{number}")))
        assert desk.ledger.import_files(path, **AMEND).duplicate == 0
    assert held(desk) == {"A": 10, "B": -10, "C": 30}


@pytest.mark.parametrize("options", [{}, AMEND], ids=["plainly", "amending"])
@pytest.mark.parametrize(
    "change",
    [
        cancel("A buy"),
        row("A buy", quantity=12, fee=5),
        row("A buy", fee=0),
        row("A buy", date=NEXT_DAY, replaces=1, fee=5),
    ],
    ids=["cancelled", "corrected", "fee taken away", "moved"],
)
class TestAfterOneSideHasChanged:
    FIRST, COLUMNS = row(buyer_fee=5), "trade_id date buyer seller quantity buyer_fee"

    def test_the_same_file_changes_nothing(self, desk, change, options):
        path = desk.file(table(self.FIRST))
        desk.ledger.import_files(path, **options)
        desk.amend(table(change))
        assert outcomes(desk.ledger.import_files(path, **options)) == {"old row": 1}

    def test_the_grown_file_books_only_its_new_row(self, desk, change, options):
        desk.ledger.import_files(path := desk.file(table(self.FIRST)))
        desk.amend(table(change))
        before = desk.rows("trades", self.COLUMNS)
        path.write_text(table(self.FIRST, row(trade_id=2)))
        assert outcomes(desk.ledger.import_files(path, **options)) == {"old row": 1, "booked": 1}
        assert {*desk.rows("trades", self.COLUMNS)} == {*before, "2 2025-03-03 A B 10 -"}


@pytest.mark.parametrize(
    ("first", "later"),
    [
        (cancel(), row(quantity=12)),
        (row(date=NEXT_DAY, replaces=1), cancel(date=NEXT_DAY)),
        (row(trade_id=2, action="new"), cancel(trade_id=2)),
    ],
    ids=["cancel", "replaces", "new"],
)
def test_a_growing_file_of_corrections_does_not_undo_what_came_since(booked, first, later):
    booked.ledger.import_files(path := booked.file(table(first)), **AMEND)
    booked.amend(table(later))
    before = held(booked)
    path.write_text(table(first, row("C CCP", trade_id=9)))
    assert outcomes(booked.ledger.import_files(path, **AMEND)) == {"old row": 1, "booked": 1}
    assert held(booked) == before | {"C": 10}


def test_a_growing_file_does_not_cancel_what_is_left_of_a_trade_that_it_rebooked(booked):
    path, rows = booked.file(table()), [cancel(), row(quantity=12), row("C CCP", trade_id=9)]
    for count in (1, 2):
        path.write_text(table(*rows[:count]))
        booked.ledger.import_files(path, **AMEND)
    booked.amend(table(cancel("A buy")))
    path.write_text(table(*rows))
    assert outcomes(booked.ledger.import_files(path, **AMEND)) == {"old row": 2, "booked": 1}
    assert held(booked) == {"B": -12, "C": 10}


def test_a_file_name_that_is_used_again_cancels_the_other_side(booked):
    booked.ledger.import_files(path := booked.file(table(cancel("A buy"))), **AMEND)
    path.write_text(table(cancel()))
    assert outcomes(booked.ledger.import_files(path, **AMEND)) == {"cancelled": 1}
    assert held(booked) == {}


def test_a_file_name_that_is_used_again_cancels_one_side_of_a_rebooked_trade(booked):
    booked.ledger.import_files(path := booked.file(table(cancel())), **AMEND)
    booked.amend(table(row(action="new")))
    path.write_text(table(cancel("A buy")))
    assert outcomes(booked.ledger.import_files(path, **AMEND)) == {"cancelled": 1}
    assert held(booked) == {"B": -10}


@pytest.mark.parametrize(
    "changes",
    [
        [cancel("A buy")],
        [row("A buy", date=NEXT_DAY, replaces=1)],
        [row("A buy", trade_id=8, replaces=1), row("B sell", price=801)],
        [row("A buy", trade_id=8, replaces=1), cancel("B sell")],
        [row(date=NEXT_DAY, replaces=1), row("A buy", trade_id=8, date=NEXT_DAY, replaces=1)],
    ],
)
def test_an_old_row_is_not_to_be_sent_whole_where_that_could_double_a_side(booked, changes):
    for change in changes:
        booked.amend(table(change))
    (warning,) = booked.ledger.import_files(booked.folder / "001.csv").warnings
    assert "To go back, `undo` what changed it, or correct each side" in warning


def test_a_whole_row_that_would_double_a_moved_side_says_so(booked):
    booked.amend(table(row("A buy", date=NEXT_DAY, replaces=1)))
    (fault,) = booked.refused(table(row(replaces=1)), strict=True, **AMEND)
    assert fault.problem == "it books again what 002.csv, row 2, took away from A"


def test_a_file_name_that_is_used_again_cancels_the_trade_whose_figures_it_gives(booked):
    booked.ledger.import_files(path := booked.file(table(row(action="cancel"))), **AMEND)
    booked.amend(table(row(quantity=12)))
    path.write_text(table(row(quantity=12, action="cancel")))
    assert outcomes(booked.ledger.import_files(path, **AMEND)) == {"cancelled": 1}


@pytest.mark.parametrize("change", [cancel("A buy"), row(buyer_fee=0)], ids=["side", "fee"])
def test_a_new_file_that_brings_back_a_part_of_a_trade_says_so(desk, change):
    desk.load(table(row(buyer_fee=5)))
    desk.amend(table(change))
    (fault,) = desk.refused(table(row(buyer_fee=5)), strict=True)
    assert fault.problem == "it books again what 002.csv, row 2, took away from A"
    desk.load(table(row(buyer_fee=5, action="new")), strict=True)
    assert held(desk) == {"A": 10, "B": -10}
    assert "A 5.00" in desk.rows("trades", "buyer buyer_fee")


def test_a_large_file_is_ruled_like_a_small_one(desk):
    rows = [row(trade_id=number) for number in range(60)]
    desk.load(table(*rows[:50]))
    rows[7], rows[8] = row("A CCP", trade_id=7), row("A buy", trade_id=8, fee=5)
    rows[9] = row(trade_id=9, date=NEXT_DAY, replaces=9)
    summary = desk.amend(table(*rows, cancel(trade_id=55)))
    assert outcomes(summary) == {
        "booked": 10,
        "duplicate": 47,
        "corrected": 1,
        "replaced": 1,
        "cancelled": 1,
        "fee added": 1,
    }
    assert held(desk) == {"A": 590, "B": -580}


def test_a_large_file_of_conflicts_is_refused_after_its_first_thousand(desk):
    ids = range(2100)
    desk.load(table(*(row(trade_id=number) for number in ids)))
    with pytest.raises(InputError, match="Only 1,000 of the 2,100 ids"):
        desk.load(table(*(row("C B", trade_id=number) for number in ids)))
    summary = desk.load(table(*(row(trade_id=number, buyer_fee=1) for number in ids)))
    assert outcomes(summary) == {"fee added": 2100}


class TestFees:
    COLUMNS = "buyer seller buyer_fee seller_fee fee_currency"

    def test_a_trade_sent_again_with_a_fee_is_one_trade_with_that_fee(self, booked):
        assert outcomes(booked.load(table(row("A buy", fee=5)))) == {"fee added": 1}
        booked.load(table(row(seller_fee=2)))
        assert booked.rows("trades", self.COLUMNS) == ["A B 5.00 2.00 -"]
        for again in (row(), row(buyer_fee=5, fee_currency="RUB"), row("B sell", fee=2)):
            assert outcomes(unchanged_by(booked, table(again))) == {"duplicate": 1}

    def test_two_files_of_one_import_give_the_trade_and_its_fee(self, desk):
        desk.load(table(row()), table(row("B sell", fee=2)), table(row(buyer_fee=5)))
        assert desk.rows("trades", self.COLUMNS) == ["A B 5.00 2.00 -"]

    def test_fees_in_two_currencies_stay_apart(self, booked):
        booked.load(table(row("A buy", fee=5, fee_currency="USD"), row("B sell", fee=2)))
        assert booked.rows("trades", self.COLUMNS) == ["A - 5.00 - USD", "- B - 2.00 -"]

    @pytest.mark.parametrize("other", [{"buyer_fee": 6}, {"buyer_fee": 5, "fee_currency": "USD"}])
    def test_another_fee_is_a_correction(self, desk, other):
        desk.load(table(row(buyer_fee=5)))
        assert desk.refused(table(row(**other)))[0].column == "buyer_fee"
        (change,) = desk.amend(table(row(**other))).changes
        assert "buyer_fee 5 → " in change

    def test_on_a_cleared_day_the_fee_waits_for_an_amendment(self, booked):
        booked.load(f"{PRICES}\n2025-03-03,CCH5,800")
        booked.clear()
        path = booked.file(table(row(buyer_fee=5)))
        summary = booked.ledger.import_files(path)
        assert outcomes(summary) == {"fee left out": 1}
        assert "--amend" in summary.warnings[0]
        assert booked.ledger.import_files(path, **AMEND).touched
        booked.clear()
        assert "trading -5.00" in booked.rows("balances", "register balance", account="A")

    def test_a_correction_names_each_fee_that_it_drops(self, desk):
        desk.load(f"{TRADES},buyer_fee,seller_fee\n1,2025-03-03,CCH5,A,B,1,800,5,7")
        buyers, sellers = desk.amend(f"{TRADES}\n1,2025-03-03,CCH5,A,B,1,801").warnings
        assert "column buyer_fee: the amendment empties it, where 5 was recorded" in buyers
        assert "column seller_fee: the amendment empties it, where 7 was recorded" in sellers

    @pytest.mark.parametrize(("currency", "warnings"), [("USD", 1), ("RUB", 0)])
    def test_a_dropped_currency_is_warned_of_if_the_fee_changes(self, desk, currency, warnings):
        desk.load(table(row(buyer_fee=5, fee_currency=currency)))
        told = desk.amend(table(row(buyer_fee=5, quantity=12))).warnings
        assert sum("column fee_currency: the amendment empties it" in w for w in told) == warnings

    @pytest.mark.parametrize(
        ("new", "lost"),
        [
            (row("A sell", replaces=1), ["seller_fee"]),
            (row("A sell", replaces=1, fee=5), ["fee_currency"]),
            (row("B A", seller_fee=5, fee_currency="USD"), []),
            (row("B A", buyer_fee=5, fee_currency="USD"), []),
        ],
    )
    def test_a_correction_of_the_side_names_what_it_drops(self, desk, new, lost):
        desk.load(table(row(buyer_fee=5, fee_currency="USD")))
        told = desk.amend(table(new)).warnings
        assert re.findall(r"column (\w+): the amendment empties it", " ".join(told)) == lost

    @pytest.mark.parametrize(
        ("new", "column", "was"),
        [(row("B A", buyer_fee=7), "seller_fee", 5), (row("C A", seller_fee=5), "buyer_fee", 7)],
    )
    def test_a_swap_that_drops_one_of_two_fees_says_which(self, desk, new, column, was):
        desk.load(table(row(buyer_fee=5, seller_fee=7)))
        (warning,) = desk.amend(table(new)).warnings
        assert f"column {column}: the amendment empties it, where {was} was recorded" in warning

    def test_another_fee_may_follow_one_that_was_taken_away(self, desk):
        desk.load(table(row(buyer_fee=5)))
        desk.amend(table(row(buyer_fee=0)))
        assert outcomes(desk.load(table(row(buyer_fee=6)), strict=True)) == {"fee added": 1}

    def test_a_fee_of_0_takes_it_away(self, desk):
        desk.load(table(row(buyer_fee=5)), f"{PRICES}\n2025-03-03,CCH5,800")
        desk.amend(table(row(buyer_fee=0)))
        assert desk.clear().cleared
        assert "fee" not in desk.rows("postings", "kind")
        assert not desk.ledger.import_files(desk.folder / "001.csv").amended


def test_the_sifting_in_columns_decides_as_the_rules_for_one_row_do(tmp_path, monkeypatch):
    chance = random.Random(1)
    parties = ["A B", "A B", "A B", "A buy", "B sell", "A CCP", "A C"]
    files = []
    for _ in range(5):
        rows = [row(chance.choice(parties), trade_id=n) for n in chance.choices(range(60), k=70)]
        for each in chance.sample(rows, 12):
            each |= {"fee" if each["account"] else "buyer_fee": chance.choice([1, 2])}
        busts = [cancel(trade_id=each["trade_id"]) for each in chance.sample(rows, 5)]
        files.append(table(*rows, *busts))

    def sides(name):
        with Ledger(tmp_path / name) as ledger:
            for file in files:
                Desk(ledger, tmp_path).amend(file)
            return {
                (trade["trade_id"], party, trade[party], trade[f"{party}_fee"])
                for trade in ledger.report("trades")
                for party in ("buyer", "seller")
                if trade[party] not in (None, "CCP")
            }

    sifted = sides("sifted.db")
    every_id = set(map(str, range(60)))
    monkeypatch.setattr(sifting, "sift", lambda *_: (side_frame([]), every_id))
    assert sides("ruled.db") == sifted


FEES = "trade_id,date,instrument,buyer,seller,quantity,price,buyer_fee,seller_fee\n1,2025-03-03,"


@pytest.mark.parametrize(("fees", "paid"), [("0,0", []), ("0,3", ["B 3.00"])])
def test_a_fee_of_zero_corrects_a_fee(desk, fees, paid):
    price = "date,instrument,settlement_price\n2025-03-03,CCH5,800"
    desk.load(f"{FEES}CCH5,A,B,2,800,3,0", price)
    assert desk.refused(f"{FEES}CCH5,A,B,2,800,{fees}")[0].column == "buyer_fee"
    desk.amend(f"{FEES}CCH5,A,B,2,800,{fees}")
    desk.clear()
    assert desk.rows("postings", "debit_account amount") == paid


def test_a_recorded_zero_takes_a_fee_that_comes_later(desk):
    desk.load(f"{FEES}CCH5,A,B,2,800,0,0")
    assert desk.load(f"{FEES}CCH5,A,B,2,800,0,0").duplicate == 1
    desk.load(f"{FEES}CCH5,A,B,2,800,3,0")
    assert desk.rows("trades", "buyer_fee") == ["3.00"]
