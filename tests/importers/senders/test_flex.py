"""Interactive Brokers' Flex XML. The statements are made up. A point of MNQ is worth 2 dollars."""

import pytest

from marginbook import InputError
from tests.desk import PRICES

LISTING = "instrument,last_trading_day,tick,tick_value,currency"
MNQ = {"currency": "USD", "assetCategory": "FUT", "symbol": "MNQH5", "expiry": "20250321"}
MNQ |= {"description": "MNQ 21MAR25"}
CANCELS_1 = {"tradeID": "", "transactionType": "TradeCancel", "buySell": "BUY (Ca.)"}
CANCELS_1 |= {"quantity": -2, "origTradeID": 1, "origTradeDate": "20250303", "notes": "Ca"}


def element(tag, attributes):
    filled = (f'{name}="{value}"' for name, value in attributes.items() if value is not None)
    return f"<{tag} {' '.join(filled)} />"


def trade(number=1, tag="Trade", **others):
    usual = {"tradeID": number, "tradeDate": "20250303", "dateTime": "20250303;093015"}
    usual |= {"buySell": "BUY", "quantity": 2, "tradePrice": 20000, "ibCommission": "-1.24"}
    usual |= {"transactionType": "ExchTrade", "levelOfDetail": "EXECUTION", "strike": ""}
    return element(tag, MNQ | usual | {"conid": 7, "changeInPrice": 0} | others)


def cash(number, kind, amount, **others):
    usual = {"transactionID": number, "type": kind, "amount": amount, "currency": "USD"}
    return element("CashTransaction", usual | {"dateTime": "20250303;202000"} | others)


def position(count, level="SUMMARY"):
    return element("OpenPosition", MNQ | {"position": count, "levelOfDetail": level})


def statement(account="U1", **sections):
    body = "".join(f"<{tag}>{''.join(rows)}</{tag}>" for tag, rows in sections.items())
    return f'<FlexStatement accountId="{account}" toDate="20250303">{body}</FlexStatement>'


def flex(*statements, **sections):
    body = "".join(statements) or statement(**sections)
    return f"<FlexQueryResponse><FlexStatements>{body}</FlexStatements></FlexQueryResponse>"


@pytest.fixture
def firm(desk):
    desk.load(
        f"{LISTING}\nMNQ-3.25,2025-03-21,0.25,0.5,USD\n", f"{PRICES}\n2025-03-03,MNQ-3.25,20010"
    )
    return desk


def notices(summary):
    return "\n".join(notice for table in summary.tables for notice in table.notices)


def test_a_statement_is_booked_once_and_its_positions_agree(firm):
    sale = trade(2, buySell="SELL", quantity=-1, tradePrice="20004.5", taxes="-0.1")
    text = flex(
        Trades=[trade(), sale],
        CashTransactions=[cash(8, "Deposits/Withdrawals", 5000), cash(9, "Other Fees", -10)],
        OpenPositions=[position(1), position(1, "LOT")],
    )
    summary = firm.load(text, strict=True)
    assert "OpenPositions" in notices(summary)
    assert not any(table.ignored_columns for table in summary.tables)
    firm.load(text, strict=True)
    firm.clear()
    assert firm.rows("vm", "account position vm") == ["U1 1 29.00"]  # 2 × (2 × 10 − 5.5)
    money = firm.file("date,account,currency,balance\n2025-03-03,U1,USD,5016.42")  # fees: 12.58
    assert not firm.ledger.reconcile(firm.file(text), money)


def test_lots_with_no_summary_are_added_up(firm):
    firm.load(flex(Trades=[trade()]))
    firm.clear()
    lots = firm.file(flex(OpenPositions=[position(2, "LOT"), position(2, "LOT")]))
    assert [row["statement_position"] for row in firm.ledger.reconcile(lots)] == [4]


def test_a_confirmation_and_a_statement_give_one_trade(firm):
    own = {"price": 20000, "commission": "-1.24", "tradePrice": None, "ibCommission": None}
    firm.load(flex(TradeConfirms=[trade(tag="TradeConfirm", **own)]), strict=True)
    firm.load(flex(Trades=[trade()]), strict=True)
    assert firm.rows("trades", "trade_id quantity price") == ["1 2 20000"]


def test_each_statement_has_its_account_and_may_be_empty(firm):
    empty = statement("U3", Trades=[], CashTransactions=[])
    firm.load(flex(empty), strict=True)
    firm.load(flex(statement(Trades=[trade()]), statement("U2", Trades=[trade(2)]), empty))
    assert firm.rows("trades", "buyer") == ["U1", "U2"]


