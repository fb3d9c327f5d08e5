"""A row that is skipped as cancelled must not be one that the ledger holds."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import polars as pl

from marginbook.domain.basics.errors import Fault, RuleError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import Cash, Trade, Transfer, cells
from marginbook.domain.trades.trade_record import REACH
from marginbook.importers import Table
from marginbook.infrastructure.journal import Journal

# A trade that has only a time may belong to a trading day after a long weekend.
_DAYS_AHEAD = 5
_REMEDY = (
    "If that one is in this import, remove both rows. If it is recorded, first import it with "
    "action = cancel, --amend and --reason"
)
_Row = dict[str, Any]
_Booked = tuple[_Row, set[dt.date]]  # a row, and the days on which its id stands


def check_voided(journal: Journal, tables: Sequence[Table], faults: Faults) -> None:
    """On another day the id may be another row's, since ids can restart, so that is a warning."""
    for table in tables:
        for rows in table.voided:
            find = _standing_trades if table.kind is Trade else _standing_entries
            for row, booked_on in find(journal, table, rows):
                if booked_on.intersection(_days(row)):
                    faults.add(_fault(table, row, "is booked", _REMEDY))
                elif earlier := booked_on.intersection(_days_before(row)):
                    remedy = "If it is the same, cancel it by that date with action = cancel"
                    warning = _fault(table, row, f"stands on {max(earlier)}", remedy)
                    faults.warnings.add(f"cancelled later in {table.file}", warning)


def _fault(table: Table, row: _Row, state: str, remedy: str) -> Fault:
    problem = f"the row is cancelled, but one with its id {state}"
    return RuleError(problem, remedy, "status").at(table.file, row["row"], row["status"])


def _days(row: _Row) -> list[dt.date]:
    with suppress(RuleError):
        first = cells.day((row.get("date") or row.get("time") or "")[:10])
        return [first + dt.timedelta(n) for n in range(1 if row.get("date") else _DAYS_AHEAD)]
    return []


def _days_before(row: _Row) -> list[dt.date]:
    return [day - dt.timedelta(n) for day in _days(row)[:1] for n in range(1, REACH.days + 1)]


def _standing_trades(journal: Journal, _: Table, voided: pl.DataFrame) -> Iterator[_Booked]:
    from marginbook.application.intake.fix_records import LedgerRecords

    rows = voided.filter(pl.col("trade_id").is_not_null()).to_dicts()
    for source in {row.get("source") for row in rows}:
        of_source = [row for row in rows if row.get("source") == source]
        days = {day for row in of_source for day in _days_before(row) + _days(row)}
        standing: dict[object, set[dt.date]] = defaultdict(set)
        ids = {row["trade_id"] for row in of_source}
        for side in LedgerRecords(journal, source).sides(ids, days):
            if side.stands:
                standing[side.trade_id, side.account].add(side.day)
        for row in of_source:
            accounts = [row.get(party) for party in ("account", "buyer", "seller")]
            yield row, {day for account in accounts for day in standing[row["trade_id"], account]}


def _standing_entries(journal: Journal, table: Table, voided: pl.DataFrame) -> Iterator[_Booked]:
    kind = Cash if table.kind is Cash else Transfer
    standing: dict[object, set[dt.date]] = defaultdict(set)
    for entry in journal.market().all_entries(kind):
        standing[entry.fact.key].add(entry.fact.date)
    for row in voided.iter_rows(named=True):
        yield row, standing[row["transfer_id"], row.get("source")]
