"""A file against itself and against the contract's terms. A point of cocoa is worth 10 RUB."""

import datetime as dt
from decimal import Decimal

import pytest

from marginbook import InputError, Trade
from marginbook.importers import limits
from tests.importers.checks.conftest import (
    BUY,
    CASH,
    OF_A,
    PRICE,
    TRADES,
    money,
    position,
    refusal,
    warning,
)
from tests.importers.checks.test_any_column import CONTAINERS

FILLS = f"{TRADES},Fill No\n5001,{BUY},2,800,1\n5001,{BUY},2,800,2"
TWO_PAYMENTS = f"{CASH},Balance\nD1,{OF_A},1000,1000\nR7,{OF_A},-50,950\nR7,{OF_A},-50,900"
LOTS = (
    "date,account,instrument,position,Open Price\n2025-03-14,A,CCH5,1,790\n2025-03-14,A,CCH5,1,795"
)


@pytest.mark.parametrize("container", sorted(CONTAINERS.keys() - {"frame", "JSON Lines"}))
def test_two_fills_with_one_id_are_a_warning_in_any_container(desk, container):
    file = desk.folder / "fills"
    file.write_bytes(CONTAINERS[container]([line.split(",") for line in FILLS.split("\n")]))
    (text,) = desk.ledger.import_files(file).warnings
    assert "column Fill No, value '2'" in text


def test_lost_rows_are_found_across_chunks(desk, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 1)
    assert "row 2 has '1' here" in warning(desk, FILLS)


@pytest.mark.parametrize("blank_lines", [0, 3])
def test_a_lost_row_among_thousands_is_named_by_its_line(desk, blank_lines):
    fills = [f"{number},{BUY},2,800,1" for number in range(1, 3001)]
    lines = [f"{TRADES},Fill No", *fills[:9], *[""] * blank_lines, *fills[9:], f"20,{BUY},2,800,2"]
    text = warning(desk, "\n".join(lines))
    assert f"row {3002 + blank_lines}, column Fill No" in text
    assert f"row {21 + blank_lines} has '1' here" in text


def test_after_init_a_lost_row_is_refused_even_if_its_column_is_harmless(firm):
    assert "only one is booked" in refusal(firm, 'harmless = ["Fill No"]', FILLS)


@pytest.mark.parametrize(("way", "contracts"), [(0, 4), (1, 4), (2, 2)])
def test_each_remedy_for_lost_rows_gives_what_it_says(desk, way, contracts):
    remedy = warning(desk, FILLS, dry_run=True).partition('table = "trades", ')[2].split("; ")[way]
    line = remedy[: max(remedy.rfind('"'), remedy.rfind("}")) + 1]
    desk.load(FILLS, profile=desk.file(f'table = "trades"\n{line}'), strict=True)
    assert position(desk) == contracts


def test_two_payments_under_one_id(desk):
    assert "only one is booked" in warning(desk, TWO_PAYMENTS, dry_run=True)
    desk.load(TWO_PAYMENTS, profile=desk.file('equal_rows = "add"'), strict=True)
    assert money(desk) == ["900.00 RUB"]


def test_an_opening_in_two_lots(desk):
    assert any("only one is booked" in text for text in desk.load(LOTS, dry_run=True).warnings)
    profile = desk.file('table = "opening-positions"\nequal_rows = "add"')
    desk.load(LOTS, profile=profile, strict=True)
    assert position(desk) == 2


@pytest.mark.parametrize(
    "rows",
    [
        f"1,{BUY},2,800,a\n1,{BUY},2,800,a",
        f"1,{BUY},2,800,a\n1,2025-03-14,CCH5,B,Sell,2,800,b",
        f"1,{BUY},2,800,a\n1,2025-03-13,CCH5,A,Buy,2,800,b",
    ],
    ids=["the same row", "its other side", "an id that restarts"],
)
def test_rows_that_lose_nothing_get_no_warning(desk, rows):
    assert not desk.load(f"{TRADES},Note\n{rows}").warnings


ROWS = (
    f"{TRADES},Status\n1,{BUY},2,800,Filled\n2,2025-03-14,CCK5,A,Sell,13,800,Filled\n"
    f"3,{BUY},40,800,Cancelled\n"
)


@pytest.mark.parametrize(
    "totals",
    [
        "Total,,,,,15,,",
        "Total,,,,,-11,,",
        "Total,,,,,55,,",
        "Total for CCK5,,,,,13,,\nTotal for CCH5,,,,,2,,",
        "Total bought,,,,,2,,",
        f"Subtotal,,,,,15,,\n4,{BUY},100,800,Filled\nSubtotal,,,,,100,,\nTotal,,,,,115,,",
    ],
)
def test_a_total_may_be_any_usual_sum(desk, totals):
    assert not desk.load(ROWS + totals).warnings


@pytest.mark.parametrize("totals", ["Total,,,,,7,,", "Total,,,,,2,,", "Итого по CCK5,,,,,14,,"])
def test_a_total_that_is_no_sum_of_its_rows(desk, totals):
    assert "booked come to 15" in warning(desk, ROWS + totals, dry_run=True)
    assert not desk.load(ROWS + totals, profile=desk.file('harmless = ["totals"]')).warnings


def test_a_total_shows_that_two_equal_rows_were_two_trades(desk):
    assert "come to 2" in warning(desk, f"{TRADES}\n1,{BUY},2,800\n1,{BUY},2,800\nTotal,,,,,4,")


