"""The SQL read models.

Rows are only ever added. Each belongs to a seal, the event that cleared its day, so a restated
day gets new rows and the old ones still say what was known before.
"""

from typing import Any

import sqlalchemy as sa

from marginbook.infrastructure.legacy.schema import has_table
from marginbook.infrastructure.schema import PREFIX, TEXT, WHOLE

DATE = sa.Date()
METADATA = sa.MetaData()
TRACKING_NAME = "marginbook_projections"


def _table(name: str, key: list[str], **columns: sa.types.TypeEngine[Any]) -> sa.Table:
    return sa.Table(
        f"{PREFIX}{name}",
        METADATA,
        sa.Column("seal", WHOLE, autoincrement=False),
        *(sa.Column(column, kind) for column, kind in columns.items()),
        sa.PrimaryKeyConstraint("seal", *key),
        sqlite_with_rowid=False,
    )


DAYS = _table("days", [], date=DATE, booked_on=DATE)
# The seals whose rows make up a day's results after this seal. A reopened day has none.
LAYERS = _table("day_layers", ["layer"], layer=WHOLE)
MARKS = _table(
    "day_marks",
    ["instrument"],
    instrument=TEXT,
    currency=TEXT,
    marked_on=DATE,
    settlement_price=TEXT,
    rate=TEXT,
    tick_value=TEXT,
    final_price=TEXT,
    initial_margin_hundredths=WHOLE,
    open_interest=WHOLE,
)
VM = _table(
    "day_vm",
    ["account", "instrument"],
    account=TEXT,
    instrument=TEXT,
    position=WHOLE,
    vm_hundredths=WHOLE,
    entry=WHOLE,
)
POSTINGS = _table(
    "day_postings",
    ["account", "entry"],
    account=TEXT,
    entry=WHOLE,
    kind=TEXT,
    debit_account=TEXT,
    debit_register=TEXT,
    credit_account=TEXT,
    credit_register=TEXT,
    amount_hundredths=WHOLE,
    currency=TEXT,
    instrument=TEXT,
    transfer_id=TEXT,
    adjusts=TEXT,
)
BALANCES = _table(
    "day_balances",
    ["account", "register", "currency"],
    account=TEXT,
    register=TEXT,
    currency=TEXT,
    balance_hundredths=WHOLE,
)
BREACHES = _table(
    "day_breaches",
    ["line"],
    line=WHOLE,
    account=TEXT,
    rule=TEXT,
    instrument=TEXT,
    trade_id=TEXT,
    detail=TEXT,
)
DELIVERIES = _table(
    "day_deliveries",
    ["line"],
    line=WHOLE,
    instrument=TEXT,
    seller=TEXT,
    place=TEXT,
    buyer=TEXT,
    quantity=WHOLE,
    price_hundredths=WHOLE,
    due=DATE,
)
LADDER = _table(
    "day_ladder",
    ["account", "value_date", "currency"],
    account=TEXT,
    value_date=DATE,
    currency=TEXT,
    amount_hundredths=WHOLE,
)
FX_RATES = _table("day_fx_rates", ["instrument"], instrument=TEXT, rate=TEXT)

# In these a restatement stores only the rows that it changed. Each has a column that every real
# row fills. A row with that column empty says that the earlier row of its key is gone.
LAYERED = {
    VM: VM.c.position,
    BALANCES: BALANCES.c.balance_hundredths,
    BREACHES: BREACHES.c.rule,
    LADDER: LADDER.c.amount_hundredths,
}


def key_of(table: sa.Table) -> list[str]:
    """What tells one seal's rows apart."""
    return table.primary_key.columns.keys()[1:]


def tables_of(format_version: int) -> list[sa.Table]:
    return [table for name, table in METADATA.tables.items() if has_table(format_version, name)]
