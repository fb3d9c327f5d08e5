"""The money that cash transfers and opening balances bring an account, summed by day."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal

from marginbook.domain.facts import BookEntry, Cash, OpeningBalance
from marginbook.domain.log.fact_sheet import FactSheet
from marginbook.infrastructure.journal import Journal


def sheets_from(journal: Journal, table: type[BookEntry], first: dt.date) -> list[FactSheet]:
    """The table's sheets of that day's month and of later ones."""
    months = (month for month in journal.streams(table.TABLE) if month >= str(first)[:7])
    return [journal.sheet(f"{table.TABLE}/{month}") for month in months]


def cash_from(journal: Journal, account: str, first: dt.date) -> list[tuple[dt.date, str, Decimal]]:
    """The day, currency and net amount, from that day on."""
    return [
        (day, currency, amount)
        for table in (Cash, OpeningBalance)
        for sheet in sheets_from(journal, table, first)
        for (day, currency), amount in sheet.totals(_legs, account).items()
        if day >= first
    ]


def _legs(fact: Cash | OpeningBalance) -> Iterator[tuple[str, tuple[dt.date, str], Decimal]]:
    return ((account, (fact.date, fact.currency), n) for account, n in fact.legs().items())
