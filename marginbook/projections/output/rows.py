"""The rows of the common reports, typed. Each field is the column of its name."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True, slots=True, kw_only=True)
class VMRow:
    date: dt.date
    account: str
    instrument: str
    position: int
    vm: Decimal
    currency: str


@dataclass(frozen=True, slots=True, kw_only=True)
class PositionRow:
    account: str
    instrument: str
    position: int
    initial_margin: Decimal
    currency: str


@dataclass(frozen=True, slots=True, kw_only=True)
class PostingRow:
    entry: int
    date: dt.date
    effective_date: dt.date
    kind: str
    debit_account: str
    debit_register: str
    credit_account: str
    credit_register: str
    amount: Decimal
    currency: str
    instrument: str | None
    original_kind: str | None = None
    amendment: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class BalanceRow:
    account: str
    register: str
    currency: str
    balance: Decimal


@dataclass(frozen=True, slots=True, kw_only=True)
class MarginCallRow:
    account: str
    currency: str
    amount: Decimal
    since: dt.date
    days: int


ROW_OF_REPORT: dict[str, type] = {
    "vm": VMRow,
    "positions": PositionRow,
    "postings": PostingRow,
    "balances": BalanceRow,
    "margin-calls": MarginCallRow,
}
