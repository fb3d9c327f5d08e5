"""A future whose point is worth 1 RUB, and its options that expire on 20 March 2025."""

from tests.desk import PRICES, TRADES

LISTING = "instrument,last_trading_day,tick,tick_value,underlying,strike,right,style,at_the_money"
FUTURE = "Si-6.25"
CALL, PUT = "Si-6.25M200325CA900", "Si-6.25M200325PA900"
EXERCISES = "date,account,instrument,quantity"


def listed(code, right="call", style="", at_the_money="", expiry="2025-03-20", strike=900):
    return f"{LISTING}\n{code},{expiry},,,{FUTURE},{strike},{right},{style},{at_the_money}"


def bought(code, quantity=2):
    """A buys from B at 50 on the eve of expiry, when the option settles at 60."""
    return f"{TRADES}\n1,2025-03-19,{code},A,B,{quantity},50", f"{PRICES}\n2025-03-19,{code},60"


def future_at(price, day=20):
    return f"{PRICES}\n2025-03-{day},{FUTURE},{price}"
