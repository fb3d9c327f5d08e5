import pytest

from marginbook import Ledger
from tests.closing.firm import Firm, four_days


@pytest.fixture
def firm(desk, made_once):
    return Firm(desk.ledger, desk.folder).begin_with(made_once(four_days))


@pytest.fixture
def closed(firm):
    return firm.close()


@pytest.fixture
def closed_anywhere(location, tmp_path):
    with Ledger(location) as ledger:
        yield four_days(Firm(ledger, tmp_path)).close()
