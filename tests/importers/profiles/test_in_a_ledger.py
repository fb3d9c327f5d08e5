"""Senders' files through to positions. CCH5 is COCOA-3.25, whose point is worth 10 RUB."""

from decimal import Decimal

import pytest

from marginbook import InputError, Ledger
from tests.importers.conftest import cash, trades

F04 = """id_deal;isin;price;vol;kod_sell;kod_buy;date;time;type_buy;fee_buy;fee_sell;\
date_clr;signs_buy;signs_sell
1;COCOA-3.25;890.00000;5;;AB01001;2025/03/13;20:15:00;0;2.50;0.00;14.03.2025;0;0
2;COCOA-3.25;892.00000;2;AB01001;AB01002;2025/03/14;11:00:00;0;1.00;1.00;14.03.2025;8;8
3;COCOA-3.25;894.00000;3;AB01001;;2025/03/14;18:50:00;0;0.00;0.00;14.03.2025;0;0x80
4;COCOA-3.25;894.00000;2;AB01002;;2025/03/14;18:50:00;0;0.00;0.00;14.03.2025;;1073741824
"""
F07 = """date;contract;execution;low;high;settl;fee;tick_price;tick;limit;deposit;l_tradeday
2025/03/14;COCOA-3.25;2025/03/25;880;899;894.00000;1.5;1.00000;0.10000;60;700.00;25.03.2025
2025/03/14;RTS-3.25;2025/03/20;1;2;114000.00000;9;17.10000;10.00000;9000;25000.00;20.03.2025
2025/03/14;USDRUBF;2100/01/01;1;2;85.50000;1;10.00000;0.01000;7;12000.00;01.01.2100
"""
# The first account has 5 × 40 − 2 × 20 of VM, and the second 2 × 20.
FPOS = """date;kod;account;isin;pos_beg;pos_end;var_marg_p;var_marg_d;sbor
2025/03/14;AB01001;CL;COCOA-3.25;0;3;0.00;160.00;3.50
2025/03/14;AB01002;CL;COCOA-3.25;0;2;15.00;25.00;1.00
2025/03/14;AB01000;BF;COCOA-3.25;0;5;0.00;200.00;4.50
"""
MON = """date;kod;account;type;go;amount_end;amount_end_mtm
2025/03/14;AB01001;CL;MN;2100.00;0.00;156.50
2025/03/14;AB01001;CL;PL;0.00;0.00;0.00
2025/03/14;AB01002;CL;MN;1400.00;0.00;39.00
2025/03/14;AB00000;RF;MN;3500.00;0.00;195.50
"""


@pytest.fixture
def book(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        yield ledger


@pytest.fixture
def folder(tmp_path):
    def folder(name="in", /, **files):
        (path := tmp_path / name).mkdir()
        for file, text in files.items():
            (path / file).write_text(text, encoding="utf-8")
        return path

    return folder


def test_the_exchanges_clearing_reports_need_no_option(book, folder):
    summary = book.import_files(folder(f04=F04, f07=F07))
    assert [(table.table, table.new, table.skipped) for table in summary.tables] == [
        ("trades", 2, 2),
        ("prices", 2, 1),
        ("contracts", 2, 1),
    ]
    book.clear()
    assert [book.position(account, "CCH5") for account in ("AB01001", "AB01002")] == [3, 2]
    assert not book.reconcile(folder("statements", fpos=FPOS, mon=MON))
    assert len(book.reconcile(folder("wrong", fpos=FPOS.replace("25.00", "25.01")))) == 1


def test_the_evening_indicative_rate_is_the_fixing(read):
    text = "#,moment,value\n1,12/03/2021 18:44,73.6\n2,12/03/2021 13:45,73.7\n"
    assert "--profile moex-indicative" in read(text).fault.remedy
    assert "--set pair=" in read(text, profile="moex-indicative").fault.remedy
    assert read(text, profile="moex-indicative", set={"pair": "USDRUB"}).rows == [
        {"date": "2021-12-03", "rate": "73.6", "source": "MOEX", "pair": "USD/RUB"}
    ]


def test_quiks_formal_titles(read):
    text = "TRADENUM;TRADEDATE;TRADETIME;SECCODE;BUYSELL;ACCOUNT;PRICE;QTY\n"
    reading = read(f"{text}7;03/04/2025;143005;CCH5;S;F01;891,9;2")
    assert (reading.sides, reading.column("date"), reading.table.profile) == (
        [-2],
        ["2025-04-03"],
        "quik",
    )


def test_a_brokers_words_reach_the_book(book, folder):
    files = folder(
        trades=trades(account=None, quantity=[2, 5], Статус=["Исполнена", "Отменена"]),
        cash=cash(account=None, amount=["100 000", "30 000"], Операция=["Зачисление", "Списание"]),
        prices="date,instrument,settlement_price,initial_margin\n2025-03-14,CCH5,891.9,0",
    )
    book.import_files(files, set={"account": "A"})
    book.clear()
    assert book.position("A", "CCH5") == 2
    balances = [row["balance"] for row in book.report("balances", account="A")]
    assert sum(map(Decimal, balances)) == 70_000


def test_a_currency_sign_must_be_the_contracts(book, folder):
    book.import_files(folder(coffee=trades(instrument=["COFFEE-5.25"], price=["$3.84"])))
    with pytest.raises(InputError, match="USD"):
        book.import_files(folder("cocoa", cocoa=trades(price=["$891.9"])))


def test_a_profile_may_lie_beside_its_files(book, folder):
    files = folder(trades=trades(account=None), mine='[set]\naccount = "A"')
    with pytest.raises(InputError, match="mine: it is a profile"):
        book.import_files(files, set={"account": "A"})
    assert book.import_files(files, profile=files / "mine").new == 1


def test_an_option_that_serves_no_table_is_a_warning(book, folder):
    summary = book.import_files(folder(trades=trades()), profile="moex-f07", set={"pair": "USDRUB"})
    assert [warning.partition(":")[0] for warning in summary.warnings] == ["moex-f07", "--set pair"]


def test_a_row_that_is_cancelled_a_day_later_is_a_warning(book, folder):
    book.import_files(folder("first", trades=trades(), cash=cash(amount=[100])))
    later = {"Status": ["Cancelled"], "date": ["2025-03-17"]}
    summary = book.import_files(folder("second", trades=trades(**later), cash=cash(**later)))
    assert ["stands on 2025-03-14" in warning for warning in summary.warnings] == [True] * 2


def test_a_row_that_stands_is_not_skipped_as_cancelled(book, folder):
    def day(name, status):
        return folder(name, trades=trades(Status=[status]), cash=cash(Status=[status]))

    book.import_files(day("first", "Done"))
    with pytest.raises(InputError, match="one with its id is booked") as refusal:
        book.import_files(cancelled := day("second", "Cancelled"))
    assert [fault.file for fault in refusal.value.faults] == ["cash", "trades"]
    remedy = folder(trades=trades(action=["cancel"]), cash=cash(action=["cancel"]))
    book.import_files(remedy, amend=True, reason="cancelled by the broker")
    assert book.import_files(cancelled).new == 0


def test_a_row_that_is_cancelled_and_booked_anew_stands(book, folder):
    text = trades(trade_id=[7, 7], quantity=[2, 5], Status=["Filled", "Cancelled"])
    book.import_files(folder(trades=text))
    assert book.position("A", "CCH5") == 2
