import pytest

from tests.importers.conftest import cash, trades


@pytest.mark.parametrize(
    ("title", "done", "void"),
    [
        ("Статус", "Исполнена", "Отменена"),
        ("Состояние", "ИСПОЛНЕНА ПОЛНОСТЬЮ", "Снята"),
        ("Статус угоди", "Виконано", "Скасовано"),
        ("Status", "Filled", "Cancelled by user"),
        ("Order Status", "", "REJECTED"),
        ("trade_status", "Confirmed", "Trade busted"),
    ],
)
def test_a_cancelled_row_is_skipped_and_told(read, title, done, void):
    reading = read(trades(quantity=[2, 5], **{title: [done, void]}))
    assert (reading.sides, reading.table.skipped, reading.warnings) == ([2], 1, ())
    assert reading.table.notices == [f"Left out, since their status is {void!r}: row 3"]


def test_a_rejected_payment_is_skipped(read):
    assert read(cash(amount=[5, 7], Статус=["Проведена", "Отклонена"])).column("amount") == ["5"]


@pytest.mark.parametrize(
    "statuses",
    [
        ["Pending"],
        ["PartiallyFilled"],
        ["Активна"],
        ["Не исполнена"],
        ["Cancel rejected"],
        ["Filled", "New"],
        ["Filled", "Q"],
    ],
)
def test_a_status_that_leaves_a_row_in_doubt_is_refused(read, statuses):
    fault = read(trades(Status=statuses)).fault
    assert (fault.row, fault.column, fault.value) == (len(statuses) + 1, "Status", statuses[-1])


def test_one_unknown_status_throughout_is_booked_with_a_warning(read):
    reading = read(trades(Status=["Q", "Q"]))
    assert reading.sides == [2, 2]
    assert "does not show that the row has happened" in reading.warning


def test_a_profile_says_what_a_status_means(read):
    profile = '[words.status]\nQ = "done"\nX = "cancelled"'
    reading = read(trades(quantity=[2, 5], Status=["Q", "x"]), profile=profile)
    assert (reading.sides, reading.warnings) == ([2], ())


def test_a_cancellation_is_not_skipped_for_its_status(read):
    reading = read(trades(action=["cancel"], Status=["Cancelled"], Note=["cancelled"]))
    assert (reading.column("action"), reading.warnings) == (["cancel"], ())


@pytest.mark.parametrize("title", ["Filled", "Filled Qty", "CumQty", "Исполнено", "Виконано"])
def test_an_order_list_is_booked_as_far_as_it_is_filled(read, title):
    status = ["Filled", "Cancelled", "Working", "Cancelled"]
    reading = read(trades(quantity=[2, 10, 4, 6], Status=status, **{title: [2, 3, 0, ""]}))
    assert (reading.sides, reading.table.skipped) == ([2, 3], 2)


def test_an_order_is_booked_at_the_price_of_its_fills(read):
    columns = {"quantity": [-5], "side": None, "Filled": [3], "Avg Price": ["890.5"]}
    reading = read(trades(**columns))
    assert (reading.sides, reading.column("price")) == ([-3], ["890.5"])


def test_a_cancelled_row_that_is_wholly_filled_is_refused(read):
    assert "yet filled" in read(trades(Filled=[2], Status=["Cancelled"])).fault.problem


@pytest.mark.parametrize("cell", ["yes", "2025-03-14 10:00"])
def test_executed_may_head_a_flag_or_a_time(read, cell):
    assert read(trades(Executed=[cell])).sides == [2]


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("Flag", "Cancelled"),
        ("Результат", "отменена"),
        ("Результат", "Відхилено"),
        ("Comment", "Trade cancelled by the exchange"),
        ("Type", "Reversal"),
        ("Event", "TRADE_CANCEL"),
        ("Outcome", "Partially filled"),
        ("Valid", "N"),
        ("Leaves Qty", "1"),
        ("IsCancelled", "Y"),
        ("Время снятия", "10:15:00"),
        ("Allocations", "A:1 B:1"),
        ("Total Filled Qty", "1"),
    ],
)
def test_an_unknown_column_that_speaks_against_its_row_stops_the_import(read, title, cell):
    text = trades(**{title: ["", cell]})
    fault = read(text).fault
    assert (fault.row, fault.column, fault.value) == (3, title, cell)
    assert f'harmless = ["{title}"]' in fault.remedy
    assert read(text, profile=f'harmless = ["{title}"]').sides == [2, 2]


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("Comment", "hedge for the May cargo"),
        ("TIF", "Good till cancelled"),
        ("Условие", "Исполнить или отменить"),
        ("Cancelled", "N"),
        ("Type", "Limit"),
        ("Aggressor", "Sell"),
        ("Counterparty", "Voidstar Ltd"),
        ("Amount", "n/a"),
        ("Executed Amount", "17838"),
        ("Остаток", "12"),
        ("Сумма", "1,784"),
        ("Status", "Filled"),
    ],
)
def test_a_harmless_column_changes_nothing(read, title, cell):
    reading = read(trades(**{title: [cell]}))
    assert (reading.sides, reading.warnings) == ([2], ())


def test_prose_that_mentions_a_cancellation_is_a_warning(read):
    reading = read(trades(Comment=["Cancelled order 17 was placed again"]))
    assert reading.sides == [2]
    assert "may not stand" in reading.warning


def test_records_are_judged_as_rows_are(read):
    record = '"trade_id": 1, "date": "2025-03-14", "instrument": "CCH5", "account": "A", '
    record += '"side": "buy", "quantity": 2, "price": 5, "tags": {"desk": 1}'
    assert read(f'[{{{record}, "legs": []}}]').sides == [2]
    assert read(f'[{{{record}, "legs": [{{"q": 1}}]}}]').fault.column == "legs"
    assert read(f'[{{{record}, "cancelled": true}}]').fault.column == "cancelled"


def test_an_unknown_column_that_calls_some_rows_filled_is_a_status(read):
    assert read(trades(Result=["Filled", "Expired"]).rstrip()).fault.value == "Expired"


def test_a_cancelled_order_that_was_filled_in_part_is_not_skipped(read):
    orders = {"quantity": [2, 5, 4], "Состояние": ["Исполнена", "Снята", "Снята"]}
    assert read(trades(Остаток=[0, 5, 4], **orders)).sides == [2]
    assert read(trades(Остаток=[0, 3, 4], **orders)).fault.row == 3


def test_a_price_is_judged_too(read):
    text = "date,instrument,settlement_price,Status\n2025-03-14,CCH5,894.3,"
    assert read(f"{text}Final").column("settlement_price") == ["894.3"]
    assert read(f"{text}Cancelled").fault.column == "Status"
