"""A workbook's sheets as rows. Run as a program, it loads its input within a limit on memory.

It imports nothing of marginbook, so that the program starts at once.
"""

import pickle
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import BinaryIO

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

# Its name, its first filled column (0 if it has none), and its rows by number (None if hidden).
Sheet = tuple[str, int, Iterable[tuple[int, Sequence[object]]] | None]
DAMAGED, TOO_LARGE = 3, 4


def load_sheets(file: BinaryIO) -> Iterator[Sheet]:
    with CalamineWorkbook.from_filelike(file) as workbook:
        for sheet in workbook.sheets_metadata:
            if sheet.visible != SheetVisibleEnum.Visible:
                yield sheet.name, 0, None
                continue
            grid = workbook.get_sheet_by_name(sheet.name)
            yield sheet.name, grid.start[1] + 1 if grid.start else 0, _rows(grid)


def _rows(grid: CalamineSheet) -> Iterator[tuple[int, Sequence[object]]]:
    """A cell that is merged downward holds for each of its rows, unless it is a figure."""
    if grid.start is None:
        return
    # The library gives every row, but columns only from the first that is filled.
    merged_from = defaultdict(list)
    for (top, left), (bottom, _) in grid.merged_cell_ranges or ():
        if bottom > top and 0 <= left - grid.start[1] < grid.width:
            merged_from[top].append((left - grid.start[1], bottom))
    held: dict[int, tuple[object, int]] = {}
    for index, cells in enumerate(grid.iter_rows()):
        if not any(cells):
            continue
        values: list[object] = list(cells)
        for place, (value, bottom) in held.items():
            if index <= bottom and values[place] == "":
                values[place] = value
        for place, bottom in merged_from.get(index, ()):
            if holds_below(values[place]):
                held[place] = values[place], bottom
        yield index + 1, values


def holds_below(value: object) -> bool:
    """A quantity or a fee that spans two rows is not that of each."""
    if not isinstance(value, str):
        return not isinstance(value, int | float)
    return not any(map(str.isdigit, value)) or value[:1].isalpha() or value.count(".") == 2


def _main(most_memory: int, most_text: int) -> int:
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (most_memory, most_memory))
    sheets = []
    try:
        for name, first_column, rows in load_sheets(sys.stdin.buffer):
            kept = []
            for number, cells in rows or ():
                most_text -= len(cells) + sum(len(cell) for cell in cells if isinstance(cell, str))
                if most_text < 0:
                    return TOO_LARGE
                kept.append((number, cells))
            sheets.append((name, first_column, None if rows is None else kept))
    except CalamineError:
        return DAMAGED
    except MemoryError:
        return TOO_LARGE
    pickle.dump(sheets, sys.stdout.buffer)
    return 0


if __name__ == "__main__":
    sys.exit(_main(int(sys.argv[1]), int(sys.argv[2])))
