import pytest

from marginbook import InputError

TRADES = "ID,Date,Symbol,Account,Side,Qty,Price"
BUY = "2025-03-14,CCH5,A,Buy"
CASH = "ID,Date,Account,Currency,Amount"
OF_A = "2025-03-14,A,RUB"
PRICE = "date,instrument,settlement_price,initial_margin\n2025-03-14,CCH5,805,0"


@pytest.fixture
def firm(desk):
    """A ledger that wants every cell accounted for."""
    desk.ledger.init()
    return desk


def warning(desk, *tables, **options):
    (text,) = desk.load(*tables, **options).warnings
    return text


def refusal(desk, *tables, **options):
    with pytest.raises(InputError) as refused:
        desk.load(*tables, **options)
    return str(refused.value)


def position(desk):
    return desk.ledger.position("A", "CCH5")


def money(desk):
    """Account A's balances after 14 March. A point of cocoa is worth 10 RUB."""
    desk.load(PRICE)
    desk.clear()
    return desk.rows("accounts", "balance currency", account="A")
