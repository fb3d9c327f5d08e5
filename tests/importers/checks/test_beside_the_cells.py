"""What could change a figure, and stands in no cell of the row that it bears on."""

import io
import zipfile

import pytest

from marginbook import InputError

TITLES = "Trade ID,Trade Date,Account,Symbol,Side,Qty,Price"
CASH = "transfer_id,date,account,currency,amount\nJ1,2025-03-12,A,RUB,400"


def trade(number, quantity):
    return f"{number},2025-03-12,A,CCH5,Buy,{quantity},800"


def profile(desk, titles, *lines):
    listed = ", ".join(f'"{title}"' for title in titles.split(","))
    desk.ledger.import_files(desk.file("\n".join([f"titles = [{listed}]", *lines]), ".toml"))


@pytest.fixture
def strict(desk):
    desk.ledger.init()
    return desk


def under(heading):
    return "\n".join([TITLES, trade(1, 2), heading, TITLES, trade(2, 7)])


def test_a_heading_between_rows_is_refused_until_a_profile_speaks_of_it(strict):
    assert "1.3 Aufgehoben" in strict.refused(under("1.3 Aufgehoben"))[0].problem
    assert "1.3 Aufgehoben" in strict.ledger.profile(strict.file(under("1.3 Aufgehoben")))
    rule = 'if = [{ column = "heading", matches = "Aufgehoben", skip = true }]'
    profile(strict, TITLES, 'table = "trades"', rule)
    strict.load(under("1.3 Aufgehoben"))
    assert strict.rows("trades", "quantity") == ["2"]


def test_a_harmless_heading_may_change_its_digits_but_not_its_words(strict):
    profile(strict, TITLES, 'harmless = ["Sitzung 1"]')
    assert strict.refused(under("Aufgehoben"))
    assert strict.load(under("Sitzung 2")).new == 2


def test_a_heading_over_all_rows_needs_no_word(strict):
    assert strict.load("\n".join(["Bericht", TITLES, trade(1, 2), trade(2, 7)])).new == 2


def test_without_the_control_such_a_heading_passes_unless_its_words_are_known(desk):
    assert not desk.load(under("Aufgehoben"), dry_run=True).warnings
    assert desk.load(under("Сделки, обязательства из которых прекращены не исполнением")).warnings


def test_a_table_is_not_left_out_on_a_guess(strict):
    titles = "Date,Account,Symbol,Position,VM,Gekauft"
    report = f"{titles}\n2025-03-12,A,CCH5,5,10,5\n\n{CASH}"
    assert "taken for a statement" in strict.refused(report)[0].problem
    assert "Gekauft" in strict.ledger.profile(strict.file(report))
    profile(strict, titles, 'table = "statement"')
    assert strict.load(report).new == 1


def test_columns_of_buys_and_sales_are_trades(strict):
    titles = "Trade ID,Trade Date,Account,Symbol,Buy,Sell,Price,Commission"
    strict.load(f"{titles}\n1,20250312,A,CCH5,5,,800,5.00\n2,20250312,A,CCH5,,2,800,2.00\n\n{CASH}")
    assert strict.ledger.position("A", "COCOA-3.25") == 3


def test_a_profile_skips_one_file_of_an_archive(strict):
    profile(strict, "Date,Note", "skip = true")
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("notes.csv", "Date,Note\n2025-03-12,Hello\n")
        archive.writestr("cash.csv", f"{CASH}\n")
    (path := strict.folder / "day.zip").write_bytes(packed.getvalue())
    (table,) = strict.ledger.import_files(path).tables
    assert (table.new, "notes.csv" in table.notices[0]) == (1, True)


TIMED = "Trade ID,Date,Time,Account,Symbol,Side,Qty,Price"


@pytest.mark.parametrize(("column", "day"), [("calendar_day", "12"), ("date", "11")])
def test_a_bare_date_beside_an_evening_time_needs_a_word(strict, column, day):
    evening = f"{TIMED}\n1,11.03.2025,20:15:00,A,CCH5,Buy,1,800"
    assert strict.load(evening.replace("20:15", "18:15"), dry_run=True).new == 1
    assert strict.refused(evening)[-1].column == "Date"
    profile(strict, TIMED, 'table = "trades"', f'columns.{column} = "Date"')
    strict.load(evening)
    assert strict.rows("trades", "date") == [f"2025-03-{day}"]


def test_the_ledgers_own_date_is_the_trading_day(strict):
    own = "trade_id,date,time,account,instrument,side,quantity,price"
    assert strict.load(f"{own}\n1,2025-03-11,20:15:00,A,CCH5,buy,1,800").new == 1


