"""The columns of a day's results, as they are sealed and stored. Money is in whole hundredths."""

import datetime as dt

# Every table is sorted by its columns from the left, absent cells first.
COLUMNS: dict[str, dict[str, type]] = {
    "marks": {
        "instrument": str,
        "currency": str,
        "marked_on": dt.date,
        "settlement_price": str,
        "rate": str,
        "tick_value": str,
        "final_price": str,
        "initial_margin_hundredths": int,
        "open_interest": int,
    },
    "vm": {"account": str, "instrument": str, "position": int, "vm_hundredths": int},
    "movements": {
        "kind": str,
        "account": str,
        "currency": str,
        "register": str,
        "instrument": str,
        "transfer_id": str,
        "counter_account": str,
        "amount_hundredths": int,
    },
    "breaches": {"account": str, "rule": str, "instrument": str, "trade_id": str, "detail": str},
    "deliveries": {
        "instrument": str,
        "seller": str,
        "place": str,
        "buyer": str,
        "quantity": int,
        "price_hundredths": int,
        "due": dt.date,
    },
    "options": {"instrument": str, "short_margin_hundredths": int, "value_hundredths": int},
    "exercises": {
        "account": str,
        "instrument": str,
        "exercised": int,
        "lapsed": int,
        "underlying": str,
        "strike": str,
    },
    "ladder": {"account": str, "value_date": dt.date, "currency": str, "amount_hundredths": int},
    "fx_rates": {"instrument": str, "rate": str},
    "positions": {"account": str, "instrument": str, "position": int},
    "balances": {"account": str, "register": str, "currency": str, "balance_hundredths": int},
}
COLUMNS["unsettled"] = COLUMNS["ladder"]
