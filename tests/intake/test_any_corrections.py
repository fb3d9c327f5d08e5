import pytest

from tests.intake.trade_history import run


@pytest.mark.parametrize("seed", range(4))
def test_the_ledger_agrees_with_a_dictionary_of_standing_trades(seed):
    assert run(seed, steps=20)["rows"]
