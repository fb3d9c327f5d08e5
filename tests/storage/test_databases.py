"""What both databases hold, guard and show to a host's SQL."""

from decimal import Decimal

import pytest
import sqlalchemy as sa

from marginbook import Ledger
from tests.storage import story
from tests.storage.access import NOT_IN_VIEWS, Direct

# They tell when, and from which folder, each ledger was fed.
PROVENANCE = {"recorded_at", "hash", "file", "summary"}
# The kinds of entry that the story lacks.
ENTRIES = {
    "prices.csv": "date,instrument,settlement_price\n2025-03-07,COCOA-6.25,701\n"
    "2025-03-07,COCOA-6.25M200325CA690,15",
    "options.csv": "trade_id,date,instrument,buyer,seller,quantity,price\n"
    "O1,2025-03-07,COCOA-6.25M200325CA690,ALFA,OTHER,3,14",
    "exercises.csv": "date,account,instrument,quantity\n2025-03-07,ALFA,COCOA-6.25M200325CA690,1",
    "accounts.csv": "account,type,parent\nG,group,\nALFA,client,G",
    "offsets.csv": "product,spread_margin\nCOCOA,300",
    "haircuts.csv": "currency,against,haircut\nCHF,RUB,10",
    "tariffs.csv": "tariff,product,per_contract\nT,*,1",
    "chart.csv": "type,register,gl_account\nclient,trading,2100",
    "opening.csv": "date,account,instrument,position\n2025-03-07,NEW,COCOA-6.25,3",
    "transfers.csv": "transfer_id,date,instrument,from_account,to_account,quantity\n"
    "M1,2025-03-07,COCOA-6.25,ALFA,OTHER,2",
    "margins.csv": "date,account,currency,required_margin\n2025-03-07,ALFA,RUB,3000",
}


def test_the_story_gives_its_figures(ledger):
    story.assert_figures(ledger)
    assert ledger.verify().ok


def test_every_report_is_the_same_on_both(told_on_sqlite, told_on_postgres, tmp_path):
    def reports(location):
        with Ledger(location) as ledger:
            ledger.import_files(story.written(tmp_path / "entries", ENTRIES))
            ledger.clear()
            return {
                name: [
                    {column: row[column] for column in row.keys() - PROVENANCE}
                    for row in ledger.report(name, account="ALFA" if name == "statement" else None)
                ]
                for name in Ledger.REPORTS
            }

    on_sqlite = reports(told_on_sqlite)
    assert all(on_sqlite.values())
    assert reports(told_on_postgres) == on_sqlite


def test_events_cannot_be_changed_in_sql(ledger, direct):
    first = "SELECT * FROM marginbook_events WHERE id = 1"
    statements = ["UPDATE marginbook_events SET topic = 'x'", "DELETE FROM marginbook_events"]
    if direct.is_sqlite:
        statements += [
            f"REPLACE INTO marginbook_events {first}",
            f"REPLACE INTO marginbook_events SELECT 999, originator_id, originator_version, "
            f"topic, recorded_at, hash, state FROM ({first})",
        ]
    else:
        statements += [
            "TRUNCATE marginbook_events",
            f"INSERT INTO marginbook_events {first} ON CONFLICT (id) DO UPDATE SET topic = 'x'",
        ]
    for statement in statements:
        with pytest.raises(sa.exc.DBAPIError, match="never changed or deleted"):
            direct.run(statement)
    assert ledger.verify().ok


def assert_views_agree(ledger, direct):
    for name in ("vm", "positions", "postings", "balances"):
        report = ledger.report(name)
        kinds = {c: kind for c, kind in report.columns.items() if c not in NOT_IN_VIEWS}
        columns = [c + "_hundredths" * (kind == "money") for c, kind in kinds.items()]
        viewed = direct.run(f"SELECT {', '.join(columns)} FROM marginbook_{name}")
        reported = [
            [int(cell * 100) if isinstance(cell, Decimal) else cell for cell in row[: len(kinds)]]
            for row in report.rows
        ]
        assert reported
        assert sorted([*map(str, r)] for r in viewed) == sorted([*map(str, r)] for r in reported)


def test_the_views_agree_with_the_reports_around_a_restatement(ledger, direct):
    assert_views_agree(ledger, direct)
    late = story.trade(date=story.LAST_DAY, buyer="DELTA")
    ledger.record([late, story.price(690, story.LAST_DAY)], amend=True, reason="late")
    assert_views_agree(ledger, direct)
    assert ledger.clear().restated == (story.LAST_DAY,)
    assert_views_agree(ledger, direct)
    deltas = direct.run("SELECT position, vm_hundredths FROM marginbook_vm WHERE account = 'DELTA'")
    assert deltas == [(3, 3 * (690 - 705) * 10 * 100)]


def test_all_tables_have_the_prefix(direct):
    assert {name.split("_")[0] for name in direct.tables()} == {"marginbook"}


def test_a_servers_date_style_does_not_matter(told_on_postgres):
    with Direct(told_on_postgres) as direct:
        direct.run(f"ALTER DATABASE {direct.engine.url.database} SET datestyle = 'German'")
    with Ledger(told_on_postgres) as ledger:
        story.assert_figures(ledger)
        assert ledger.verify().problem is None


def test_each_schema_of_a_database_holds_its_own_ledger(told_on_postgres):
    with Direct(told_on_postgres) as direct:
        direct.run("CREATE SCHEMA second")
    url = sa.make_url(told_on_postgres).update_query_dict({"options": "-csearch_path=second"})
    with Ledger(url.render_as_string(False)) as second, Ledger(told_on_postgres) as first:
        second.record([story.trade(), story.price(706)])
        second.clear()
        assert [ledger.position("ALFA", story.COCOA) for ledger in (first, second)] == [40, 3]
        assert second.verify().ok
