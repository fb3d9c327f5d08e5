"""Rows laid out for a person to read."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal

NUMBERS = ("integer", "money", "decimal")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def table_text(columns: Mapping[str, str], rows: Sequence[Sequence[object]]) -> str:
    """No cell is ever cut or wrapped, and columns that are empty throughout are left out."""
    lines: list[list[str]] = [[] for _ in range(len(rows) + 2)]
    for index, (name, kind) in enumerate(columns.items()):
        cells = [_CONTROL.sub(" ", cell_text(row[index], kind)) for row in rows]
        if rows and not any(cells):
            continue
        width = max(map(len, [name, *cells]))
        align = str.rjust if kind in NUMBERS else str.ljust
        for line, cell in zip(lines, [name, "─" * width, *cells], strict=True):
            line.append(align(cell, width))
    return "\n".join("  ".join(line).rstrip() for line in lines)


def cell_text(cell: object, kind: str) -> str:
    if isinstance(cell, Decimal):
        return f"{cell:,f}" if kind == "money" else f"{cell:f}"
    return "" if cell is None else str(cell)
