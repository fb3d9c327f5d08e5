"""Four days that use most topics and fill every table, with figures to check by hand.

Cocoa's tick of 0.1 is worth 1 RUB, so a point is 10 RUB. ALFA buys 40 from BETA at 700, in 40
trades. The settlement prices are 702, 701 (corrected to 703), 704 and 700.
"""

import datetime as dt
from decimal import Decimal

from marginbook import Price, Trade

INPUT = {
    "calendar.csv": "calendar,date,open\nMOEX,2025-03-08,no",
    "products.toml": '[[product]]\ncode = "RYE"\nname = "Rye"\ntick = "1"\ntick_value = "1"',
    "contracts.csv": "instrument,last_trading_day,short_code\nRYE-6.25,2025-06-16,RYM5",
    "ids.json": '{"securities": {"columns": ["SECID", "SHORTNAME", "MARKETCODE"], '
    '"data": [["DOLLAR", "USDRUB_TOM", "CURR"]]}}',
    "decisions.csv": "date,instrument,decision,last_trading_day\n"
    "2025-03-04,RYE-6.25,amend,2025-06-17",
    "references.csv": "date,instrument,reference_price\n2025-03-03,COCOA-6.25,8000",
    "prices.csv": """date,instrument,settlement_price,initial_margin
2025-03-03,COCOA-6.25,702,100
2025-03-04,COCOA-6.25,701,
2025-03-05,COCOA-6.25,704,
2025-03-06,COCOA-6.25,700,""",
    "fixings.csv": "date,source,pair,rate\n2025-03-05,NBU,USD/UAH,40\n2025-03-06,NBU,USD/UAH,41",
    "cash.csv": """transfer_id,date,account,currency,amount
T1,2025-03-03,ALFA,RUB,200000
T2,2025-03-03,BETA,RUB,10000""",
    "cocoa.csv": "trade_id,date,instrument,buyer,seller,quantity,price\n"
    + "\n".join(f"C{n},2025-03-03,COCOA-6.25,ALFA,BETA,1,700" for n in range(40)),
    "trades.csv": """trade_id,date,instrument,buyer,seller,quantity,price
X1,2025-03-04,USDRUB_TOM,ALFA,BETA,2,90
C40,2025-03-05,COCOA-6.25,BETA,ALFA,5,705
K1,2025-03-05,IA-3.25,ALFA,ГАММА,10,214""",
    "places.csv": "instrument,place,premium\nIA-3.25,Poltava,-14",
    "nominations.csv": "instrument,account,place,quantity\nIA-3.25,ГАММА,Poltava,10",
}
CORRECTION = {
    "price.csv": "date,instrument,settlement_price\n2025-03-04,COCOA-6.25,703",
    "cancel.csv": "trade_id,date,instrument,buyer,seller,quantity,price,action\n"
    "C40,2025-03-05,COCOA-6.25,BETA,ALFA,5,705,cancel",
}
COCOA = "COCOA-6.25"
LAST_DAY, NEXT_DAY = dt.date(2025, 3, 6), dt.date(2025, 3, 7)

ALFAS_COCOA_VM = ["800.00", "400.00", "400.00", "-1600.00"]  # 40 × 10 × (2, 1, 1, −4)
BALANCES = {
    ("ALFA", "margin", "RUB"): 4000,  # 40 × 100
    ("ALFA", "trading", "RUB"): 16_000,  # 200,000 − 2,000 × 90 − 4,000, and VM that sums to 0
    ("ALFA", "trading", "USD"): 2000,
    ("BANK", "external", "RUB"): -210_000,
    ("BETA", "margin", "RUB"): 4000,
    ("BETA", "trading", "RUB"): 186_000,  # 10,000 + 2,000 × 90 − 4,000
    ("BETA", "trading", "USD"): -2000,
}
# (214 − 14) × 41 a tonne, due on the second trading day after Thursday the 6th.
DELIVERY = ("IA-3.25", "ГАММА", "ALFA", "Poltava", 10, 8200, 82_000)


def written(folder, files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(f"{text}\n", encoding="utf-8")
    return folder


def tell(ledger, folder):
    ledger.import_files(written(folder / "input", INPUT))
    ledger.clear(dt.date(2025, 3, 5))
    ledger.import_files(written(folder / "correction", CORRECTION), amend=True, reason="mistyped")
    ledger.clear(LAST_DAY)


def assert_figures(ledger):
    cocoa = ledger.report("vm", account="ALFA", instrument="COCOA-6.25")
    assert [str(row["vm"]) for row in cocoa] == ALFAS_COCOA_VM
    assert {row[:3]: row[3] for row in ledger.report("balances").rows if row[3]} == BALANCES
    assert [row[:-1] for row in ledger.report("deliveries").rows] == [DELIVERY]


def trade(trade_id="N1", **cells):
    """ALFA buys 3 more at 705, on the day after the story."""
    usual = {"date": NEXT_DAY, "instrument": COCOA, "buyer": "ALFA", "seller": "BETA"}
    return Trade(trade_id=trade_id, **usual | {"quantity": 3, "price": Decimal(705)} | cells)


def price(value, day=NEXT_DAY):
    return Price(date=day, instrument=COCOA, settlement_price=Decimal(value))
