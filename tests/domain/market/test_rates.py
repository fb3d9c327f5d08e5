import pytest

from tests.domain.tables import closed, lacking, prices, rates, trades, vm


def gain_a_dollar(desk, code, day, *tables):
    """A's VM is then one dollar, or for corn a thousand, in the settlement currency."""
    bought, settled = {"CO": ("3.8", "3.9"), "FO": ("430", "430.5"), "IA": ("200", "1200")}[
        code[:2]
    ]
    desk.load(trades(code, f"{day} A B 1 {bought}"), prices(code, f"{day} {settled}"), *tables)


@pytest.mark.parametrize(
    ("fixing", "expected"),
    [
        ("90 87 93", "90.00"),
        ("85 87 93", "87.00"),
        ("95 87 93", "93.00"),
        ("95 87 -", "95.00"),
        ("85 - 93", "85.00"),
        ("950 870 930 10", "93.00"),
        ("850 870 930 10", "87.00"),
    ],
)
def test_the_moex_rate_is_held_within_its_band(desk, fixing, expected):
    band = rates("MOEX", f"2025-03-04 {fixing}", more="lower upper nominal")
    gain_a_dollar(desk, "COFFEE-3.25", "2025-03-04", band)
    assert vm(desk) == [expected]


def test_the_moex_rate_has_no_fallback(desk):
    others = rates("MOEX", "2025-03-03 90"), rates("CBR", "2025-03-04 90")
    gain_a_dollar(desk, "COFFEE-3.25", "2025-03-04", *others)
    assert "MOEX USD/RUB rate dated 2025-03-04" in str(lacking(desk))


def test_on_monday_the_cbr_rate_dated_saturday_is_in_force(desk):
    cbr = rates("CBR", "2025-02-28 88", "2025-03-01 89", "2025-03-04 90")
    gain_a_dollar(desk, "FO-03.25", "2025-03-03", cbr)
    assert vm(desk) == ["89.00"]


@pytest.mark.parametrize(
    ("dated", "day"), [("2025-02-28", "2025-03-03"), ("2025-03-03", "2025-03-04")]
)
def test_a_cbr_rate_is_stale_once_the_bank_has_worked_another_day(desk, dated, day):
    gain_a_dollar(desk, "FO-03.25", day, rates("CBR", f"{dated} 88"))
    assert f"the one dated {dated} is stale" in str(lacking(desk))


def test_a_cbr_rate_lasts_through_the_banks_holidays(desk):
    holidays = closed("RUB", "2025-03-03", "2025-03-04")
    gain_a_dollar(desk, "FO-03.25", "2025-03-05", rates("CBR", "2025-03-01 89"), holidays)
    assert vm(desk) == ["89.00"]


def test_the_interbank_rate_beats_the_official_one_and_has_four_places(desk):
    both = rates("NBU_INTERBANK", "2025-03-04 41.51225"), rates("NBU", "2025-03-04 40")
    gain_a_dollar(desk, "IA-4.25", "2025-03-04", *both)
    assert vm(desk) == ["41512.30"]


def test_the_official_rate_is_brought_to_one_dollar_and_then_rounded(desk):
    official = rates("NBU", "2025-03-04 4151.2249 100", more="nominal")
    gain_a_dollar(desk, "IA-4.25", "2025-03-04", official, rates("NBU_INTERBANK", "2025-03-03 40"))
    assert vm(desk) == ["41512.20"]


def test_yesterdays_nbu_rate_does_not_serve(desk):
    gain_a_dollar(desk, "IA-4.25", "2025-03-04", rates("NBU", "2025-03-03 41"))
    assert "USD/UAH rate dated 2025-03-04" in str(lacking(desk))
