import pytest

from marginbook import InputError
from tests.domain.tables import closed, final_price, lacking, prices, rates, references, trades, vm

SUGAR = """
[[product]]
code = "SUGAR"
short_code = "SU"
name = "Sugar"
tick = "0.01"
tick_value = "0.5"
"""


def define(desk, *lines, **options):
    return desk.ledger.import_files(desk.file(SUGAR + "\n".join(lines), ".toml"), **options)


def test_a_product_brings_its_codes_dates_rate_final_price_and_cap(desk):
    define(
        desk,
        'tick_currency = "EUR"\nrate_source = "CBR"\ntwo_digit_month = true',
        'expiry = "before-date"\nexpiry_days = 5\nexecution_lag = 1',
        'final_price = "reference"\nreference_divisor = 10\ncapped = true',
    )
    desk.load(
        trades("SUH5", "2025-03-04 A B 2 20"),
        prices("SUGAR-3.25", "2025-03-04 20.02 700"),
        references("SUGAR-3.25", "2025-03-05 215"),
        rates("CBR", "2025-03-04 95", "2025-03-05 96", pair="EUR/RUB"),
    )
    assert vm(desk, "2025-03-05") == ["190.00", "1400.00"]
    columns = "instrument last_trading_day execution_day final_price"
    assert desk.rows("contracts", columns) == ["SUGAR-03.25 2025-03-04 2025-03-05 21.5"]
    assert desk.ledger.verify().problem is None


def test_a_product_may_have_a_calendar_of_its_own(desk):
    desk.load(closed("ICE", "2025-03-03"))
    define(desk, 'calendar = "ICE"\nexpiry = "first-trading-day"')
    desk.load(trades("SUH5", "2025-03-04 A B 1 20"), prices("SUH5", "2025-03-04 21"))
    assert final_price(desk, "2025-03-04") == "21"


def test_changed_terms_are_an_amendment_and_restate_the_days(desk):
    define(desk, 'expiry = "first-thursday"')
    desk.load(trades("SUH5", "2025-03-03 A B 1 20"), prices("SUH5", "2025-03-03 21"))
    assert vm(desk) == ["50.00"]
    changed = desk.file(SUGAR.replace("0.5", "0.6") + 'expiry = "first-thursday"', ".toml")
    with pytest.raises(InputError, match="--amend"):
        desk.ledger.import_files(changed)
    desk.ledger.import_files(changed, amend=True, reason="a mistyped tick value")
    assert vm(desk) == ["60.00"]


@pytest.mark.parametrize(
    ("line", "column"),
    [
        ('expiry = "before-last-days"', "expiry_days"),
        ('expiry = "third-friday"', "expiry"),
        ('formula = "average"', "formula"),
        ('calendar = "MOXE"', "calendar"),
        ('reference_calendar = "CBOT"', "reference_days_from_end"),
        ('reference_currency = "USD"\ncurrency = "UAH"', "reference_currency"),
    ],
)
def test_terms_that_cannot_work_are_refused_by_key(desk, line, column):
    with pytest.raises(InputError) as refusal:
        define(desk, line)
    assert [fault.column for fault in refusal.value.faults] == [column]


def test_a_reference_recorded_under_other_terms_does_not_give_the_new_final_price(desk):
    rule = 'expiry = "first-thursday"'
    define(desk, rule, 'final_price = "reference"')
    desk.load(trades("SUH5", "2025-03-06 A B 1 20"), references("SUH5", "2025-03-06 21"))
    define(desk, rule, 'final_price = "high-low-mean"', amend=True, reason="the wrong rule")
    assert "<high>" in str(lacking(desk))
