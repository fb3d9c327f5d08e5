"""Kinds of input on which other trading and accounting tools are reported to go wrong."""

import json

import openpyxl
import pytest
import simplefix
from freezegun import freeze_time

from marginbook import InputError
from tests.domain.tables import (
    balances,
    breaches,
    fault,
    lacking,
    listing,
    one_sided,
    prices,
    rates,
    table,
    trades,
    vm,
)

X, COCOA = "X-6.25", "COCOA-3.25"
FILL = one_sided(COCOA, "7002 2025-03-04 A buy 2 800")


def test_a_position_is_marked_not_revalued(desk):
    desk.load(
        listing(X, tick=1, tick_value=1, tick_currency="USD"),
        trades(X, "2025-03-03 A B 2 500"),
        prices(X, "2025-03-03 500.00", "2025-03-04 499.00"),
        rates("MOEX", "2025-03-03 90", "2025-03-04 92"),
    )
    assert vm(desk) == ["0.00", "-184.00"]


def test_average_prices_play_no_part(desk):
    deals = "03 A B 2 90000", "04 A B 1 90300", "04 B A 2 90400", "05 B A 1 90250"
    desk.load(
        listing(X, tick=1, tick_value=1),
        trades(X, *(f"2025-03-{deal}" for deal in deals)),
        prices(X, "2025-03-03 90100", "2025-03-04 90200", "2025-03-05 91234"),
    )
    assert vm(desk) == ["200.00", "500.00", "50.00"]


def test_rounding_is_for_one_contract(desk):
    desk.load(
        listing(X, tick=10, tick_value="18.24691"),
        trades(X, "2025-03-03 A B 100 110000"),
        prices(X, "2025-03-03 110010"),
    )
    assert vm(desk) == ["1825.00"]


def test_zero_and_negative_prices(desk):
    desk.load(
        listing(X, tick=1, tick_value=1000),
        trades(X, "2025-03-03 A B 2 15"),
        prices(X, "2025-03-03 15", "2025-03-04 -30", "2025-03-05 0"),
    )
    assert vm(desk) == ["0.00", "-90000.00", "60000.00"]


@pytest.mark.parametrize(
    ("time", "day"),
    [
        ("2024-03-15T20:15:00", "2024-03-18"),
        ("2024-03-15T17:15:00Z", "2024-03-18"),
        ("2026-03-19T20:15:00", "2026-03-20"),
        ("2026-03-23T20:15:00", "2026-03-23"),
        ("2026-04-10T20:15:00", "2026-04-10"),
        ("2024-04-27T12:00:00", "2024-04-27"),
        ("2025-09-13T12:00:00", "2025-09-15"),
    ],
)
def test_the_trading_day_of_evening_and_weekend_fills(desk, time, day):
    columns = "trade_id time instrument account side quantity price"
    desk.load(table(columns, f"1 {time} COCOA-8.26 A buy 1 800"))
    assert desk.rows("trades", "date") == [day]


def test_a_given_trading_day_is_not_shifted_again_and_its_evening_comes_first(desk):
    # Reduce-only shows the order: A may sell what it bought the evening before.
    product = '[[product]]\ncode="X"\nname="X"\ntick="1"\ntick_value="1"\nreduce_only=true'
    desk.ledger.import_files(desk.file(product, ".toml"))
    fills = "1 2024-03-15 A sell 1 100 11:00", "2 2024-03-15 A buy 1 100 20:15"
    desk.load(
        listing("X-3.24", "2024-03-15"),
        one_sided("X-3.24", *fills, more="time"),
        prices("X-3.24", "2024-03-15 100"),
    )
    desk.clear()
    assert desk.rows("trades", "date") == ["2024-03-15"] * 2
    assert breaches(desk, "reduce-only", "trade_id") == ["2"]


def test_a_short_code_does_not_depend_on_the_clock(desk):
    with freeze_time("2036-01-15"):
        desk.load(trades("CCZ5", "2025-10-06 A B 1 500"), prices("CCZ5", "2025-10-06 501"))
        desk.clear()
        desk.ledger.rebuild()
        assert desk.rows("vm", "instrument vm", account="A") == ["COCOA-12.25 10.00"]
        assert desk.ledger.verify().problem is None


