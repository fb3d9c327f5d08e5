"""The SQL read models.

Rows are only ever added. Each belongs to a seal, the event that cleared its day, so a restated
day gets new rows and the old ones still say what was known before.
"""

import datetime as dt
from typing import Any

import sqlalchemy as sa

from marginbook.domain.basics.result_columns import COLUMNS
from marginbook.infrastructure.legacy.schema import has_table
from marginbook.infrastructure.schema import PREFIX, TEXT, WHOLE

DATE = sa.Date()
METADATA = sa.MetaData()
TRACKING_NAME = "marginbook_projections"
_TYPES: dict[type, sa.types.TypeEngine[Any]] = {str: TEXT, int: WHOLE, dt.date: DATE}


def _table(name: str, key: list[str], columns: dict[str, type]) -> sa.Table:
    return sa.Table(
        f"{PREFIX}{name}",
        METADATA,
        sa.Column("seal", WHOLE, autoincrement=False),
        *(sa.Column(column, _TYPES[kind]) for column, kind in columns.items()),
        sa.PrimaryKeyConstraint("seal", *key),
        sqlite_with_rowid=False,
    )


_POSTING: dict[str, type] = {
    "account": str,  # under which it is filed
    "entry": int,
    "kind": str,
    "debit_account": str,
    "debit_register": str,
    "credit_account": str,
    "credit_register": str,
    "amount_hundredths": int,
    "currency": str,
    "instrument": str,
    "transfer_id": str,
    "adjusts": str,
}
DAYS = _table("days", [], {"date": dt.date, "booked_on": dt.date})
# The first and the last of the seals whose rows make up a day's results after this seal. Those
# between them are found by having the same first. A reopened day has none.
LAYERS = _table("day_layers", ["layer"], {"layer": int})
BY_LAYER = sa.Index(f"{LAYERS.name}_by_layer", *LAYERS.c["layer", "seal"])
# All trade ids of the day lie in this range, so a search opens only the days that may have one.
IDS = _table("day_ids", [], {"lowest": str, "highest": str})
MARKS = _table("day_marks", ["instrument"], COLUMNS["marks"])
VM = _table("day_vm", ["account", "instrument"], {**COLUMNS["vm"], "entry": int})
POSTINGS = _table("day_postings", ["account", "entry"], _POSTING)
# A seal with more postings to store than this keeps its runs of like ones here.
MANY_POSTINGS = 1000
_OF_ONE_POSTING = "amount_hundredths", "instrument", "transfer_id"
RUNS = _table(
    "day_runs",
    ["account", "entry"],
    {name: kind for name, kind in _POSTING.items() if name not in _OF_ONE_POSTING}
    | {"entries": int, "lines": str},
)
BALANCES = _table("day_balances", ["account", "register", "currency"], COLUMNS["balances"])
CALLS = _table(
    "day_calls",
    ["account", "currency"],
    {"account": str, "currency": str, "amount_hundredths": int, "days": int},
)
# A breach has no key of its own, so its `line` is a hash of its cells, and not a place in a list.
BREACHES = _table("day_breaches", ["line"], {"line": int, **COLUMNS["breaches"]})
DELIVERIES = _table("day_deliveries", ["line"], {"line": int, **COLUMNS["deliveries"]})
OPTIONS = _table("day_options", ["instrument"], COLUMNS["options"])
EXERCISES = _table("day_exercises", ["account", "instrument"], COLUMNS["exercises"])
LADDER = _table("day_ladder", ["account", "value_date", "currency"], COLUMNS["ladder"])
FX_RATES = _table("day_fx_rates", ["instrument"], COLUMNS["fx_rates"])

# In these a restatement stores only the rows that it changed. Each has a column that every real
# row fills. A row with that column empty says that the earlier row of its key is gone.
LAYERED = {
    VM: VM.c.position,
    BALANCES: BALANCES.c.balance_hundredths,
    CALLS: CALLS.c.days,
    BREACHES: BREACHES.c.rule,
    LADDER: LADDER.c.amount_hundredths,
}


def key_of(table: sa.Table) -> list[str]:
    """What tells one seal's rows apart."""
    return table.primary_key.columns.keys()[1:]


def tables_of(format_version: int) -> list[sa.Table]:
    return [table for name, table in METADATA.tables.items() if has_table(format_version, name)]
