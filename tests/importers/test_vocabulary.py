"""The vocabulary and the code name the same lists, and the guessing has one door."""

import ast
import re
import tomllib
from pathlib import Path

import polars as pl
import pytest

from marginbook.importers import vocabulary
from marginbook.importers.fields import KINDS, fields_of
from tests.storage.access import python

IMPORTERS = Path(vocabulary.__file__).parent
TEXT = (IMPORTERS / "vocabulary.toml").read_text("utf-8")
SECTIONS = tomllib.loads(TEXT)
LISTS = {f"{section}.{name}" for section, lists in SECTIONS.items() for name in lists}
PATTERNS = tomllib.loads(TEXT[TEXT.index("# PART 2") :])
CODE = {path: path.read_text("utf-8") for path in IMPORTERS.parent.rglob("*.py")}
OURS = "".join(code for path, code in CODE.items() if IMPORTERS in path.parents)
TEXTS = [node.value for node in ast.walk(ast.parse(OURS)) if isinstance(node, ast.Constant)]
# A name is a whole text of the code, or stands in braces.
NAME = re.compile(rf"(?:^|\{{)((?:{'|'.join(SECTIONS)})\.\w+)(?:$|\}})")
NAMED = {name for text in (TEXT, *TEXTS) for name in NAME.findall(str(text))}


def test_each_list_that_is_named_exists():
    assert len(NAMED) > 100
    assert not NAMED - LISTS


def test_each_list_is_used():
    read_whole = tuple(re.findall(r'(?:meanings|lists)\("(\w+)"\)', OURS))
    assert {name for name in LISTS - NAMED if not name.startswith(("titles", *read_whole))} == set()


def test_each_list_of_titles_is_that_of_a_field():
    assert SECTIONS["titles"].keys() <= {f for kind in KINDS.values() for f in fields_of(kind)}
    for section in (section for section in SECTIONS if section.startswith("titles_of_")):
        assert SECTIONS[section].keys() <= set(fields_of(KINDS[section.removeprefix("titles_of_")]))


def test_no_entry_is_empty_or_broken_across_lines():
    entries = [entry for name in LISTS for entry in vocabulary.words(name)]
    assert [entry for entry in entries if not entry or "\n" in entry or entry.endswith(",")] == []


@pytest.mark.parametrize("section", PATTERNS)
def test_python_and_polars_read_a_pattern_alike(section):
    texts = ["", "Cancelled", "Filled (late)", "Вывод средств", "Total:", "Комісія", "put option"]
    for name in PATTERNS[section]:
        pattern = vocabulary.anywhere(f"{section}.{name}")
        found = list(map(pattern.finds, texts))
        if (section, name) != ("unknown_title", "cancelled"):  # only Python can look ahead
            assert pl.Series(texts).str.contains(pattern).to_list() == found


def test_importing_the_code_does_not_read_the_vocabulary():
    program = (
        "import marginbook.ledger, marginbook.application.reconcile;"
        "from marginbook.importers.vocabulary import _sections;"
        "raise SystemExit(_sections.cache_info().currsize)"
    )
    assert python("-c", program).returncode == 0


def test_no_code_reaches_past_the_entry_points_of_the_guessing():
    outside = (path for path in CODE if IMPORTERS / "guessing" not in path.parents)
    assert [path for path in outside if "importers.guessing." in CODE[path]] == []
