import re
from pathlib import Path

import pytest

from marginbook.domain import facts
from marginbook.domain.basics.money import MAX_DIGITS
from marginbook.domain.facts.columns import columns_of
from marginbook.importers import limits
from marginbook.importers.profiles.loading import built_in
from marginbook.importers.profiles.profile import KEYS

PAGE = (Path(__file__).parents[2] / "docs/inputs.md").read_text(encoding="utf-8")
# An example's fence names its format, and then the tables that it gives.
EXAMPLES = re.findall(r"^```\w+ (.+?)\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)
ON_OTHER_PAGES = {facts.Product, facts.FxInstrument, facts.FxTerms, facts.Alias, facts.Sessions}
ON_OTHER_PAGES |= {facts.RecordedProfile}
KINDS = [kind for kind in facts.INPUT_TABLES if kind not in ON_OTHER_PAGES]


@pytest.mark.parametrize(("tables", "text"), EXAMPLES, ids=[tables for tables, _ in EXAMPLES])
def test_an_example_gives_valid_rows_of_its_tables(read, tables, text):
    reading = read(text)
    assert [table.kind.TABLE for table in reading.tables] == tables.split()
    assert not any(table.ignored_columns for table in reading.tables)
    columns = {}
    for table in reading.tables:
        columns |= columns_of(table.kind)
    assert reading.rows
    for row in reading.rows:
        assert None not in [columns[name].value(cell) for name, cell in row.items()]


@pytest.mark.parametrize("kind", KINDS)
def test_a_table_has_an_example_and_all_its_columns_listed(kind):
    assert kind.TABLE in dict(EXAMPLES)
    (line,) = re.findall(rf"^\| {kind.TABLE} \|.*", PAGE, re.MULTILINE)
    assert set(re.findall(r"`(\w+)`", line)) == {
        name.rstrip("_") for name in columns_of(kind).keys() - {"action"}
    }


def test_the_stated_limits_are_those_in_force():
    assert re.findall(r"\| ([0-9].*) \|", PAGE.partition("## Limits")[2]) == [
        f"{limits.MAX_FILE_BYTES // limits.GIB} GiB",
        f"{limits.MAX_DOCUMENT_BYTES // limits.MIB} MiB",
        f"{limits.MAX_REPORT_BYTES // limits.MIB} MiB",
        f"{limits.MAX_UNPACKED_BYTES // limits.GIB} GiB",
        f"{limits.MAX_PACKING} times its size",
        f"{limits.MAX_ARCHIVE_FILES:,}",
        f"{limits.MAX_SHEET_CELLS:,}",
        f"{limits.MAX_EMPTY_CELLS:,}",
        f"{limits.MAX_ROW_BYTES:,} bytes",
        f"{limits.MAX_PROFILE_BYTES:,} bytes",
        f"{limits.MAX_COLUMNS:,}",
        f"{limits.MAX_TITLE_ROWS:,}",
        f"{limits.MAX_NESTING} levels",
        f"{MAX_DIGITS} digits",
    ]


def test_every_key_and_built_in_profile_is_in_the_manual():
    page = (Path(__file__).parents[2] / "docs/profiles.md").read_text(encoding="utf-8")
    assert [name for name in (*KEYS, *built_in()) if not re.search(rf"`\[*{name}\b", page)] == []
