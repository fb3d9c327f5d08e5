"""Between dataclasses and the plain values of JSON. Numbers with a fraction travel as text."""

import dataclasses
import datetime as dt
from collections.abc import Callable
from decimal import Decimal
from functools import cache
from types import NoneType
from typing import Annotated, Any, get_args, get_origin, get_type_hints

from marginbook.domain.basics.money import plain


def to_plain(value: Any) -> Any:
    """Fields that are None are left out."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Decimal):
        return plain(value)
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    if isinstance(value, tuple):
        return [to_plain(item) for item in value]
    if isinstance(value, dict):
        return value
    names = _field_names(value.__class__)
    return {name: to_plain(cell) for name in names if (cell := getattr(value, name)) is not None}


@cache
def _field_names(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in dataclasses.fields(kind))


@cache
def from_plain(kind: Any) -> Callable[[Any], Any]:
    """The function that makes a `kind` of plain values. It repeats none of the input checks."""
    arguments = [argument for argument in get_args(kind) if argument is not NoneType]
    if kind in (str, int, bool) or get_origin(kind) is dict:
        return lambda value: value
    if kind is Decimal:
        return Decimal
    if dataclasses.is_dataclass(kind):
        return _dataclass_from_plain(kind)
    if get_origin(kind) is tuple:
        item = from_plain(arguments[0])
        return lambda values: tuple(map(item, values))
    if get_origin(kind) is Annotated or len(arguments) == 1:
        return from_plain(arguments[0])
    return _moment if arguments else dt.date.fromisoformat


def _dataclass_from_plain(kind: Any) -> Callable[[Any], Any]:
    hints = get_type_hints(kind)
    fields = dataclasses.fields(kind)
    readers = {field.name: from_plain(hints[field.name]) for field in fields}
    absent = {f.name: None for f in fields if NoneType in get_args(hints[f.name])}
    return lambda state: kind(**absent | {name: readers[name](state[name]) for name in state})


def _moment(text: str) -> dt.datetime | dt.time:
    return dt.datetime.fromisoformat(text) if "T" in text else dt.time.fromisoformat(text)
