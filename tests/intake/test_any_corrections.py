import pytest

from tests.intake.trade_history import run


@pytest.mark.parametrize("seed", range(4))
def test_the_ledger_agrees_with_a_dictionary_of_standing_trades(seed):
    assert run(seed, steps=20)["rows"]


@pytest.mark.parametrize("seed", [544, 637, 817, 1321, 1734])
def test_a_story_is_sent_again_after_one_side_moved_or_a_moved_trade_changed(seed):
    assert run(seed)["rows"]
