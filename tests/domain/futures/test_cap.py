import pytest

from tests.domain.tables import lacking, listing, prices, rates, trades, vm

SOY = "SOY-3.25"


def soybeans(desk, *tables, **listed):
    """A cent a bushel is worth 40 roubles."""
    desk.load(
        listing(SOY, "2025-03-04", **listed),
        trades(SOY, "2025-03-03 A B 3 1000"),
        rates("MOEX", "2025-03-03 80", "2025-03-04 80"),
        *tables,
    )


@pytest.mark.parametrize(
    ("final", "expected"), [(1010, "1200.00"), (1100, "1500.00"), (900, "-1500.00")]
)
def test_each_contract_is_capped_at_the_margin_set_before_the_day(desk, final, expected):
    soybeans(desk, prices(SOY, "2025-03-03 1000 500", f"2025-03-04 {final} 100"))
    assert vm(desk) == ["0.00", expected]


def test_only_the_execution_day_is_capped(desk):
    soybeans(desk, prices(SOY, "2025-03-03 1100", "2025-03-04 1200"), initial_margin=500)
    assert vm(desk) == ["12000.00", "1500.00"]


def test_each_trade_of_the_execution_day_is_capped_by_itself(desk):
    today = trades(SOY, "2025-03-04 C D 1 1000", "2025-03-04 D C 1 1095", first=2)
    soybeans(desk, today, prices(SOY, "2025-03-03 1000 500", "2025-03-04 1100"))
    assert vm(desk, account="C") == ["300.00"]  # 500 of 4000, less 200


def test_with_no_earlier_margin_the_day_does_not_clear(desk):
    soybeans(desk, prices(SOY, "2025-03-03 1000", "2025-03-04 1100 500"))
    assert "initial margin of SOY-3.25 set before 2025-03-04" in str(lacking(desk))


def test_fuel_oil_is_capped_on_the_day_after_its_last_trading_day(desk):
    desk.load(
        trades("FO-03.25", "2025-03-14 A B 1 400"),
        prices("FO-03.25", "2025-03-13 400 700", "2025-03-14 430", "2025-03-17 400"),
        rates("CBR", "2025-03-14 90", "2025-03-15 90"),
    )
    assert vm(desk) == ["5400.00", "-700.00"]


def test_cocoa_has_no_cap(desk):
    desk.load(
        trades("COCOA-3.25", "2025-03-25 A B 1 800"),
        prices("COCOA-3.25", "2025-03-24 800 100", "2025-03-25 900"),
    )
    assert vm(desk) == ["1000.00"]
