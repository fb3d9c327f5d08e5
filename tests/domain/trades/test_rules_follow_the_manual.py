"""The manual says that its first fitting line decides, so its lines must be the code's rules."""

import re
from pathlib import Path

import pytest

from marginbook.domain.trades import old_rows, row_outcomes

MANUAL = Path(__file__).parents[3] / "docs" / "corrections.md"


def lines_of_the_table_under(heading):
    """The first cell of each line, spelled as a function's name."""
    section = MANUAL.read_text(encoding="utf-8").split(f"# {heading}\n")[1].split("\n#")[0]
    _title, *cells = re.findall(r"^\| (.+?) \|", section, re.MULTILINE)
    return ["_".join(re.findall(r"\w+", cell.lower())) for cell in cells]


@pytest.mark.parametrize(
    ("heading", "rules"),
    [("What a trade row does", row_outcomes.RULES), ("Old rows", old_rows.RULES)],
)
def test_the_rules_are_the_lines_of_the_manuals_table_in_order(heading, rules):
    assert [rule.__name__ for rule in rules] == lines_of_the_table_under(heading)