def test_a_published_expiry_beats_the_rule(desk):
    # With the 22nd closed, coffee's rule gives 19 June.
    holidays = table("date", "2026-06-22", calendar="MOEX", open="no")
    desk.load(holidays, prices("COFFEE-6.26", "2026-06-01 3"))
    assert desk.rows("contracts", "last_trading_day") == ["2026-06-19"]
    desk.load(listing("COFFEE-6.26", "2026-06-18"))
    assert desk.rows("contracts", "last_trading_day") == ["2026-06-18"]


@pytest.mark.parametrize(("seller", "expected"), [("B", ["A 2", "B -2"]), ("A", ["A 0"])])
def test_one_number_on_two_sides(desk, seller, expected):
    sides = "7001 2025-03-04 A buy 2 800", f"7001 2025-03-04 {seller} sell 2 800"
    assert desk.load(one_sided(COCOA, *sides), prices(COCOA, "2025-03-04 800")).new == 3
    desk.clear()
    assert desk.rows("vm", "account position") == expected


def test_one_number_from_two_brokers(desk):
    fills = "55 2025-03-04 A buy 2 800 north", "55 2025-03-04 A buy 2 800 south"
    desk.load(one_sided(COCOA, *fills, more="source"))
    assert desk.ledger.position("A", COCOA) == 4


def fix_log(desk, *reports):
    """Execution reports of A's purchases, from the tags that differ."""
    path = desk.file("", ".log")
    with path.open("wb") as log:
        for tags in reports:
            message = simplefix.FixMessage()
            for pair in f"8=FIX.4.4 35=8 {tags} 1=A 54=1 55=CCH5 31=800 75=20250304".split():
                message.append_string(pair)
            log.write(message.encode() + b"\n")
    return path


def test_a_redelivered_trade_is_booked_once_and_counted(desk):
    first = desk.load(one_sided(COCOA, *["7002 2025-03-04 A buy 2 800"] * 3))
    second = desk.load(FILL)
    assert (first.new, first.duplicate, second.new, second.duplicate) == (1, 2, 0, 1)
    assert desk.ledger.position("A", COCOA) == 2


@pytest.mark.parametrize("time", ["", "60=20250304-08:15:00"])
def test_a_trade_sent_by_fix_and_then_in_a_table_is_one_trade(desk, time):
    desk.ledger.import_files(fix_log(desk, f"150=F 17=7002 32=2 {time}"))
    assert desk.load(FILL).duplicate == 1
    assert desk.ledger.position("A", COCOA) == 2


def test_a_redelivery_at_another_price_is_a_conflict_that_names_both(desk):
    desk.load(FILL)
    conflict = str(fault(desk, FILL.replace("800", "801")))
    assert all(part in conflict for part in ("001.csv", "800", "002.csv", "801"))


def test_look_alike_fills_with_no_id_are_refused(desk):
    fills = table(
        "date instrument account side quantity price", *["2025-03-04 CCH5 A buy 2 800"] * 2
    )
    assert "trade_id" in str(fault(desk, fills))


def test_fix_resends(desk):
    log = fix_log(desk, "150=F 17=E1 32=2", "43=Y 150=F 17=E1 32=2", "43=Y 150=F 17=E2 32=1")
    desk.ledger.import_files(log)
    assert desk.ledger.position("A", COCOA) == 3


CORRECTIONS = "150=F 17=E1 32=5", "150=G 17=E2 19=E1 32=3", "150=H 17=E3 19=E2 32=3"


@pytest.mark.parametrize("grows", [False, True], ids=["a log each", "one growing log"])
def test_fix_corrections(desk, grows):
    positions = []
    for count in (1, 2, 3, 3):
        log = fix_log(desk, *CORRECTIONS[0 if grows else count - 1 : count])
        desk.ledger.import_files(log, amend=True, reason="the exchange's corrections")
        positions.append(desk.ledger.position("A", COCOA))
    assert positions == [5, 3, 0, 0]


def test_a_fix_correction_of_a_recorded_trade_needs_an_amendment(desk):
    desk.ledger.import_files(fix_log(desk, CORRECTIONS[0]))
    with pytest.raises(InputError, match="--amend"):
        desk.ledger.import_files(fix_log(desk, CORRECTIONS[1]))


def test_long_ids_stay_distinct(desk):
    ids = ["1953472210045678901", "1953472210045678902"]
    desk.load(one_sided(COCOA, *(f"{trade_id} 2025-03-04 A buy 1 800" for trade_id in ids)))
    assert desk.rows("trades", "trade_id") == ids


