"""A few of the random histories. `history.py` runs any number."""

import pytest

from tests.properties.history import run


@pytest.mark.parametrize("seed", [0, 1])
def test_a_history_ends_as_a_fresh_ledger_of_its_facts(seed):
    assert run(seed).total() >= 12


def test_a_history_of_changed_terms_and_of_business_taken_back():
    steps = ["list_anew", "decide", "open_or_close_a_day", "pay_on_a_weekend_by_mistake", "clear"]
    assert run(2, steps)["compared after taking back"]


def test_a_history_of_changed_accounts_and_tariffs():
    steps = [*["change_the_firm"] * 3, "undo_the_last_import", "clear"]
    assert run(3, steps)["compared after taking back"]


def test_a_history_of_changed_offsets_haircuts_and_rates():
    steps = [*["change_margin_terms"] * 3, "give_a_fixing", "undo_the_last_import", "clear"]
    assert run(4, steps)["compared after taking back"]
