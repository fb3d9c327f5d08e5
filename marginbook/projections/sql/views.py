"""The SQL views that show a host the present."""

import sqlalchemy as sa

from marginbook.domain.postings import VARIATION_MARGIN
from marginbook.infrastructure.legacy.schema import earlier_views
from marginbook.infrastructure.schema import FORMAT_VERSION, PREFIX
from marginbook.projections.sql.tables import (
    BALANCES,
    DAYS,
    LAYERED,
    LAYERS,
    MARKS,
    OPTIONS,
    POSTINGS,
    RUNS,
    VM,
    key_of,
)

_LATEST = f"SELECT max(seal) AS seal, date FROM {DAYS.name} GROUP BY date"
# Each cleared day, with its latest seal. `base` and `top` are the first and last of its layers.
_CLEARED = f"""
    SELECT d.date, d.seal, min(l.layer) AS base, max(l.layer) AS top
    FROM ({_LATEST}) d JOIN {LAYERS.name} l ON l.seal = d.seal GROUP BY d.date, d.seal"""
_LAST_CLEARED = f"{_CLEARED} ORDER BY d.date DESC LIMIT 1"
# A day with nothing to clear has no marks, and leaves the positions as they were.
_LAST_MARKED = f"""
    SELECT c.top FROM ({_CLEARED}) c
    WHERE EXISTS (SELECT 1 FROM {MARKS.name} k WHERE k.seal = c.top) ORDER BY c.date DESC LIMIT 1"""
# How each database reads the lines of a run `r`.
_LINES = {
    "sqlite": {
        "lines": "json_each(r.lines) j",
        "place": "j.key",
        "instrument": "json_extract(j.value, '$[0]')",
        "hundredths": "json_extract(j.value, '$[1]')",
    },
    "postgresql": {
        "lines": "json_array_elements(r.lines::json) WITH ORDINALITY j",
        "place": "j.ordinality - 1",
        "instrument": "j.value ->> 0",
        "hundredths": "(j.value ->> 1)::bigint",
    },
}


def _rows_of_day(table: sa.Table) -> str:
    """Joins to each day `d` its rows `v`: those that no later layer hides."""
    same_key = " AND ".join(f"w.{column} = v.{column}" for column in key_of(table))
    return f"""
        JOIN {LAYERS.name} l ON l.layer = d.base
        JOIN {table.name} v ON v.seal = l.seal AND v.{LAYERED[table].name} IS NOT NULL
        AND NOT EXISTS (
            SELECT 1 FROM {LAYERS.name} n JOIN {table.name} w ON w.seal = n.seal AND {same_key}
            WHERE n.layer = d.base AND n.seal > l.seal)"""


def _vm_sides() -> str:
    """The debit's and the credit's account and register, for a row `v` of VM."""
    member = "v.account"

    def cells(sign: int) -> list[str]:
        debit, credit = VARIATION_MARGIN.debit_and_credit(member, sign)
        return [cell if cell == member else f"'{cell}'" for cell in (*debit, *credit)]

    return ", ".join(
        f"CASE WHEN v.vm_hundredths < 0 THEN {paid} ELSE {received} END"
        for paid, received in zip(cells(-1), cells(1), strict=True)
    )


_VIEWS = {
    f"{PREFIX}vm": f"""
        SELECT d.date, v.account, v.instrument, v.position, v.vm_hundredths, m.currency
        FROM ({_CLEARED}) d {_rows_of_day(VM)}
        JOIN {MARKS.name} m ON m.seal = d.top AND m.instrument = v.instrument""",
    f"{PREFIX}positions": f"""
        SELECT v.account, v.instrument, v.position,
            abs(v.position) * coalesce(o.short_margin_hundredths, m.initial_margin_hundredths)
                AS initial_margin_hundredths, m.currency
        FROM ({_LAST_MARKED}) e JOIN {MARKS.name} m ON m.seal = e.top
        JOIN ({_CLEARED}) d ON d.date = m.marked_on {_rows_of_day(VM)}
        LEFT JOIN {OPTIONS.name} o
            ON o.seal = m.seal AND o.instrument = m.instrument AND v.position < 0
        WHERE v.instrument = m.instrument AND v.position <> 0""",
    f"{PREFIX}postings": f"""
        SELECT p.entry, d.booked_on AS date, d.date AS effective_date, p.kind, p.debit_account,
            p.debit_register, p.credit_account, p.credit_register, p.amount_hundredths,
            p.currency, p.instrument
        FROM {DAYS.name} d JOIN {POSTINGS.name} p ON p.seal = d.seal
        UNION ALL
        SELECT r.entry + {{place}}, d.booked_on, d.date, r.kind, r.debit_account, r.debit_register,
            r.credit_account, r.credit_register, {{hundredths}}, r.currency, {{instrument}}
        FROM {DAYS.name} d JOIN {RUNS.name} r ON r.seal = d.seal, {{lines}}
        UNION ALL
        SELECT v.entry, d.booked_on, d.date, '{VARIATION_MARGIN.name}', {_vm_sides()},
            abs(v.vm_hundredths), m.currency, v.instrument
        FROM {DAYS.name} d JOIN {VM.name} v ON v.seal = d.seal
        JOIN {MARKS.name} m ON m.seal = v.seal AND m.instrument = v.instrument
        WHERE v.entry IS NOT NULL""",
    f"{PREFIX}balances": f"""
        SELECT v.account, v.register, v.currency, v.balance_hundredths
        FROM ({_LAST_CLEARED}) d {_rows_of_day(BALANCES)}""",
}


def views_of(format_version: int, dialect: str) -> dict[str, str]:
    """Each view's query, by its name."""
    views = _VIEWS if format_version == FORMAT_VERSION else earlier_views(format_version)
    return {name: " ".join(q.format(**_LINES[dialect]).split()) for name, q in views.items()}


def view_statement(name: str, query: str) -> str:
    return f"CREATE VIEW {name} AS {query}"
