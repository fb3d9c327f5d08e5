"""Lets a test read as a short ledger: tables in, rows out, all as text."""

import datetime as dt
import shutil
import textwrap
from decimal import Decimal

import pytest

from marginbook import InputError

TRADES = "trade_id,date,instrument,buyer,seller,quantity,price"
PRICES = "date,instrument,settlement_price"
CASH = "transfer_id,date,account,currency,amount"


class Desk:
    def __init__(self, ledger, folder):
        self.ledger = ledger
        self.folder = folder
        self._files = 0

    def begin_with(self, folder):
        """Go on from a copy of what another desk has left there."""
        shutil.copytree(folder, self.folder, dirs_exist_ok=True)
        self.ledger.status()  # which opens the file, as the calls that made it would have
        self._files = len(list(folder.glob("[0-9]*")))
        return self

    def file(self, text, suffix=".csv"):
        self._files += 1
        path = self.folder / f"{self._files:03}{suffix}"
        path.write_text(textwrap.dedent(text).strip() + "\n", encoding="utf-8")
        return path

    def load(self, *tables, **options):
        return self.ledger.import_files(*map(self.file, tables), **options)

    def amend(self, *tables, reason="a correction", **options):
        return self.load(*tables, amend=True, reason=reason, **options)

    def refused(self, *tables, **options):
        """The faults of an import that must fail."""
        with pytest.raises(InputError) as refusal:
            self.load(*tables, **options)
        return refusal.value.faults

    def clear(self, through=None):
        return self.ledger.clear(through and dt.date.fromisoformat(through))

    def rows(self, report, columns, **filters):
        """The named columns of each row, as "a b c". An empty cell is "-"."""
        for bound in {"start", "end"} & filters.keys():
            filters[bound] = dt.date.fromisoformat(filters[bound])
        found = self.ledger.report(report, **filters)
        return [" ".join(_text(row[name]) for name in columns.split()) for row in found]


def vm_of_a(desk):
    desk.clear()
    return desk.rows("vm", "date vm", account="A")


def _text(cell):
    if cell is None:
        return "-"
    return f"{cell:f}" if isinstance(cell, Decimal) else str(cell)