def test_an_id_that_a_spreadsheet_rounded_is_refused(desk):
    found = fault(desk, FILL.replace("7002", "1.95347E+18"))
    assert (found.row, found.column) == (2, "trade_id")
    workbook, path = openpyxl.Workbook(), desk.folder / "fills.xlsx"
    workbook.active.append(FILL.splitlines()[0].split(","))
    workbook.active.append([COCOA, 1.953472210045679e18, "2025-03-04", "A", "buy", 2, 800])
    workbook.save(path)
    with pytest.raises(InputError, match="row 2, column trade_id"):
        desk.ledger.import_files(path)


def cbr_file(desk, date, nominal, value, encoding="windows-1251"):
    path = desk.file("", ".xml")
    text = (
        f'<?xml version="1.0" encoding="windows-1251"?><ValCurs Date="{date}"><Valute ID="R01820">'
        f"<CharCode>JPY</CharCode><Nominal>{nominal}</Nominal><Name>Японских иен</Name>"
        f"<Value>{value}</Value></Valute></ValCurs>"
    )
    path.write_bytes(text.encode(encoding))
    return path


def yen_rates(desk, *files):
    """The rates at which a future valued in yen clears, from 4 March on."""
    desk.ledger.import_files(*files)
    desk.load(
        listing(X, tick=1, tick_value=1, tick_currency="JPY", rate_source="CBR"),
        trades(X, "2025-03-04 A B 1 100"),
        prices(X, *(f"2025-03-0{4 + day} 100" for day in range(len(files)))),
    )
    desk.clear()
    return desk.rows("prices", "rate")


def test_each_rate_is_divided_by_its_own_days_nominal(desk):
    days = ("04.03.2025", 100, "61,2500"), ("05.03.2025", 10, "6,2"), ("06.03.2025", 1, "0,63")
    assert yen_rates(desk, *(cbr_file(desk, *day) for day in days)) == ["0.6125", "0.62", "0.63"]


@pytest.mark.parametrize("encoding", ["windows-1251", "utf-8", "utf-8-sig"])
def test_the_banks_file_in_any_encoding(desk, encoding):
    assert yen_rates(desk, cbr_file(desk, "04.03.2025", 100, "61,2500", encoding)) == ["0.6125"]


def test_a_week_old_rate_is_refused_by_name_and_day(desk):
    desk.load(
        trades("FO-03.25", "2025-03-11 A B 1 430"),
        prices("FO-03.25", "2025-03-11 431"),
        rates("CBR", "2025-03-04 90"),
    )
    refusal = str(lacking(desk))
    assert all(part in refusal for part in ("CBR USD/RUB", "2025-03-11", "2025-03-04 is stale"))


def test_today_against_tomorrow(desk):
    desk.load(
        one_sided("USDRUB_TOD", "1 2025-03-04 A buy 1 90.00"),
        one_sided("USDRUB_TOM", "2 2025-03-04 A sell 1 90.20"),
    )
    desk.clear()
    assert balances(desk, account="A") == ["A trading RUB -90000.00", "A trading USD 1000.00"]
    desk.clear("2025-03-05")
    assert balances(desk, account="A") == ["A trading RUB 200.00"]


def test_one_page_of_many_gets_a_notice(desk):
    rows = [["RFUD", f"2025-{1 + n // 25:02}-{1 + n % 25:02}", "CCZ5", 800] for n in range(100)]
    page = {
        "history": {"columns": ["BOARDID", "TRADEDATE", "SECID", "SETTLEPRICE"], "data": rows},
        "history.cursor": {"columns": ["INDEX", "TOTAL", "PAGESIZE"], "data": [[0, 240, 100]]},
    }
    (summary,) = desk.ledger.import_files(desk.file(json.dumps(page), ".json")).tables
    assert summary.new == 100
    assert any("240" in notice and "incomplete" in notice for notice in summary.notices)


def test_a_quik_table_of_trades(desk):
    path = desk.file("")
    path.write_text(
        "Номер;Дата торгов;Дата сделки;Время;Код бумаги;Код класса;Операция;Счет;Цена;Кол-во\n"
        "7001;17.03.2025;14.03.2025;20:15:00;CCH5;SPBFUT;Купля;A;800,5;3\n"
        "7002;17.03.2025;17.03.2025;11:00:00;CCH5;SPBFUT;Продажа;A;802;1\n",
        encoding="windows-1251",
    )
    desk.ledger.import_files(path, desk.file(prices(COCOA, "2025-03-17 801")))
    desk.clear()
    assert desk.rows("vm", "date position vm") == ["2025-03-17 2 25.00"]
