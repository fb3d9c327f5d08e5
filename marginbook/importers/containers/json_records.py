"""JSON and JSON Lines. A number stays the text that the file has, and never becomes a float."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any

import polars as pl

from marginbook.domain.facts import cells
from marginbook.importers import limits
from marginbook.importers.containers.text import Text, lines_of
from marginbook.importers.layout.header import Header, SkippedError
from marginbook.importers.layout.recognition import required_header
from marginbook.importers.layout.rows import batched, packed
from marginbook.importers.meaning.tables import tables_of
from marginbook.importers.senders.central_banks import is_nbu_record, json_tables, nbu_rates
from marginbook.importers.senders.iss import iss_tables
from marginbook.importers.senders.iss_blocks import blocks_of_json
from marginbook.importers.source import FileError, Origin, reported, too_deep
from marginbook.importers.spellings.numerals import typed_number
from marginbook.importers.spellings.titles import title_key
from marginbook.importers.table import Table

_Records = Callable[[], Iterable[tuple[int, Any]]]
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")


class _Number(str):
    """A JSON number, as it is written."""


def read_json(text: Text) -> list[Table]:
    source = text.source
    document = _parse(text.whole())
    if published := json_tables(source, document):
        return published
    if blocks := blocks_of_json(document):
        return iss_tables(source, "JSON", blocks)
    if isinstance(document, list):
        return _list_tables(source, document)
    filled = {key: value for key, value in document.items() if isinstance(value, list) and value}
    lists = {key: records for key, records in filled.items() if isinstance(records[0], dict)}
    if not lists:
        return _list_tables(source, [document])
    tables: list[Table] = []
    beside = {key: str(value or "") for key, value in document.items() if key not in lists}
    skipped = []
    for key, records in lists.items():
        origin = replace(source, name=f"{source.name} [{key}]") if len(lists) > 1 else source
        origin = replace(origin, label=f"{source.label}\n{key}".strip())
        with reported(origin.name, source.faults):
            try:
                # The first table answers for what stands beside them all.
                tables += _list_tables(
                    origin if tables else replace(origin, beside=beside), records
                )
            except SkippedError:
                skipped.append(f"The list {key!r} is left out, as the profile says")
    if tables:
        tables[0].ignored_columns += beside
        tables[0].notices += skipped
    return tables


def read_json_lines(text: Text) -> list[Table]:
    def records() -> Iterator[tuple[int, Any]]:
        for row, line in enumerate(lines_of(text.line_blocks()), 1):
            if not line.isspace():
                yield row, _parse(line, row)

    header, keys = _header(records, text.source)
    return tables_of(text.source, "JSON Lines", header, lambda _: _pages(records, header, keys))


def _list_tables(origin: Origin, records: list[Any]) -> list[Table]:
    if not records:
        raise FileError("it is an empty list", "Export it again, or leave it out of the import")
    if all(map(is_nbu_record, records)):
        return [nbu_rates(origin, "JSON", records)]
    numbered = partial(enumerate, records, 1)
    header, keys = _header(numbered, origin)
    return tables_of(origin, "JSON", header, packed(_pages(numbered, header, keys)))


def _parse(text: str, row: int | None = None) -> Any:
    if text.count("[") + text.count("{") > limits.MAX_NESTING:
        brackets = re.sub(r"[^][{}]+", "", _STRING.sub("", text))
        depths = accumulate(1 if bracket in "[{" else -1 for bracket in brackets)
        if any(depth > limits.MAX_NESTING for depth in depths):
            raise too_deep()
    try:
        document = _DECODER.decode(text)
        if _SURROGATE.search(text):
            json.dumps(document, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        problem = f"it is not valid JSON ({error.msg}, at character {error.colno})"
        raise FileError(problem, "Correct it there", row=row or error.lineno) from None
    except UnicodeEncodeError:
        raise FileError("it has half of a \\u escape pair", "Remove it", row=row) from None
    except FileError as error:
        error.row = row
        raise
    return document


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    record: dict[str, object] = {}
    for key, value in pairs:
        if key in record:
            raise FileError("one object has this key twice", "Remove one", column=key)
        record[key] = value
    return record


_DECODER = json.JSONDecoder(
    parse_int=_Number, parse_float=_Number, parse_constant=_Number, object_pairs_hook=_object
)


def _header(records: _Records, origin: Origin) -> tuple[Header, list[list[str]]]:
    """The header that all records make together, and the keys under which each title occurs."""
    shapes: dict[tuple[str, ...], None] = {}
    for row, record in records():
        if not isinstance(record, dict):
            raise FileError("it is not an object", "Give each row as {column: value}", row=row)
        shapes[tuple(record)] = None
    # Two spellings of a title are one column, unless some record has them both.
    counts = (Counter(map(title_key, shape)) for shape in shapes)
    twins = {title for count in counts for title in count if count[title] > 1}
    spellings: dict[tuple[str, str], list[str]] = {}
    for key in dict.fromkeys(key for shape in shapes for key in shape):
        title = title_key(key)
        spellings.setdefault((title, key if title in twins else ""), []).append(key)
    keys = list(spellings.values())
    return required_header((spelled[0] for spelled in keys), origin.options), keys


def _pages(records: _Records, header: Header, keys: list[list[str]]) -> Iterator[pl.DataFrame]:
    needed = {place for name, place in header.places.items() if name not in header.lenient}
    columns = [(keys[at], is_number, at in needed) for at, is_number in header.wanted.items()]
    rows = (
        (row, *(_text(record, row, *column) for column in columns)) for row, record in records()
    )
    return batched(list(map(str, header.wanted)), rows)


def _text(
    record: dict[str, object], row: int, keys: list[str], is_number: bool, is_needed: bool
) -> str | None:
    match [record[key] for key in keys if key in record]:
        case [] | [None]:
            return None
        case [_Number() as number] if is_number:
            return typed_number(number)
        case [str() as text]:
            return text
        case [bool() as flag]:
            return cells.spell(flag)
        case [value] if not is_needed:
            return str(value) if value else None
    raise FileError("it is a list or an object", "Give one value", row=row, column=keys[0])
