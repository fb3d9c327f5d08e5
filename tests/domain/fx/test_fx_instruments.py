from collections import Counter
from decimal import Decimal

import pytest

from tests.domain.fx.fx_list import TERMS
from tests.domain.tables import fault, rates, row, table, trades

# No currency of the list has a holiday from this Tuesday to Friday.
DAYS = ["2024-12-03", "2024-12-04", "2024-12-05", "2024-12-06"]
MODES = [(code, mode, terms) for code in TERMS for mode, terms in TERMS[code].items()]
COLUMNS = "trade_id instrument mode quantity price base_rate"
PARTIES = {"date": DAYS[0], "buyer": "A", "seller": "B"}


def test_the_report_lists_every_instrument_and_mode(desk):
    desk.load(trades("USDRUB_TOM", f"{DAYS[0]} A B 1 90"))
    kinds = Counter(next(iter(modes.values())).kind for modes in TERMS.values())
    assert kinds == {"spot": 51, "fix": 2, "wap": 1, "swap": 32}
    columns = (
        "instrument mode kind lot_currency counter_currency lot tick quote_unit days far_days "
        "base_precision final_precision"
    )
    assert sorted(desk.rows("instruments", columns)) == sorted(
        " ".join([code, mode, *("-" if cell in (None, "") else str(cell) for cell in terms)])
        for code, mode, terms in MODES
    )


def test_every_instrument_trades_in_each_of_its_modes(desk):
    rows, expected = [], Counter()
    for code, mode, terms in MODES:
        trade_id, tick = f"{code}.{mode}", Decimal(terms.tick or 0)
        if terms.kind == "swap":
            rows.append(f"{trade_id} {code} {mode} 30000 {tick:f} 50")
            legs = [(terms.days, -1, Decimal(50)), (terms.days + terms.far_days, 1, 50 + tick)]
        else:
            rows.append(f"{trade_id} {code} {mode} 30000 {50 + tick if tick else '-'}")
            legs = [(terms.days, 1, 50 + tick)]
        for days, sign, rate in legs:
            bought = sign * 30000 * terms.lot
            paid = bought * rate / terms.quote_unit
            assert paid == round(paid, 2)  # the quantity leaves nothing to round
            for account, side in ("A", 1), ("B", -1):
                leg = f"{trade_id} {account} {DAYS[days]}"
                expected[f"{leg} {terms.lot_currency} {side * bought}.00"] += 1
                expected[f"{leg} {terms.counter_currency} {-side * paid:.2f}"] += 1
    desk.load(
        table(COLUMNS, *rows, **PARTIES),
        table(
            "source pair",
            "MOEX_FIX USD/RUB",
            "MOEX_FIX EUR/RUB",
            "MOEX_WAP USD/RUB",
            date=DAYS[0],
            rate=50,
        ),
    )
    desk.clear()
    assert (
        Counter(desk.rows("obligations", "trade_id account value_date currency amount")) == expected
    )


@pytest.mark.parametrize("mode", ["book", "negotiated", "auction", "wap"])
def test_every_instrument_refuses_other_modes_and_half_a_tick(desk, mode):
    rows, expected = [], []
    for code, modes in TERMS.items():
        if mode not in modes:
            rows.append(f"1 {code} {mode} 1 50")
            expected.append("mode")
        elif tick := modes[mode].tick:
            base_rate = "50" if modes[mode].kind == "swap" else ""
            rows.append(f"1 {code} {mode} 1 {50 + Decimal(tick) / 2} {base_rate}")
            expected.append("price")
    assert [f.column for f in desk.refused(table(COLUMNS, *rows, **PARTIES))] == expected


@pytest.mark.parametrize(
    ("written", "code"),
    [("GBPUSD_TOМ", "GBPUSD_TOM"), ("USD000UTSTOM", "USDRUB_TOM"), ("CNY000000TOD", "CNYRUB_TOD")],
)
def test_the_lists_cyrillic_letter_and_moexs_own_ids_are_read(desk, written, code):
    desk.load(trades(written, f"{DAYS[0]} A B 1 12"))
    assert desk.rows("trades", "instrument") == [code]


