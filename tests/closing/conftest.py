import pytest

from marginbook import Ledger
from tests.closing.firm import Firm


@pytest.fixture
def firm(desk):
    return Firm(desk.ledger, desk.folder)


@pytest.fixture
def closed(firm):
    return firm.close()


@pytest.fixture
def closed_anywhere(location, tmp_path):
    with Ledger(location) as ledger:
        yield Firm(ledger, tmp_path).close()
