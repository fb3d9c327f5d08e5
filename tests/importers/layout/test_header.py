import pytest

from marginbook.domain import facts
from marginbook.domain.facts.columns import columns_of
from marginbook.importers.fields import KINDS
from tests.importers.conftest import PLAIN_TRADE, TRADE, TRADES


@pytest.mark.parametrize("kind", [kind for kind in KINDS.values() if kind is not facts.BalanceLine])
def test_each_kind_is_known_by_its_columns(read, kind):
    table = read(",".join({*columns_of(kind), "action"})).table
    assert (table.kind, table.ignored_columns) == (kind, [])


@pytest.mark.parametrize(
    ("titles", "kind"),
    [
        ("date,instrument,settlement_price,high,low", "prices"),
        ("date,instrument,initial_margin", "prices"),
        ("date,instrument,high,low", "references"),
        ("date,instrument,decision,settlement_price", "decisions"),
        ("instrument,last_trading_day,initial_margin", "contracts"),
        ("instrument,account,place,quantity", "nominations"),
        ("trade_id,time,instrument,account,side,quantity,price,currency,amount", "trades"),
        ("trade_id,date,instrument,action", "trades"),
        ("TRADEDATE;SECID;SETTLEPRICE", "prices"),
    ],
)
def test_kinds_that_share_columns_are_told_apart(read, titles, kind):
    assert kind == read(titles).table.kind.TABLE


@pytest.mark.parametrize(
    "titles",
    [
        "Trade ID, DATE ,Instrument,Buyer,Seller,Qty,PRICE",
        'Номер сделки,Дата,Инструмент,Покупатель,Продавец,Кол-во,"Цена, руб."',
        "Номер угоди,Дата торгів,Інструмент,Покупець,Продавець,Кількість,Ціна",
    ],
)
def test_titles_in_other_spellings(read, titles):
    assert read(f"{titles}\n{TRADE}").rows == [PLAIN_TRADE]


@pytest.mark.parametrize("column", TRADES.split(","))
def test_a_missing_column_is_named(read, column):
    cells = {name: cell for name, cell in PLAIN_TRADE.items() if name != column}
    problem = read(f"{','.join(cells)}\n{','.join(cells.values())}").fault.problem
    assert problem.startswith("it looks like a trades table")
    assert column in problem


def test_a_short_header_is_refused_by_what_it_lacks(read):
    assert read("calendar,date\nMOEX,2025-03-14").fault.column == "open"


def test_only_cancellations_do_without_quantity(read):
    text = "trade_id,date,instrument,action\n1,2025-03-14,CCH5,Cancel\n"
    assert read(text).column("action") == ["cancel"]
    fault = read(f"{text}2,2025-03-14,CCH5,\n").fault
    assert fault.row == 3
    assert "quantity" in fault.problem


def test_fix_deals_do_without_price(read):
    text = "trade_id,date,instrument,account,side,quantity\n1,2025-03-14,USDRUB_FIX0,A,buy,1"
    assert read(text).column("quantity") == ["1"]


def test_a_title_twice_is_refused(read):
    fault = read(f"{TRADES},Price\n{TRADE},1").fault
    assert (fault.row, fault.column, fault.problem) == (1, "price", "two columns have this title")


def test_unknown_columns_are_listed(read):
    reading = read(f"{TRADES},Desk,Trader\n{TRADE},1,Ivanova")
    assert reading.rows == [PLAIN_TRADE]
    assert reading.table.ignored_columns == ["Desk", "Trader"]


def test_a_quik_trade_table(read):
    reading = read(
        "Номер;Дата торгов;Дата сделки;Время;Код бумаги;Код класса;Операция;Счёт;Код клиента;"
        "Цена;Кол-во\r\n"
        "1 953 472 210 045 678 901;17.03.2025;14.03.2025;20:15:00;CCH5;SPBFUT;Купля;F01;77;"
        "1 091,9;2\r\n"
        "8;17.03.2025;17.03.2025;9:05:00;USD000UTSTOM;CNGD;Продажа;F01;77;85,5;1\r\n".encode(
            "cp1251"
        )
    )
    assert reading.rows[0] == {
        "trade_id": "1953472210045678901",
        "date": "2025-03-17",
        "time": "2025-03-14T20:15:00",
        "instrument": "CCH5",
        "side": "buy",
        "account": "F01",
        "price": "1091.9",
        "quantity": "2",
    }
    assert reading.column("time")[1] == "2025-03-17T09:05:00"
    assert reading.column("mode") == [None, "negotiated"]
    assert reading.table.notices == [
        "account is taken from 'Счёт', not from 'Код клиента'",
        "The column 'Код клиента' is not read. It holds '77'",
    ]


def test_a_calendar_day_with_a_time_is_not_the_trading_day(read):
    titles = "Номер;Дата сделки;Время;Код бумаги;Операция;Счет;Цена;Кол-во"
    reading = read(f"{titles}\n1;15.03.2024;20:15;CCH4;Купля;A;5;1")
    assert (reading.column("date"), reading.column("time")) == ([None], ["2024-03-15T20:15"])


@pytest.mark.parametrize(
    ("titles", "imported", "reconciled"),
    [
        ("instrument,position", "opening-positions", "statement"),
        ("currency,balance", "opening-balances", "statement balances"),
        ("instrument,position,vm", "statement", "statement"),
        ("instrument,position,Daily P&L", "statement", "statement"),
        ("instrument,fee", "statement", "statement"),
        ("currency,balance,margin", "statement balances", "statement balances"),
        ("currency,required_margin", "margins", "margins"),
    ],
)
def test_openings_are_told_from_statements(read, titles, imported, reconciled):
    text = f"date,account,{titles}"
    assert imported == read(text).table.kind.TABLE
    assert reconciled == read(text, reconciling=True).table.kind.TABLE


def test_a_statement_of_positions_and_money_gives_two_tables(read):
    text = "date,account,instrument,position,currency,balance\n2025-03-14,A,CCH5,2,RUB,5"
    first, second = read(text, reconciling=True).rows
    assert (first["position"], second["balance"]) == ("2", "5")


def test_what_only_looks_like_an_opening_is_questioned(read):
    start = "date,account,instrument,position"
    assert "may be a statement" in read(f"{start},Close\n2025-03-14,A,CCH5,2,5").warning
    assert "is negative" in read(f"{start},L/S\n2025-03-14,A,CCH5,2,Short").fault.problem
    balances = "date,account,currency,balance,register\n2025-03-14,A,RUB,5,trading"
    assert "report opening-balances" in read(balances).fault.remedy


@pytest.mark.parametrize("titles", ["instrument,qty,price,commission", "currency,amount,balance"])
def test_movements_that_lack_an_id_are_no_statement(read, titles):
    assert read(f"date,account,{titles}").fault.column in ("trade_id", "transfer_id")
