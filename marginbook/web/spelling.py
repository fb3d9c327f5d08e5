"""Values and column names as a person reads them."""

import datetime as dt
from decimal import Decimal

_HEADINGS = {
    "vm": "VM",
    "earlier_vm": "Earlier VM",
    "cumulative_vm": "Cumulative VM",
    "trade_id": "Trade ID",
    "transfer_id": "Transfer ID",
    "gl_account": "GL account",
    "sha256": "SHA-256",
    "entries": "Postings",
    "undone": "Undone by",
    "moved": "Money moved",
    "withdrawn_at": "Withdrawn at, UTC",
    "recorded_at": "Recorded at, UTC",
}


def heading(column: str) -> str:
    return _HEADINGS.get(column) or column.replace("_", " ").capitalize()


def spell(value: str | int | Decimal | dt.date | None, style: str) -> str:
    if value is None:
        return ""
    if style == "time":
        return f"{dt.datetime.fromisoformat(str(value)):%Y-%m-%d %H:%M:%S}"
    if style == "money":
        return f"{value:,.2f}"
    if style == "integer":
        return f"{value:,}"
    return f"{value:,f}" if isinstance(value, Decimal) else str(value)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
