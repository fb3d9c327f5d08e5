"""A row that is skipped as cancelled must not be one that the ledger holds."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import polars as pl

from marginbook.domain.basics.errors import Fault, RuleError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import Cash, Trade, Transfer, cells
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.readers import Table
from marginbook.operations.intake.fix_records import LedgerRecords

# A trade that has only a time may belong to a trading day after a long weekend.
_DAYS_AHEAD = 5
_Row = dict[str, Any]


def check_voided(journal: Journal, tables: Sequence[Table], faults: Faults) -> None:
    for table in tables:
        for rows in table.voided:
            find = _standing_trades if table.kind is Trade else _standing_entries
            for row in find(journal, table, rows):
                faults.add(
                    Fault(
                        file=table.file,
                        row=row["row"],
                        column="status",
                        value=row["status"],
                        problem="the row is cancelled, but one with its id is booked",
                        remedy="If that one is in this import, remove both rows. If it is "
                        "recorded, first import it with action = cancel, --amend and --reason",
                    )
                )


def _days(row: _Row) -> list[dt.date]:
    with suppress(RuleError):
        first = cells.day((row.get("date") or row.get("time") or "")[:10])
        return [first + dt.timedelta(n) for n in range(1 if row.get("date") else _DAYS_AHEAD)]
    return []


def _standing_trades(journal: Journal, _: Table, voided: pl.DataFrame) -> Iterator[_Row]:
    rows = voided.filter(pl.col("trade_id").is_not_null()).to_dicts()
    for source in {row.get("source") for row in rows}:
        own = [row for row in rows if row.get("source") == source]
        days = {day for row in own for day in _days(row)}
        sides = LedgerRecords(journal, source).sides({row["trade_id"] for row in own}, days)
        standing = {(side.trade_id, side.day, side.account) for side in sides if side.stands}
        for row in own:
            accounts = [row.get(party) for party in ("account", "buyer", "seller")]
            if any((row["trade_id"], day, a) in standing for day in _days(row) for a in accounts):
                yield row


def _standing_entries(journal: Journal, table: Table, voided: pl.DataFrame) -> Iterator[_Row]:
    kind = Cash if table.kind is Cash else Transfer
    standing = {(entry.fact.key, entry.fact.date) for entry in journal.market().all_entries(kind)}
    for row in voided.iter_rows(named=True):
        if any(((row["transfer_id"], row.get("source")), day) in standing for day in _days(row)):
            yield row
