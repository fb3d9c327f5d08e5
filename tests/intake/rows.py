"""Trade rows in few words. All are of COCOA-3.25 on 3 March, 10 at 800, unless they say more."""

_EMPTY = "buyer seller account side action replaces source time"
_FEES = "fee buyer_fee seller_fee fee_currency"
COLUMNS = {"trade_id": "1", "date": "2025-03-03", "instrument": "CCH5", "quantity": 10}
COLUMNS |= {"price": 800} | dict.fromkeys(f"{_EMPTY} {_FEES}".split(), "")
NEXT_DAY = "2025-03-04"


def row(parties="A B", **cells):
    """`parties` are "BUYER SELLER", "ACCOUNT buy" or "ACCOUNT sell"."""
    names = ("account", "side") if parties.endswith(("buy", "sell")) else ("buyer", "seller")
    return COLUMNS | dict(zip(names, parties.split(), strict=False)) | cells


def cancel(parties="", **cells):
    return row(parties, **{"action": "cancel", "quantity": "", "price": ""} | cells)


def table(*rows):
    return "\n".join([",".join(COLUMNS), *(",".join(map(str, r.values())) for r in rows)])


def held(desk, code="COCOA-3.25"):
    positions = {account: desk.ledger.position(account, code) for account in "ABC"}
    return {account: position for account, position in positions.items() if position}


def outcomes(summary):
    (table,) = summary.tables
    return table.outcomes