@pytest.mark.parametrize(
    ("rows", "is_sound"),
    [
        ([(100, 100), (-30, 70), (5, 75)], True),
        ([(5, 75), (-30, 70), (100, 100)], True),
        ([(100, 100), (-30, ""), (5, 75)], True),
        ([(100, 100), (30, 70), (5, 75)], False),
        ([(100, 100), (5, 75)], False),
    ],
    ids=["down", "up", "now and then", "a lost sign", "a lost row"],
)
def test_a_running_balance(desk, rows, is_sound):
    lines = (f"{n},{OF_A},{amount},{balance}" for n, (amount, balance) in enumerate(rows))
    warnings = desk.load("\n".join([f"{CASH},Balance", *lines])).warnings
    assert any("column Balance" in text for text in warnings) != is_sound


@pytest.mark.parametrize(
    ("title", "right", "wrong"), [("Multiplier", 10, 5000), ("Notional", 16000, 160000)]
)
def test_a_figure_that_contradicts_the_contracts_terms(desk, title, right, wrong):
    text = warning(desk, f"{TRADES},{title}\n1,{BUY},2,800,{right}\n2,{BUY},2,800,{wrong}")
    assert "row 3" in text
    assert "like it" not in text


def test_an_amount_in_roubles_for_a_contract_that_is_ticked_in_dollars(desk):
    """A point of coffee is worth 10 USD, so 2 at 3.8 are 76 USD, and at 90 are 6,840 RUB."""
    desk.load("date,source,pair,rate\n2025-03-13,MOEX,USD/RUB,90")
    rows = (f"{n},2025-03-14,KCJ5,A,Buy,2,3.8,{sum}" for n, sum in enumerate([76, 6900, 68400]))
    assert "row 4" in warning(desk, "\n".join([f"{TRADES},Value", *rows]))


def test_a_listing_whose_multiplier_contradicts_its_tick_value(desk):
    listing = (
        "instrument,last_trading_day,tick,tick_value,multiplier\nES-3.25,2025-03-21,0.25,12.5,"
    )
    assert "makes a tick worth 1.25, not 12.5" in warning(desk, f"{listing}5", dry_run=True)
    assert not desk.load(f"{listing}50").warnings


@pytest.mark.parametrize("price", ["8", "80000", "0", "536.6", "1073.4"])
@pytest.mark.parametrize("price_is_first", [True, False])
def test_a_price_far_from_the_settlement_price_in_any_order(desk, price, price_is_first):
    trades = f"{TRADES}\n1,{BUY},2,536.7\n2,{BUY},2,{price}\n3,{BUY},2,1073.3"
    first, second = (PRICE, trades) if price_is_first else (trades, PRICE)
    desk.load(first, strict=True)
    text = warning(desk, second)
    assert f"row 3, column price, value '{price}': it is more than a third away from 805" in text
    assert "like it" not in text
    assert not desk.load(trades).warnings  # a file that is sent again books nothing


def test_with_no_price_of_its_day_the_last_one_serves_a_single_trade_too(desk, caplog):
    desk.load(PRICE.replace("03-14", "03-11"), f"{TRADES}\n1,{BUY},2,800")
    terms = {"instrument": "CCH5", "account": "A", "side": "buy", "quantity": 1}
    desk.ledger.record_trade(
        Trade(trade_id="2", date=dt.date(2025, 3, 14), price=Decimal(8), **terms)
    )
    assert "the settlement price of COCOA-3.25 on 2025-03-11" in caplog.text


def test_a_price_near_zero_is_not_judged(desk):
    assert not desk.load(PRICE.replace("805", "0.5"), f"{TRADES}\n1,{BUY},2,-3").warnings


REPORT = (
    f"{TRADES},Commission\n1,{BUY},2,800,4\n\n{CASH},Memo\nD,{OF_A},10000,\n"
    f"V,{OF_A},100,Вариационная маржа\nF,{OF_A},-4,Комиссия брокера"
)


def test_cash_rows_that_are_the_vm_and_the_fee(desk):
    text = "".join(desk.load(REPORT, PRICE, dry_run=True).warnings)
    assert "100.00 is also the VM of A" in text
    assert "-4.00 is also the fee of A" in text
    profile = 'table = "cash"\nif = [{ column = "Memo", matches = "маржа|Комиссия", skip = true }]'
    desk.load(REPORT, PRICE, profile=desk.file(profile), strict=True)
    assert money(desk) == ["10096.00 RUB"]


def test_with_no_price_yet_the_vm_is_found_by_clear(desk):
    assert "also the fee" in "".join(desk.load(REPORT).warnings)
    desk.load(PRICE)
    with pytest.raises(InputError, match="also the VM"):
        desk.ledger.clear(strict=True)


def test_vm_that_is_paid_a_day_late_in_two_rows(desk):
    desk.load(f"{TRADES}\n1,{BUY},2,800", PRICE, PRICE.replace("03-14", "03-17"))
    desk.clear("2025-03-14")
    rows = "1,2025-03-17,A,RUB,130,VM 14:00\n2,2025-03-17,A,RUB,-30,VM 19:00"
    assert "100.00 is also the VM of A on 2025-03-14" in warning(desk, f"{CASH},Memo\n{rows}")
    assert any("also the VM" in text for text in desk.clear().warnings)
