"""The demo's ledger two days on, with one of everything that can happen to a book."""

from pathlib import Path
from typing import NamedTuple

from marginbook import Ledger
from tests.desk import CASH, PRICES, TRADES

CALL, PUT = "COCOA-3.25M240325CA700", "COCOA-3.25M240325PA700"
# DELTA has no money. A point of the perpetual is worth 1,000 RUB, so it pays
# 2 × (85.6 − 85.5 − 0.05) × 1000 = 100 on the 18th, and 2 × (86 − 85.6) × 1000 = 800 on the 19th.
TWO_DAYS = (
    "instrument,formula,last_trading_day,tick,tick_value\nUSDRUBF,perpetual,,0.01,10",
    f"{TRADES},buyer_fee,seller_fee\n2001,2025-03-18,USDRUBF,ALFA,DELTA,3,85.5,4,5",
    f"{PRICES},funding\n2025-03-18,USDRUBF,85.6,0.05\n2025-03-19,USDRUBF,86,0\n"
    + "".join(
        f"{day},{code},{price},\n"
        for day in ("2025-03-18", "2025-03-19")
        for code, price in [
            ("COCOA-3.25", 730),
            ("COFFEE-4.25", 4.1),
            ("ORANGE-5.25", 3),
            ("SOY-5.25", 1020),
        ]
    ),
    "date,source,pair,rate\n2025-03-18,MOEX,USD/RUB,85\n2025-03-19,MOEX,USD/RUB,85",
    f"{CASH},counter_account,memo\nT20,2025-03-18,BETA,RUB,1500,ALFA,a loan",
    "transfer_id,date,instrument,from_account,to_account,quantity"
    "\nX1,2025-03-19,COFFEE-4.25,ALFA,GAMMA,7",
    "date,account,currency,required_margin\n2025-03-19,ALFA,RUB,90000",
    "type,register,gl_account\nclient,trading,2100",
    f"{TRADES}\n2010,2025-03-19,{CALL},BETA,GAMMA,3,30\n2011,2025-03-19,{PUT},BETA,GAMMA,1,2",
    f"{PRICES},initial_margin\n2025-03-19,{CALL},31,0\n2025-03-19,{PUT},2.5,0",
    f"date,account,instrument,quantity\n2025-03-19,BETA,{CALL},1",
    "product,spread_margin\nCOCOA,300",
    "currency,against,haircut\nCHF,RUB,10",
)


class Story(NamedTuple):
    ledger: Ledger
    path: Path
    checkpoint: Path
    signed: int
    wrong_import: int


def tell(desk):
    """After the days are signed off, a trade is corrected and a wrong file is undone."""
    desk.load(*TWO_DAYS)
    desk.clear("2025-03-19")
    key, _ = Ledger.keygen(desk.folder / "officer")
    checkpoint = desk.folder / "signed.json"
    signed = desk.ledger.checkpoint(key, checkpoint).position
    desk.amend(
        f"{TRADES},buyer_fee,seller_fee\n2001,2025-03-18,USDRUBF,ALFA,DELTA,2,85.5,4,5",
        reason="the broker's note says 2",
    )
    desk.clear("2025-03-19")
    wrong_import = desk.ledger.status().position + 1
    desk.load(f"{TRADES}\n2002,2025-03-20,USDRUBF,BETA,ALFA,500,86")
    desk.ledger.undo(wrong_import, reason="another firm's file")
    desk.load(f"{TRADES}\n2003,2025-03-20,USDRUBF,GAMMA,ALFA,1,86.1")
    return Story(desk.ledger, desk.folder / "story.db", checkpoint, signed, wrong_import)