def test_a_user_adds_an_instrument_and_an_alias(desk):
    terms = {"kind": "spot", "lot_currency": "AMD", "counter_currency": "RUB", "quote_unit": 100}
    modes = table(
        "mode lot tick",
        "book 100000 0.0025",
        "negotiated 1 0.0001",
        instrument="AMDRUB_TOM",
        days=1,
        **terms,
    )
    desk.load(
        trades(
            "DRAM", f"{DAYS[0]} A B 2 22.5025", f"{DAYS[0]} A B 50 22.5001 negotiated", more="mode"
        ),
        row(alias="DRAM", instrument="AMDRUB_TOM"),
        modes,
    )
    desk.clear()
    assert desk.rows("obligations", "instrument value_date currency amount", account="A") == [
        "AMDRUB_TOM 2024-12-04 AMD 200000.00",
        "AMDRUB_TOM 2024-12-04 RUB -45005.00",
        "AMDRUB_TOM 2024-12-04 AMD 50.00",
        "AMDRUB_TOM 2024-12-04 RUB -11.25",
    ]
    assert desk.rows("instruments", "mode", instrument="AMDRUB_TOM") == ["book", "negotiated"]


def test_an_added_fix_instrument_takes_its_own_pairs_fixing(desk):
    terms = {"lot_currency": "JPY", "counter_currency": "RUB", "lot": 1000, "quote_unit": 100}
    desk.load(
        row(instrument="JPYRUBFIX0", kind="fix", mode="book", days=1, **terms),
        trades("JPYRUBFIX0", f"{DAYS[0]} A B 1"),
        rates("MOEX_FIX", f"{DAYS[0]} 61.25 100", more="nominal", pair="JPY/RUB"),
    )
    desk.clear()
    assert desk.rows("obligations", "amount", account="A") == ["1000.00", "-612.50"]


def test_an_added_swap_needs_its_far_leg(desk):
    terms = {"lot_currency": "AMD", "counter_currency": "RUB", "lot": 1, "tick": "0.01", "days": 0}
    swap = row(instrument="AMD_TODTOM", kind="swap", mode="book", **terms)
    assert fault(desk, swap).column == "far_days"


def test_an_alias_must_name_a_known_instrument(desk):
    assert fault(desk, row(alias="DRAM", instrument="AMDRUB_TOM")).column == "instrument"


def test_a_corrected_lot_restates_obligations_that_net_to_nothing(desk):
    terms = {"kind": "spot", "mode": "negotiated", "tick": "0.01", "days": 1}
    terms |= {"instrument": "AMDRUB_TOM", "lot_currency": "AMD", "counter_currency": "RUB"}
    deals = trades("AMDRUB_TOM", f"{DAYS[0]} A B 1 2", f"{DAYS[0]} B A 1 2")
    desk.load(row(lot=1, **terms), deals)
    desk.clear()
    desk.amend(row(lot=10, **terms))
    desk.clear()
    assert desk.rows("obligations", "amount", account="A") == ["10.00", "-20.00", "-10.00", "20.00"]


def test_a_users_row_replaces_a_built_in_instruments_terms(desk):
    terms = {"kind": "spot", "mode": "book", "lot_currency": "USD", "counter_currency": "RUB"}
    terms |= {"instrument": "USDRUB_TOM", "lot": 1000, "days": 1}
    desk.load(row(tick="0.0005", **terms), trades("USDRUB_TOM", f"{DAYS[0]} A B 1 90.0005"))
    desk.clear()
    assert desk.rows("obligations", "amount", account="A") == ["-90000.50", "1000.00"]
    assert "--amend" in fault(desk, row(tick="0.0001", **terms)).remedy
