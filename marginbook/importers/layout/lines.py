"""A row of a sheet or a text file, and what its cells look like."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from marginbook.importers.spellings.words import BLANKS

_FIGURE = re.compile(r"^\W{0,3}[0-9]|[0-9][0-9]")
_RULED = re.compile(r"[-=_*+|~`\s]+")

# What a reader gives for each row: its number, as its user would find it, and its cells.
Row = tuple[int, Sequence[object]]


class Line(NamedTuple):
    """A row that is not blank. An empty cell is ""."""

    number: int
    cells: Sequence[object]

    @property
    def next_number(self) -> int:
        """In a text file, a quoted title may run over several lines."""
        return self.number + 1 + sum(str(cell).count("\n") for cell in self.cells)


def texts(cells: Sequence[object]) -> list[str]:
    return [
        f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip(BLANKS) for cell in cells
    ]


def is_text(cells: Sequence[str]) -> bool:
    """Whether no cell holds a number, a date or an id."""
    return not any(map(_FIGURE.search, cells))


def is_mostly_text(filled: Sequence[str]) -> bool:
    return 2 * sum(bool(_FIGURE.search(cell)) for cell in filled) < len(filled)


def is_ruling(filled: Sequence[str]) -> bool:
    """Whether it is a line of dashes, or the numbers that a form prints under its titles."""
    if len(filled) > 2 and list(filled) == [str(number + 1) for number in range(len(filled))]:
        return True
    return all(map(_RULED.fullmatch, filled))
