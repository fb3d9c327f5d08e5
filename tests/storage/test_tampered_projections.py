"""What verify finds in the tables that are made from the log, and what rebuild mends."""

import datetime as dt

import pytest
import sqlalchemy as sa

from marginbook import DamagedLedgerError, Exercise, Ledger, Price, Trade
from tests.storage import story
from tests.storage.access import Direct

SNAPSHOTS = "marginbook_snapshots"


def with_options(ledger):
    """The story has none, and no breach, and so leaves three tables empty."""
    day, call = dt.date(2025, 3, 7), "COCOA-6.25M200325CA690"
    ledger.record(
        [
            story.price(701),
            Price(date=day, instrument=call, settlement_price=15),
            Trade(
                trade_id="O1",
                date=day,
                instrument=call,
                buyer="A",
                seller="B",
                quantity=3,
                price=14,
            ),
            Exercise(date=day, account="A", instrument=call, quantity=4),
        ]
    )
    ledger.clear()
    return ledger


def projections(direct):
    """Each table, with its columns' types, its first seal, and a condition for its first row."""
    inspector = sa.inspect(direct.engine)
    names = [name for name in direct.tables() if name.startswith("marginbook_day")]
    names.remove("marginbook_day_runs")  # only a large day has any, as in `test_runs.py`
    assert len(names) == 14
    for name in names:
        types = {
            column["name"]: column["type"].python_type for column in inspector.get_columns(name)
        }
        key = ", ".join(inspector.get_pk_constraint(name)["constrained_columns"])
        [(seal,)] = direct.run(f"SELECT min(seal) FROM {name}")
        yield name, types, seal, f"({key}) IN (SELECT {key} FROM {name} ORDER BY {key} LIMIT 1)"


def test_a_changed_missing_or_extra_row_of_any_table_is_found(direct):
    ledger = with_options(Ledger(direct.engine))  # it replays no day ahead of the one that fails
    for table, types, seal, first in projections(direct):
        _, *cells = types
        for statement, place in (
            (f"UPDATE {table} SET {cells[-1]} = {other(*list(types.items())[-1])}", f"seal {seal}"),
            (f"DELETE FROM {table}", f"seal {seal}"),
            (f"INSERT INTO {table} SELECT 999, {', '.join(cells)} FROM {table}", ""),
        ):
            with direct.changed(table, f"{statement} WHERE {first}"):
                found = ledger.verify()
                assert str(found.place).startswith(f"table {table}"), statement
                assert place in found.place
    assert ledger.verify().ok


def other(column, kind):
    if kind is int:
        return f"coalesce({column}, 0) + 1000"
    return f"coalesce({column}, '') || 'x'" if kind is str else "'2031-01-01'"


def test_every_column_is_compared(told_on_sqlite):
    with Direct(told_on_sqlite) as direct, Ledger(direct.engine) as ledger:
        with_options(ledger)
        for table, types, seal, first in projections(direct):
            for column, kind in list(types.items())[1:-1]:
                statement = f"UPDATE {table} SET {column} = {other(column, kind)} WHERE {first}"
                with direct.changed(table, statement):
                    place = str(ledger.verify().place)
                    assert place.startswith(f"table {table}"), statement
                    assert place.endswith(f"(seal {seal})")


@pytest.mark.parametrize(
    "change",
    [
        "instrument = ''",
        "kind = CAST(kind AS BLOB)",
        "currency = currency || char(0) || 'hidden'",
        "amount_hundredths = amount_hundredths + 0.5",
    ],
)
def test_a_cell_that_only_looks_the_same_is_found(told_on_sqlite, change):
    with Direct(told_on_sqlite) as direct, Ledger(told_on_sqlite) as ledger:
        direct.run(f"UPDATE marginbook_day_postings SET {change} WHERE entry = 1")
        assert "marginbook_day_postings" in str(ledger.verify().place)


def test_a_cell_that_is_no_text_is_found(told_on_sqlite):
    with Direct(told_on_sqlite) as direct, Ledger(told_on_sqlite) as ledger:
        direct.run("UPDATE marginbook_day_postings SET currency = CAST(x'ff' AS TEXT)")
        assert "'currency'" in ledger.verify().problem


def test_a_doctored_or_missing_snapshot_is_found_and_never_used(ledger, direct):
    ledger.record([story.price(701)])
    last = f"originator_version = (SELECT max(originator_version) FROM {SNAPSHOTS})"
    first = f"(SELECT state FROM {SNAPSHOTS} WHERE originator_version = 1)"
    for statement in (
        f"UPDATE {SNAPSHOTS} SET state = {first} WHERE {last}",
        f"UPDATE {SNAPSHOTS} SET state = substr(state, 1, 100) WHERE {last}",
        f"UPDATE {SNAPSHOTS} SET state = 'text' WHERE {last}",
        f"DELETE FROM {SNAPSHOTS} WHERE {last}",
    ):
        with direct.changed(SNAPSHOTS, statement):
            assert ledger.verify().place.startswith("the snapshot of 2025-03-06"), statement
            with pytest.raises(DamagedLedgerError, match="snapshot"):
                ledger.clear()
    direct.run(
        f"INSERT INTO {SNAPSHOTS} SELECT originator_id, 99, topic, state "
        f"FROM {SNAPSHOTS} WHERE {last}"
    )
    assert ledger.verify().place == f"table {SNAPSHOTS}"


DAMAGE = {
    "UPDATE marginbook_day_vm SET vm_hundredths = 0": "table marginbook_day_vm, 2025-03-03",
    "UPDATE marginbook_tracking SET notification_id = 999": "table marginbook_tracking",
    "DROP TABLE marginbook_tracking": "table marginbook_tracking",
    "DROP TABLE marginbook_day_ladder": "table marginbook_day_ladder",
    f"DROP TABLE {SNAPSHOTS}": f"table {SNAPSHOTS}",
    "DROP VIEW marginbook_vm": "table marginbook_vm",
}


def test_rebuild_mends_all_but_the_log(ledger, direct):
    before = ledger.status()
    for statement, place in DAMAGE.items():
        direct.run(statement)
        assert str(ledger.verify().place).startswith(place), statement
        ledger.rebuild()
    assert ledger.verify().ok
    story.assert_figures(ledger)
    assert ledger.status() == before


def test_a_redefined_view_is_found(ledger, direct):
    direct.run(
        "DROP VIEW marginbook_balances",
        "CREATE VIEW marginbook_balances AS SELECT account, register, currency, "
        "balance_hundredths + 1 AS balance_hundredths FROM marginbook_day_balances "
        "WHERE seal = (SELECT max(seal) FROM marginbook_days)",
    )
    assert ledger.verify().place == "view marginbook_balances"
    ledger.rebuild()
    assert ledger.verify().ok
