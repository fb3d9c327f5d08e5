"""Realised and open results. A point of cocoa is worth 10 RUB."""

import datetime as dt

from tests.desk import PRICES, TRADES

CODE = "COCOA-5.25"
ONE_SIDED = "trade_id,date,time,instrument,account,side,quantity,price,fee,fee_currency"
TRANSFERS = "transfer_id,date,instrument,from_account,to_account,quantity,price"
PART = "date trade_id opened quantity realised fees"
LOT = "account opened quantity unrealised open_price"


def prices(*figures):
    """From Monday 3 March on."""
    return PRICES + "".join(f"\n2025-03-{n:02},{CODE},{p}" for n, p in enumerate(figures, 3))


def trades(*rows):
    """Each is "day time side quantity price fee [currency]" of A, and its id is its place."""
    lines = [ONE_SIDED]
    for number, row in enumerate(rows, 1):
        day, time, side, quantity, price, fee, *currency = row.split()
        cells = f"{CODE},A,{side},{quantity},{price},{fee},{''.join(currency)}"
        lines.append(f"{number},2025-03-0{day},{time},{cells}")
    return "\n".join(lines)


def test_the_oldest_lot_closes_first_and_a_flip_keeps_its_share_of_the_fee(desk):
    desk.load(
        trades(
            "3 12:00 buy 2 802 0.50",
            "3 11:00 buy 3 800 1.00",
            "4 11:00 sell 1 810 0.10",
            "5 11:00 sell 6 805 1.00",
        ),
        prices(801, 812, 804),
    )
    desk.clear()
    assert desk.rows("pnl", PART) == [
        "2025-03-04 3 2025-03-03 1 100.00 0.43",  # 1.00 / 3 + 0.10
        "2025-03-05 4 2025-03-03 2 100.00 1.00",  # 0.67 + 1.00 × 2 / 6
        "2025-03-05 4 2025-03-03 2 60.00 0.84",  # 0.50 + 0.67 × 2 / 4
    ]
    assert desk.rows("lots", f"{LOT} fees") == ["A 2025-03-05 -2 20.00 805 0.33"]
    assert desk.rows("lots", LOT, end="2025-03-04") == [
        "A 2025-03-03 2 240.00 800",
        "A 2025-03-03 2 200.00 802",
    ]
    assert desk.rows("pnl", "realised", start="2025-03-05") == ["100.00", "60.00"]
    assert desk.rows("pnl", "realised", end="2025-03-04") == ["100.00"]
    assert desk.rows("pnl", "realised", instrument="COFFEE-4.25") == []


def test_an_account_on_both_sides_buys_first(desk):
    rows = f"1,2025-03-03,{CODE},A,B,1,800", f"2,2025-03-04,{CODE},A,A,2,810"
    desk.load("\n".join([TRADES, *rows]), prices(801, 812))
    desk.clear()
    assert desk.rows("pnl", "opened quantity realised") == [
        "2025-03-03 1 100.00",
        "2025-03-04 1 0.00",
    ]
    assert desk.rows("lots", LOT, account="A") == ["A 2025-03-04 1 20.00 810"]


def test_commission_is_a_fee_and_another_currency_is_never_added(desk):
    desk.load(
        "account,type,tariff,commission_to\nA,client,flat,INCOME\nINCOME,internal,,",
        "tariff,product,per_contract\nflat,*,1.5",
        trades("3 11:00 buy 2 800 0.05 USD", "4 11:00 sell 1 810 -0.20"),
        prices(801, 812),
    )
    desk.clear()
    assert desk.rows("pnl", "fees currency other_fees") == ["2.80 RUB 0.03 USD"]
    assert desk.rows("lots", "fees currency other_fees") == ["1.50 RUB 0.02 USD"]


def test_openings_and_transfers_take_their_places_in_the_day(desk):
    desk.load(
        f"date,account,instrument,position\n2025-03-03,A,{CODE},2",
        f"{TRANSFERS}\nT1,2025-03-05,{CODE},A,C,2,806.05\nT2,2025-03-05,{CODE},A,B,1,",
        trades("5 11:00 buy 1 803 0"),
        prices(800, 812, 804),
    )
    desk.clear()
    assert desk.rows("pnl", "trade_id opened realised open_price close_price") == [
        "T2 2025-03-03 120.00 800 812",
        "T1 2025-03-03 60.50 800 806.05",
        "T1 2025-03-05 30.50 803 806.05",
    ]
    lots = ["B 2025-03-05 1 -80.00 812", "C 2025-03-05 2 -41.00 806.05"]
    assert desk.rows("lots", LOT) == lots
    assert desk.rows("lots", LOT, account="C") == lots[1:]


def test_a_result_is_the_vm_even_where_the_prices_say_otherwise(desk):
    desk.load(
        "instrument,last_trading_day,tick,tick_value\nOIL,2025-03-05,1,1",
        f"{TRADES}\n1,2025-03-03,OIL,A,B,1,100",
        f"{PRICES},tick_value\n2025-03-03,OIL,110,1\n2025-03-04,OIL,101,2\n2025-03-05,OIL,102,2",
    )
    desk.clear()
    assert desk.rows("pnl", f"account {PART} close_price") == [  # 10 × 1 − 9 × 2 + 1 × 2
        "A 2025-03-05 - 2025-03-03 1 -6.00 0.00 102",
        "B 2025-03-05 - 2025-03-03 -1 6.00 0.00 102",
    ]
    assert desk.rows("lots", LOT) == []


def test_a_dividend_goes_to_the_lot_that_was_carried_into_its_day(desk):
    desk.load(
        "instrument,formula,tick,tick_value\nINDEXF,perpetual,1,1",
        f"{TRADES}\n1,2025-03-03,INDEXF,A,B,1,100\n2,2025-03-04,INDEXF,C,A,1,100",
        f"{PRICES},funding,dividend\n2025-03-03,INDEXF,100,0.5,\n2025-03-04,INDEXF,100,0.25,3",
    )
    desk.clear()
    assert desk.rows("pnl", "account realised") == ["A 2.50"]
    assert desk.rows("lots", "account unrealised") == ["B -2.25", "C -0.25"]


def test_results_follow_the_seals_in_force(desk):
    desk.load(trades("3 11:00 buy 1 800 0", "4 11:00 sell 1 810 0"), prices(801, 812))
    desk.clear()
    before = desk.ledger.status().position
    desk.amend(trades("3 11:00 buy 1 790 0"))
    assert desk.rows("pnl", "realised") == ["100.00"]
    desk.clear()
    assert desk.rows("pnl", "realised") == ["200.00"]
    assert desk.rows("pnl", "realised", known_at=before) == ["100.00"]
    desk.ledger.reopen(dt.date(2025, 3, 4), reason="too early")
    assert desk.rows("pnl", "realised") == []
    assert desk.rows("lots", LOT) == ["A 2025-03-03 1 110.00 790"]


def test_what_is_left_of_a_fee_depends_on_each_older_lot_that_its_trade_closed(desk):
    buys = (f"3 1{hour}:00 buy 1 800 0" for hour in range(3))
    desk.load(trades(*buys, "4 11:00 sell 6 800 0.01"), prices(800, 800))
    desk.clear()
    # 0.01 / 6, / 5 and / 4 all round to nothing. One part of 3 would have taken it all.
    assert desk.rows("lots", "quantity fees") == ["-3 0.01"]
