"""Rows laid out for a person to read."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal

_NUMBERS = ("integer", "money", "decimal")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def table_text(columns: Mapping[str, str], rows: Sequence[Sequence[object]]) -> str:
    """No cell is ever cut or wrapped, and columns that are empty throughout are left out."""
    lines: list[list[str]] = [[] for _ in range(len(rows) + 2)]
    for index, (name, kind) in enumerate(columns.items()):
        cells = [_cell(row[index], kind) for row in rows]
        if rows and not any(cells):
            continue
        width = max(map(len, [name, *cells]))
        align = str.rjust if kind in _NUMBERS else str.ljust
        for line, cell in zip(lines, [name, "─" * width, *cells], strict=True):
            line.append(align(cell, width))
    return "\n".join("  ".join(line).rstrip() for line in lines)


def _cell(value: object, kind: str) -> str:
    if isinstance(value, Decimal):
        return f"{value:,f}" if kind == "money" else f"{value:f}"
    return "" if value is None else _CONTROL.sub(" ", str(value))
