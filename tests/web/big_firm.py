"""A firm with long names and large sums, whose books were corrected in every way."""

import datetime as dt
from pathlib import Path
from typing import NamedTuple

from marginbook import Ledger
from tests.desk import CASH, PRICES, TRADES, Desk

# Each of these three has 50 characters, and one cannot be broken at a space.
GROUP = "Northern Agricultural Commodities Trading Holdings"
RICH = "Вологодский маслодельный завод имени Н. Верещагина"
OWING = "CLIENT_0123456789_ABCDEFGHIJKLMNOPQRSTUVWXYZ_MMWW1"
IRISH, CHINESE, ARABIC = "O'Brien & Sons, Ltd", "中国银行", "شركة النور"
CALL = "COCOA-3.25M240325CA700"
DAYS = [f"2025-03-{day:02}" for day in (3, 4, 5, 6, 7, 10, 11, 12, 13, 14)]


def _lines(header, *rows):
    return "\n".join([header, *rows])


# A point is worth 10 RUB in cocoa, and 1 RUB in X and Y. A lot of USDRUB_TOM is 1,000 USD.
TABLES = (
    _lines(
        "account,type,parent,name",
        f"{GROUP},group,,",
        f"{RICH},client,{GROUP},{GROUP}",
        f"{OWING},client,{GROUP},",
        f'"{IRISH}",client,,{CHINESE} {ARABIC}',
    ),
    "instrument,last_trading_day,tick,tick_value\nX-3.25,2025-03-05,1,1\nY-6.25,2025-06-19,1,1",
    _lines(
        f"{CASH},memo",
        f"C1,2025-03-03,{RICH},RUB,12345678901.23,{OWING}",
        f"C2,2025-03-03,{CHINESE},RUB,1000,",
    ),
    _lines(
        TRADES,
        f"{OWING},2025-03-03,COCOA-3.25,{RICH},{OWING},12000000,700",
        f"CALL,2025-03-04,{CALL},{RICH},{OWING},3000000,30",
        f"BIGFX,2025-03-12,USDRUB_TOM,{RICH},{OWING},140000,88.5",
        "FX,2025-03-14,USDRUB_TOM,DEALER,B,2,90",
        "X,2025-03-03,X-3.25,A,B,2,100",
        "Y,2025-03-03,Y-6.25,A,B,1,100",
        "T,2025-03-14,Y-6.25,C,D,5,100",
        *(f'I{n},{day},COCOA-3.25,"{IRISH}",B,1,700' for n, day in enumerate(DAYS)),
        *(f"M{n},2025-03-14,Y-6.25,E,F,1,100" for n in range(100)),
    ),
    _lines(
        "date,account,instrument,quantity",
        *(f"2025-03-13,{account},{CALL},1000000" for account in (RICH, OWING)),
    ),
    _lines(
        f"{PRICES},initial_margin",
        *(f"{day},COCOA-3.25,{700 if day == DAYS[0] else 800},1000" for day in DAYS),
        *(f"{day},{CALL},101,10" for day in DAYS[1:]),
        *(f"{day},X-3.25,101,0" for day in DAYS[:3]),
        *(f"{day},Y-6.25,100,0" for day in DAYS),
    ),
)


class Firm(NamedTuple):
    ledger: Ledger
    path: Path
    first_cleared: int
    before_reopening: int


def run_firm(ledger, folder):
    """`ledger` is new, and lies in the folder as firm.db."""
    desk = Desk(ledger, folder)
    desk.load(*TABLES)
    desk.clear(DAYS[-1])
    first_cleared = ledger.status().position
    for final_price, cocoa in ((102, 801), (105, 802)):
        prices = f"2025-03-05,X-3.25,{final_price}", f"2025-03-04,COCOA-3.25,{cocoa}"
        desk.amend(_lines(PRICES, *prices), reason="the exchange's notice")
        desk.clear(DAYS[-1])
    before_reopening = ledger.status().position
    ledger.reopen(dt.date(2025, 3, 14), reason="cleared too early")
    desk.amend(f"{PRICES}\n2025-03-14,Y-6.25,107")
    _mend_a_trade(desk)
    desk.clear(DAYS[-1])
    desk.load(f"{TRADES}\nNEW,2025-03-18,USDRUB_TOM,NEWCOMER,B,1,90")
    desk.load(f"{CASH}\nC4,2025-03-18,NEW DEPOSITOR,RUB,5")
    return Firm(ledger, folder / "firm.db", first_cleared, before_reopening)


def _mend_a_trade(desk):
    desk.amend(f"{TRADES},action\nT,2025-03-14,Y-6.25,,,,,cancel", reason="not ours")
    for reason in ("ours after all", "the wrong undo", "ours indeed"):
        desk.ledger.undo("last", reason=reason)
    desk.amend(f"{TRADES}\nT,2025-03-14,Y-6.25,C,D,4,100", reason="it was 4")
    desk.load(f"{TRADES},buyer_fee\nT,2025-03-14,Y-6.25,C,D,4,100,1.5")
