"""Each desk's ledger stays in its own schema. The story's is in `public`."""

import json

import pytest
import sqlalchemy as sa

from marginbook import InputError, Ledger, LedgerNotFoundError, UsageError
from marginbook.application.audit import workers
from tests.storage.access import Direct
from tests.storage.story import COCOA, price, trade

WARNING = "The ledger of schema public is used"


@pytest.fixture
def url(told_on_postgres):
    with Direct(told_on_postgres) as direct:
        direct.run("CREATE SCHEMA desk2", 'CREATE SCHEMA "Desk ""3"", 100%"')
    return told_on_postgres


def with_path(url, path):
    found = sa.make_url(url).update_query_dict({"options": f"-csearch_path={path}"})
    return found.render_as_string(hide_password=False)


def held_in(url, schema):
    with Ledger(url, schema=schema) as ledger:
        return ledger.position("ALFA", COCOA)


@pytest.mark.parametrize("schema", ["desk2", 'Desk "3", 100%'])
def test_a_named_schema_has_a_ledger_of_its_own(url, schema, monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_THREADS", -1)
    with Ledger(with_path(url, "desk2,public"), schema=schema) as ledger:
        with pytest.raises(LedgerNotFoundError):
            ledger.status()
        assert ledger.record([trade(), price(706)], strict=True).warnings == ()
        assert ledger.clear().postings == 3  # two of VM, and the loser's collateral
        assert ledger.verify().days == 1
    assert (held_in(url, schema), held_in(url, "public")) == (3, 40)


def test_a_worker_in_another_process_finds_the_named_schema(url):
    with Ledger(url, schema="desk2") as ledger:
        ledger.record_trade(trade())
        with ledger._store.read() as journal:
            head = journal.recorder.head
        assert workers.Errand.of(ledger._store, head, lambda own: own.recorder.head)() == head


def test_behind_pgbouncer_which_drops_the_urls_options(url, pooled):
    with Ledger(pooled, schema="desk2") as desk2, Ledger(pooled) as usual:
        for number in range(3):  # on the pool's one connection, in turn
            assert desk2.record_trade(trade(f"N{number}"))
            assert usual.position("ALFA", COCOA) == 40
    assert held_in(url, "desk2") == 9
    with Ledger(with_path(pooled, "desk2")) as ledger:
        (warning,) = ledger.status().warnings
    assert warning.startswith(f"{WARNING}: desk2 comes first in the search_path")


def test_a_hosts_search_path_is_as_it_was_after_each_call(url):
    with Direct(url) as direct, direct.engine.begin() as host:
        host.exec_driver_sql("SET LOCAL search_path = public, desk2")
        desk2 = Ledger(host, schema="desk2")
        desk2.record_trade(trade())
        with pytest.raises(InputError):
            desk2.record_trade(trade("N2", quantity=0))
        with pytest.raises(LedgerNotFoundError, match="no such schema"):
            Ledger(host, schema="Desk2").record_trade(trade())
        assert (desk2.position("ALFA", COCOA), Ledger(host).position("ALFA", COCOA)) == (3, 40)
        assert host.exec_driver_sql("SHOW search_path").scalar() == "public, desk2"


def test_unnamed_the_ledger_that_is_found_serves_with_a_warning(url, caplog):
    with Ledger(with_path(url, "desk2,public")) as ledger:
        assert ledger.record_trade(trade())
        assert f"{WARNING}: desk2 comes first in the search_path" in caplog.text
        with pytest.raises(InputError, match=WARNING):
            ledger.record([price(706)], strict=True)
        answers = ledger.record([price(706)]), ledger.clear(), ledger.status(), ledger.verify()
        assert [WARNING in "".join(answer.warnings) for answer in answers] == [True] * 4
        assert WARNING in ledger.report("vm").notices[0]
    assert held_in(url, "public") == 43


@pytest.mark.parametrize(
    ("path", "is_warned"),
    {
        "dsek2,public": True,  # as is one that the role may not use
        '"$user",dsek2,public': True,
        "PUBLIC,desk2": False,
        '"$user",\\ public': False,
        "pg_catalog,public": False,
    }.items(),
)
def test_which_paths_get_the_warning(url, path, is_warned):
    with Ledger(with_path(url, path)) as ledger:
        assert bool(ledger.status().warnings) == is_warned


def test_a_roles_own_schema_that_it_may_not_use_is_not_passed_over_in_silence(url):
    with Direct(url) as direct, direct.engine.connect() as host:  # the role is never committed
        host.exec_driver_sql("CREATE ROLE desk2")
        host.exec_driver_sql("GRANT SELECT ON ALL TABLES IN SCHEMA public TO desk2")
        host.exec_driver_sql("SET LOCAL ROLE desk2")
        (warning,) = Ledger(host).status().warnings
    assert warning.startswith(f"{WARNING}: desk2 comes first in the search_path")


def test_a_name_in_another_alphabet_keeps_its_case_without_quotes(url):
    with Direct(url) as direct, direct.engine.begin() as host:
        host.exec_driver_sql("CREATE SCHEMA Стол")
        host.exec_driver_sql("SELECT set_config('search_path', 'Стол', true)")
        assert Ledger(host).record([trade()], strict=True).new == 1


def test_rebuild_says_which_ledger_it_took(url, command):
    assert WARNING in command("rebuild", "--ledger", with_path(url, "desk2,public")).stderr


def test_a_hosts_trigger_still_finds_its_own_tables_on_the_path(postgres_url):
    with Direct(postgres_url) as direct, Ledger(with_path(postgres_url, "desk2,public")) as ledger:
        direct.run("CREATE SCHEMA desk2", "CREATE TABLE outbox (id bigint)")
        ledger.record_trade(trade())
        direct.run(
            "CREATE FUNCTION tell() RETURNS trigger LANGUAGE plpgsql "
            "AS $$ BEGIN INSERT INTO outbox VALUES (NEW.id); RETURN NEW; END $$",
            "CREATE TRIGGER tell AFTER INSERT ON desk2.marginbook_events "
            "FOR EACH ROW EXECUTE FUNCTION tell()",
        )
        ledger.record_trade(trade("N2"))
        assert direct.run("SELECT id FROM outbox") == [(ledger.status().position,)]


def test_a_hosts_temporary_table_takes_no_trade(url):
    with Direct(url) as direct, direct.engine.begin() as host:
        host.exec_driver_sql("CREATE TEMP TABLE marginbook_events AS TABLE marginbook_events")
        assert Ledger(host, schema="public").record_trade(trade())
    assert held_in(url, "public") == 43


def test_a_table_that_one_ledger_lacks_is_not_taken_from_another(url):
    with Ledger(with_path(url, "desk2")) as ledger:
        ledger.record([trade(), price(706)])
    with Direct(url) as direct, Ledger(with_path(url, "desk2,public")) as ledger:
        direct.run("DROP TABLE desk2.marginbook_day_vm CASCADE")
        ledger.rebuild()
        assert ledger.clear().postings == 3
    with Ledger(url) as ledger:
        assert ledger.verify().problem is None


def test_the_option_and_the_variable(url, command, monkeypatch):
    with Ledger(url, schema="desk2") as ledger:
        ledger.record_trade(trade())

    def cleared_through(*options):
        done = command(*options, "status", "--format", "json", "--ledger", url)
        return json.loads(done.stdout)["cleared_through"]

    assert cleared_through("--schema", "desk2") is None
    monkeypatch.setenv("MARGINBOOK_SCHEMA", "desk2")
    assert (cleared_through(), cleared_through("--schema", "public")) == (None, "2025-03-06")
    assert "cannot be ''" in command("status", "--ledger", url, "--schema", "", status=2).stderr


def test_sqlite_has_no_schemas(tmp_path):
    with pytest.raises(UsageError, match="Only PostgreSQL"):
        Ledger(tmp_path / "ledger.db", schema="desk2")
