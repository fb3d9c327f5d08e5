"""The examples of the guides, and the scripts that they name."""

import re
import shutil
from pathlib import Path

import pytest

from marginbook import Ledger
from marginbook.domain.basics.results import SCHEMAS
from marginbook.infrastructure import mapper
from tests.storage.access import ROOT, Direct, python

FROZEN = Path(__file__).with_name("frozen") / "format-1.jsonl"


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["embedding.md", "durability.md", "live.md", "format.md"])
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(FROZEN, "ledger.jsonl")
    examples = re.findall(r"```python\n(.*?)```", page(name), re.DOTALL)
    assert {"assert" in example for example in examples} == {True}
    exec(compile("".join(examples), name, "exec"), {})


def test_the_guides_name_every_call_topic_and_digest():
    calls = [name for name in dir(Ledger) if callable(getattr(Ledger, name)) and name[0] != "_"]
    assert [call for call in calls if f"`{call}(" not in page("embedding.md")] == []
    format_page = page("format.md")
    assert [topic for topic in mapper.EVENT_CLASSES if f"`{topic}`" not in format_page] == []
    for name, schema in SCHEMAS.items():
        assert f"| `{name}` | {', '.join(schema).replace('_hundredths', '')} |" in format_page


def test_the_host_example(location):
    with Direct(location) as direct:
        url = direct.engine.url.render_as_string(hide_password=False)
        done = python("scripts/embed.py", url)
        off_the_tick, *lines = done.stdout.splitlines() or [done.stderr]
        assert re.match("Order 2 is refused.*column price", off_the_tick)
        assert lines == [
            "Order 3 is refused. ALFA would be 4,000.00 RUB short.",  # 60 × 100 − 2,000
            "5 more would leave ALFA 500.00 RUB.",  # 2,000 − 15 × 100
            "ALFA holds 15, and would get 375.00 RUB at 703.",  # 10 × (10 × 3 + 5 × 1.5)
            "1: cash 2000.00, BANK external to ALFA trading",
            "2: vm 225.00, CCP clearing to ALFA trading",  # 10 × (10 × 2 + 5 × 0.5)
            "3: collateral 1500.00, ALFA trading to ALFA margin",
        ], done.stderr
        assert direct.run("SELECT id FROM filled_orders ORDER BY id") == [("1",), ("4",)]
        assert direct.run("SELECT substr(place, 1, 2) FROM posting_cursors") == [("3:",)]


def test_a_short_torture(location):
    options = "--kills", 6, "--writers", 2, "--days", 1
    done = python("scripts/torture.py", "--ledger", location, *options)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("6 kills")
    assert "equal to the twin.\n" in done.stdout
    assert done.stdout.endswith("acknowledged writes are kept.\n")


def test_torture_keeps_off_an_existing_ledger(told_on_sqlite, told_file):
    done = python("scripts/torture.py", "--ledger", told_on_sqlite)
    assert (done.returncode, "already" in done.stderr) == (1, True)
    assert Path(told_on_sqlite).read_bytes() == told_file.read_bytes()