def test_rows_that_repeat_a_fill_are_left_out(read):
    repeats = [
        trade(tag="Order", levelOfDetail=None),
        trade(levelOfDetail="ORDER"),
        trade(tag="Lot"),
        trade(tag="SymbolSummary", levelOfDetail="SYMBOL_SUMMARY"),
        trade(tag="AssetSummary", levelOfDetail="ASSET_SUMMARY", symbol="", conid=""),
    ]
    reading = read(flex(Trades=[*repeats, trade()]))
    assert (reading.sides, reading.row_numbers, reading.table.skipped) == ([2], [6], 5)
    assert "choose Execution" in read(flex(Trades=repeats[:1])).fault.remedy


def test_a_fee_is_what_is_paid_and_its_rounding_is_told(read):
    fills = [trade(1, ibCommission="-1.245", taxes="-0.3"), trade(2, ibCommission="0.35")]
    reading = read(flex(Trades=[*fills, trade(3, ibCommissionCurrency="EUR")]))
    assert reading.column("fee") == ["1.55", "-0.35", "1.24"]
    assert reading.column("fee_currency") == ["USD", "USD", "EUR"]
    assert "adds 0.005 USD" in reading.table.notices[0]
    mixed = trade(taxes=-1, ibCommissionCurrency="EUR")
    assert read(flex(Trades=[mixed])).fault.column == "taxes"


@pytest.mark.parametrize(
    ("day", "moment"),
    [
        ("20250314", "20250313;193015"),
        ("20250314", "20250313193015"),
        ("2025-03-14", "2025-03-13, 19:30:15"),
        ("03/14/2025", "03/13/2025 193015"),
        ("14/03/25", "13/03/25;19:30:15"),
        ("14-Mar-25", "13-Mar-25 19:30:15"),
    ],
)
def test_the_trade_date_is_the_trading_day_however_it_is_written(read, day, moment):
    (row,) = read(flex(Trades=[trade(tradeDate=day, dateTime=moment, expiry=None)])).rows
    assert (row["date"], row["time"].replace("T", " ")) == ("2025-03-14", "2025-03-13 19:30:15")
    assert row["instrument"].startswith("MNQ-3.25")


@pytest.mark.parametrize(
    ("symbol", "description", "expiry", "listed"),
    [
        ("MNQH5", "MNQ 21MAR25", "20250321", "MNQH5"),
        ("MNQ", "MNQ 21MAR25", "20250321", "MNQ-3.25"),
        ("CLJ5", "CL 20MAR25", "20250320", "CL-4.25"),
        ("CLF0", "CL 19DEC29", "20291219", "CL-1.30"),
        ("FDXS 20250321 M", "DAX 21MAR25", "20250321", "FDXS-3.25"),
        ("FESX MAR 25", "ESTX50 21MAR25", "20250321", "FESX-3.25"),
    ],
)
def test_the_symbol_finds_its_listing(desk, symbol, description, expiry, listed):
    codes = listed, "CL-3.25", "DAX-3.25"
    desk.load(LISTING + "".join(f"\n{code},2025-03-21,1,1,USD" for code in codes))
    desk.load(flex(Trades=[trade(symbol=symbol, description=description, expiry=expiry)]))
    assert desk.rows("trades", "instrument") == [listed]


def test_an_unknown_contract_is_to_be_listed_under_its_full_code(desk):
    (fault,) = desk.refused(flex(Trades=[trade()]))
    assert "/ MNQ-3.25," in fault.remedy


def test_cocoa_in_dollars_is_not_the_built_in_cocoa(desk):
    (fault,) = desk.refused(flex(Trades=[trade(symbol="CCH5")]))
    assert "priced in RUB" in fault.problem


@pytest.mark.parametrize(
    "later",
    [
        [trade(**CANCELS_1), trade(2, quantity=1)],
        [trade(**CANCELS_1), trade(1, quantity=1)],
        [trade(2, quantity=1, transactionType="TradeCorrect", origTradeID=1)],
        [trade(**CANCELS_1), trade(2, quantity=1, notes="Co", origTradeID=1)],
    ],
)
@pytest.mark.parametrize("in_one_file", [True, False])
def test_a_cancelled_or_corrected_trade_does_not_stand(firm, later, in_one_file):
    if not in_one_file:
        firm.load(flex(Trades=[trade()]))
        firm.amend(flex(Trades=later))
    firm.load(flex(Trades=[trade(), *later]), strict=True)
    assert firm.ledger.position("U1", "MNQ-3.25") == 1


