"""The examples of the pages on the rules, run as they are printed."""

import re
from dataclasses import fields
from pathlib import Path

import pytest

from marginbook.domain.facts import FxInstrument, Product

DOCS = Path(__file__).parents[3] / "docs"
PAGES = {
    name: (DOCS / f"{name}.md").read_text(encoding="utf-8")
    for name in ("book", "futures", "fx", "calendars", "accounts", "margin")
}
EXAMPLES = {
    f"{name}: {section.splitlines()[0]}": blocks
    for name, page in PAGES.items()
    for section in re.split(r"^#+ ", page, flags=re.MULTILINE)
    if (blocks := re.findall(r"```(csv|toml) ?([\w-]*)\n(.*?)```", section, flags=re.DOTALL))
}


@pytest.mark.parametrize("title", EXAMPLES)
def test_an_example_gives_its_printed_result(desk, title):
    files, results = [], {}
    for form, report, text in EXAMPLES[title]:
        if report:
            results[report] = text.replace(",", " ").splitlines()
        else:
            files += [desk.file(table, f".{form}") for table in text.split("\n\n")]
    desk.ledger.import_files(*files)
    desk.clear(results["vm"][-1].split()[0] if "vm" in results else None)
    assert results
    for report, (columns, *rows) in results.items():
        of_a = {} if report in ("groups", "segregation") else {"account": "A"}
        assert desk.rows(report, columns, **of_a) == rows


@pytest.mark.parametrize(("page", "terms"), [("futures", Product), ("fx", FxInstrument)])
def test_every_key_of_a_users_definition_is_documented(page, terms):
    documented = set(re.findall(r"^\| `(\w+)` \|", PAGES[page], flags=re.MULTILINE))
    assert {field.name.rstrip("_") for field in fields(terms)} <= documented
