"""Writes damaged.db.xz, if it is run with release 5443bda first on the path."""

import datetime as dt
import lzma
import tempfile
from decimal import Decimal
from pathlib import Path
from unittest import mock

from marginbook import Cash, Ledger, Trade

HEADER = "trade_id,date,instrument,buyer,seller,quantity,price,action"
FILES = {
    "day.csv": f"""{HEADER}
1,2025-03-03,CCH5,A,B,10,800,
2,2025-03-03,CCH5,D,E,7,800,
3,2025-03-03,CCH5,F,G,4,800,
""",
    "prices.csv": "date,instrument,settlement_price\n2025-03-03,CCH5,805\n2025-03-04,CCH5,815\n",
    "gateway.csv": """trade_id,date,instrument,account,side,quantity,price
7001|B|11:15:00,2025-03-04,CCH5,H,buy,5,810
""",
    "rebook.csv": f"{HEADER}\n1,2025-03-03,CCH5,,,,,cancel\n1,2025-03-03,CCH5,A,C,10,800,\n",
    "to-ccp.csv": f"{HEADER}\n2,2025-03-03,CCH5,D,CCP,7,800,\n",
    "away.csv": f"{HEADER}\n3,2025-03-03,CCH5,,,,,cancel\n3,2025-03-04,CCH5,F,G,4,800,\n",
    "back.csv": f"{HEADER}\n3,2025-03-04,CCH5,,,,,cancel\n3,2025-03-03,CCH5,F,G,4,800,\n",
    "late.csv": f"{HEADER}\n4,2025-03-05,CCH5,K,L,1,800,\n",
}


class _SetBack(dt.datetime):
    @classmethod
    def now(cls, tz=None):
        return cls(2001, 1, 1, tzinfo=tz)


def write(folder):
    for name, text in FILES.items():
        (folder / name).write_text(text)


def damage(ledger, folder):
    ledger.import_files(*(folder / name for name in ("day.csv", "prices.csv")))
    ledger.import_files(folder / "gateway.csv")
    for name in ("rebook.csv", "to-ccp.csv", "away.csv", "back.csv"):
        ledger.import_files(folder / name, amend=True, reason="a correction")
    ledger.clear()
    day = dt.date(2025, 3, 5)
    with mock.patch("datetime.datetime", _SetBack):  # all these share one time of recording
        for number in "12":
            cash = {"account": "A", "currency": "RUB", "amount": Decimal(100)}
            ledger.record([Cash(transfer_id=f"T{number}", date=day, **cash)])
        for number in "56":
            sides = {"buyer": "M", "seller": "N", "quantity": 1, "price": Decimal(800)}
            ledger.record_trade(Trade(trade_id=number, date=day, instrument="CCH5", **sides))
        ledger.import_files(folder / "late.csv")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        write(folder := Path(name))
        with Ledger(folder / "ledger.db", user="desk") as ledger:
            damage(ledger, folder)
        packed = lzma.compress((folder / "ledger.db").read_bytes())
        Path(__file__).with_name("damaged.db.xz").write_bytes(packed)