def test_a_cancellation_is_never_lost(firm):
    firm.load(flex(Trades=[trade()]))
    with pytest.raises(InputError, match="action = cancel"):
        firm.load(flex(Trades=[trade(), trade(**CANCELS_1)]))
    with pytest.raises(InputError, match="a part of trade 2"):
        firm.load(flex(Trades=[trade(2, quantity=3), trade(**CANCELS_1 | {"origTradeID": 2})]))


def test_an_expiry_is_left_to_clearing_but_an_assignment_is_a_trade(read):
    rows = [
        trade(1, transactionType="BookTrade", notes="C;Ep", ibCommission=0),
        trade(2, transactionType="BookTrade", tradeDate="20250321"),
        trade(3, transactionType="BookTrade", tradeDate="20250321", notes="A"),
    ]
    reading = read(flex(Trades=rows))
    assert reading.column("trade_id") == ["3"]
    assert "fee of 1.24 USD" in reading.warning


def test_a_row_that_is_not_understood_is_refused_until_a_profile_says(read):
    text = flex(Trades=[trade(), trade(2, transactionType="BookTrade")])
    assert "[words.status]" in read(text).fault.remedy
    assert read(text, profile='[words.status]\nBookTrade = "done"').sides == [2, 2]


def test_other_asset_classes_are_counted_and_options_on_futures_warned_of(read):
    rows = [trade(n, assetCategory=name) for n, name in enumerate(["FUT", "STK", "CASH", "STK"])]
    reading = read(flex(Trades=rows))
    assert (reading.sides, reading.warnings) == ([2], ())
    assert "Rows of the asset class STK, which are left out: 2" in reading.table.notices
    assert "'FOP'" in read(flex(Trades=[trade(assetCategory="FOP")])).warning
    assert read(flex(Trades=[trade(assetCategory=None)])).fault.column == "assetCategory"


def test_an_unknown_attribute_is_a_column_like_any_other(read):
    assert read(flex(Trades=[trade(desk="North")])).table.ignored_columns == ["desk"]
    assert read(flex(Trades=[trade(outcome="Cancelled")])).faults


def test_cash_is_taken_from_its_details_with_its_own_sign(read):
    rows = [
        cash(1, "Deposits &amp; Withdrawals", 100, reportDate="20250304"),
        cash(2, "Broker Interest Paid", "-1.5"),
        cash(3, "Commission Adjustments", 2),
        cash(4, "Cash Settling MTM", 40),
        cash("", "Deposits &amp; Withdrawals", 100, levelOfDetail="SUMMARY", accountId="-"),
    ]
    reading = read(flex(CashTransactions=rows))
    assert reading.column("amount") == ["100", "-1.5", "2"]
    assert reading.column("date") == ["2025-03-04", "2025-03-03", "2025-03-03"]
    assert (reading.column("counter_account"), reading.warnings) == ([None, None, "CCP"], ())
    unknown = flex(CashTransactions=[rows[0], cash(5, "Commissions", -2)])
    assert read(unknown).fault.value == "Commissions"


def test_a_transfer_of_futures_is_warned_of(read):
    assert "Transfers" in read(flex(Trades=[], Transfers=[element("Transfer", MNQ)])).warning


def test_a_file_with_nothing_for_the_command_is_refused(read):
    assert "`reconcile`" in read(flex(OpenPositions=[position(1)])).fault.remedy


def test_a_cancellation_takes_the_version_that_it_names(firm):
    first, again = trade(transactionID=10), trade(transactionID=12, tradePrice=20001)
    cancel = trade(**CANCELS_1, transactionID=11, origTransactionID=10)
    firm.load(flex(Trades=[first, again, cancel]))
    assert firm.rows("trades", "trade_id price") == ["1 20001"]


def test_the_services_error_is_quoted(firm):
    answer = "<FlexStatementResponse><ErrorMessage>Try later</ErrorMessage></FlexStatementResponse>"
    assert "Try later" in firm.refused(answer)[0].problem


def test_a_later_file_books_a_trade_anew_before_it_cancels_the_old_one(firm):
    firm.load(flex(Trades=[trade(transactionID=10)]))
    cancel = trade(**CANCELS_1, transactionID=11, origTransactionID=10)
    firm.amend(flex(Trades=[trade(transactionID=12, tradePrice=20001), cancel]))
    assert firm.rows("trades", "trade_id price") == ["1 20001"]