def test_cash_that_calls_itself_variation_margin_is_not_booked_in_silence(desk):
    rows = "Дата;Номер;Счет;Сумма;Валюта;Комментарий\n11.03.2025;2;A;1250,00;RUB;Вариационная маржа"
    assert "variation margin" in desk.load(rows, dry_run=True).warnings[0]
    desk.ledger.init()
    assert "variation margin" in desk.refused(rows)[-1].problem


def test_a_sender_that_drops_a_column_is_not_read_without_its_factor(strict):
    profile(strict, f"{TITLES},Desk", 'table = "trades"', 'harmless = ["Desk"]', "scale.price = 10")
    assert "most titles of the profile" in strict.refused(f"{TITLES}\n{trade(1, 2)}")[0].problem


def test_equal_rows_in_two_tables_of_a_file_are_two_whatever_their_spelling(strict):
    titles, row = TITLES.partition(",")[2], trade(1, 2).partition(",")[2]
    other = f"Price,{titles.removesuffix(',Price')}\n800.0,{row.removesuffix(',800')}"
    assert strict.load(f"{titles}\n{row}\n\n{other}", make_ids=True).new == 2
    assert strict.load(f"{titles}\n{row}0e-1", make_ids=True).duplicate == 1


def test_a_heading_over_another_table_of_the_kind_needs_a_word(strict):
    report = "\n".join([TITLES, trade(1, 2), "", "Aufgehoben", f"{TITLES},Fee", f"{trade(2, 7)},1"])
    assert "Aufgehoben" in strict.refused(report)[0].problem


@pytest.mark.parametrize(
    ("name", "passes"), [("trades_13", True), ("annulees", False), ("storno/trades", False)]
)
def test_so_does_a_name_in_an_archive_unless_only_its_digits_differ(strict, name, passes):
    with zipfile.ZipFile(path := strict.folder / "day.zip", "w") as archive:
        archive.writestr("trades_12.csv", f"{TITLES}\n{trade(1, 2)}\n")
        archive.writestr(f"{name}.csv", f"{TITLES}\n{trade(2, 7)}\n")
    if passes:
        assert strict.ledger.import_files(path).new == 2
    else:
        with pytest.raises(InputError, match=name.partition("/")[0]):
            strict.ledger.import_files(path)


@pytest.mark.parametrize("title", ["Time", "Exec Time"])
@pytest.mark.parametrize("time", ["19:45:00", "2025-03-11 19:45:00", "7:45 PM"])
def test_an_evening_is_noticed_however_its_time_is_given(strict, title, time):
    rows = f"{TIMED.replace('Time', title)}\n1,2025-03-11,{{}},A,CCH5,Buy,1,800"
    assert "evening session" in strict.refused(rows.format(time))[-1].problem
    assert strict.load(rows.format(time.replace("19:", "12:").replace("7:", "2:"))).new == 1


def test_a_fee_in_two_rows_of_cash_is_noticed(strict):
    strict.load("date,instrument,settlement_price\n2025-03-12,CCH5,800")
    strict.load(f"{TITLES},Fee\n{trade(1, 2)},5.76")
    rows = "\n".join(f"{n},2025-03-12,A,RUB,{n},{memo}" for n, memo in ((-3, "B"), (-2.76, "E")))
    warnings = strict.load(f"{CASH.replace('amount', 'amount,memo')},\n{rows}").warnings
    assert any("-5.76 is also the fee" in warning for warning in warnings)


def test_cancelled_orders_with_no_ids_are_refused_plainly(desk):
    rows = "Time,Symbol,Type,State\n2025.03.12 11:00:01,CCH5,buy,canceled"
    assert desk.refused(rows, set={"account": "A"})


@pytest.mark.parametrize(
    ("rows", "mistaken"),
    [
        ("Ref,Date,Account,Type,Sum\n1,2025-03-12,A,Internal,500", "accounts"),
        ("Date,Account,Symbol,Qty\n2025-03-12,A,COCOA-3.25M200325CA900,5", "exercises"),
        ("date,account,instrument,side,quantity,price\n2025-03-12,A,CCH5,buy,5,800", "exercises"),
    ],
)
def test_a_brokers_table_is_not_taken_for_one_that_needs_fewer_columns(desk, rows, mistaken):
    (fault,) = desk.refused(rows)
    assert (fault.row, mistaken in fault.problem) == (1, False)
