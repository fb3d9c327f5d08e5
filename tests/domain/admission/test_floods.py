"""A file with a fault in every row is counted, and told in a few lines."""

import pytest

from marginbook import InputError
from marginbook.application.intake.checking import batch_validator
from tests.domain.tables import table

ROWS = 400
GOOD = {"date": "2025-03-03", "instrument": "CCH5", "quantity": 1, "price": 800}
FAULTY = {
    "instrument": "X{}".format,
    "price": "{}.01".format,
    "quantity": "{}.5".format,
    "date": lambda number: f"{2000 + number}-02-30",
}


@pytest.fixture(autouse=True)
def _few_values_make_a_flood(monkeypatch):
    monkeypatch.setattr(batch_validator, "MOST_FAULTY_VALUES", 150)


def refusal(desk, column, values):
    same = {name: value for name, value in GOOD.items() if name != column}
    rows = (f"{number} {value}" for number, value in enumerate(values))
    with pytest.raises(InputError) as raised:
        desk.load(table(f"trade_id {column}", *rows, buyer="A", seller="B", **same))
    return raised.value


@pytest.mark.parametrize("column", FAULTY)
def test_a_flood_is_counted_exactly_and_told_once(desk, column):
    values = [value for n in range(ROWS) for value in (GOOD[column], FAULTY[column](n))]
    error = refusal(desk, column, values)
    assert error.count == ROWS
    assert [(f.row, f.column) for f in error.faults] == [(3 + 2 * n, column) for n in range(100)]
    (line,) = str(error).splitlines()[1:]
    assert f"There are {ROWS} like it" in line


def test_a_flood_that_only_its_rule_can_tell_is_cut_short_and_says_so(desk):
    error = refusal(desk, "quantity", range(10**13, 10**13 + ROWS))
    assert 150 < error.count < ROWS
    assert "the rest was not checked" in str(error)


def test_a_repeated_fault_hides_no_other_value(desk):
    error = refusal(desk, "instrument", ["NONE"] * ROWS + ["OTHER"])
    assert error.count == ROWS + 1
    assert f"row {ROWS + 2} ('OTHER')" in str(error)


def test_nor_another_problem(desk):
    error = refusal(desk, "quantity", ["1.5"] * ROWS + ["0"])
    assert f"row {ROWS + 2}, column quantity, value '0'" in str(error)


def test_many_sound_values_are_no_flood(desk):
    rows = (f"{number} {number}.1" for number in range(ROWS))
    same = {"date": "2025-03-03", "instrument": "cch5", "quantity": 1, "buyer": "A", "seller": "B"}
    assert desk.load(table("trade_id price", *rows, **same)).tables[0].new == ROWS
