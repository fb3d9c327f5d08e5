"""The SQL read models.

Rows are only ever added. Each belongs to a seal, the event that cleared its day, so a restated
day gets new rows and the old ones still say what was known before. The views show the present.
"""

from typing import Any

import sqlalchemy as sa

from marginbook.domain.basics.vm_registers import PAYS_VM, RECEIVES_VM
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

_IN_FORCE = f"SELECT max(seal) AS seal, date FROM {DAYS.name} GROUP BY date"
_LAST_SEAL = f"SELECT max(seal) FROM {DAYS.name}"
_MARKED = f"JOIN {MARKS.name} m ON m.seal = v.seal AND m.instrument = v.instrument"
VIEWS = {
    f"{PREFIX}vm": f"""
        SELECT d.date, v.account, v.instrument, v.position, v.vm_hundredths, m.currency
        FROM ({_IN_FORCE}) d JOIN {VM.name} v ON v.seal = d.seal {_MARKED}""",
    f"{PREFIX}positions": f"""
        SELECT v.account, v.instrument, v.position,
            abs(v.position) * m.initial_margin_hundredths AS initial_margin_hundredths, m.currency
        FROM {MARKS.name} m JOIN ({_IN_FORCE}) d ON d.date = m.marked_on
        JOIN {VM.name} v ON v.seal = d.seal AND v.instrument = m.instrument
        WHERE m.seal = ({_LAST_SEAL}) AND v.position <> 0""",
    f"{PREFIX}postings": f"""
        SELECT p.entry, d.booked_on AS date, d.date AS effective_date, p.kind, p.debit_account,
            p.debit_register, p.credit_account, p.credit_register, p.amount_hundredths,
            p.currency, p.instrument
        FROM {DAYS.name} d JOIN {POSTINGS.name} p ON p.seal = d.seal
        UNION ALL
        SELECT v.entry, d.booked_on, d.date, 'vm',
            CASE WHEN v.vm_hundredths < 0 THEN v.account ELSE 'CCP' END,
            CASE WHEN v.vm_hundredths < 0 THEN '{PAYS_VM}' ELSE 'clearing' END,
            CASE WHEN v.vm_hundredths < 0 THEN 'CCP' ELSE v.account END,
            CASE WHEN v.vm_hundredths < 0 THEN 'clearing' ELSE '{RECEIVES_VM}' END,
            abs(v.vm_hundredths), m.currency, v.instrument
        FROM {DAYS.name} d JOIN {VM.name} v ON v.seal = d.seal {_MARKED}
        WHERE v.entry IS NOT NULL""",
    f"{PREFIX}balances": f"""
        SELECT account, register, currency, balance_hundredths
        FROM {BALANCES.name} WHERE seal = ({_LAST_SEAL})""",
}


def view_statement(name: str) -> str:
    return f"CREATE VIEW {name} AS {' '.join(VIEWS[name].split())}"


def create_projections(connection: sa.Connection) -> None:
    METADATA.create_all(connection, checkfirst=False)
    for name in VIEWS:
        connection.exec_driver_sql(view_statement(name))


def reset_projections(connection: sa.Connection) -> None:
    if connection.dialect.name == "sqlite":
        for name in VIEWS:
            connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
        METADATA.drop_all(connection)
        create_projections(connection)
        return
    # A server's tables stay: a host's views and grants hang on them, and readers keep their rows.
    METADATA.create_all(connection)
    for table in METADATA.sorted_tables:
        connection.execute(table.delete())
    for name in VIEWS:
        connection.exec_driver_sql(view_statement(name).replace("CREATE", "CREATE OR REPLACE", 1))
