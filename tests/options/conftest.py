import pytest

from tests.options.book import FUTURE, LISTING


@pytest.fixture
def book(desk):
    desk.ledger.init()
    desk.load(f"{LISTING}\n{FUTURE},2025-06-19,1,1,,,,,")
    return desk
