"""`--format json`: a command's summary, or its refusal, as one object on standard output."""

import dataclasses
import json
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal

import click

import marginbook

summary_format_option = click.option(
    "--format", type=click.Choice(["text", "json"]), default="text", help="json is for a program."
)


def print_json(summary: object, **more: object) -> None:
    print(json.dumps(_fields(summary) | more, indent=2, default=_plain))


@contextmanager
def refusal_as(format: str, imported: object = None) -> Iterator[None]:
    """The message still goes to standard error, and the exit status is still 2."""
    try:
        yield
    except marginbook.MarginbookError as error:
        if format == "json":
            details = {name: getattr(error, name) for name in _OF_ERRORS if hasattr(error, name)}
            details |= {"imported": imported} if imported else {}
            print_json(None, error=type(error).__name__, message=str(error), **details)
        raise


_OF_ERRORS = ("faults", "count", "day", "missing", "cleared", "notices", "warnings")


def _fields(summary: object) -> dict[str, object]:
    """Its fields, and its properties, such as `ok` and `new`."""
    if not dataclasses.is_dataclass(summary):
        return {}
    names = [field.name for field in dataclasses.fields(summary)]
    names += [name for name, each in vars(type(summary)).items() if isinstance(each, property)]
    return {name: getattr(summary, name) for name in names}


def _plain(value: object) -> object:
    if isinstance(value, marginbook.Report):
        return list(value)
    if isinstance(value, Decimal):
        return f"{value:f}"
    return _fields(value) or str(value)
