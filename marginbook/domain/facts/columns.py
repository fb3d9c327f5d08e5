"""A fact's fields seen as the columns of its table."""

import dataclasses
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, cast, get_args, get_origin

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import Fact, cells


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    type: object  # str, int, bool, Decimal, date, or `datetime | time`
    read: Callable[[str], Any]
    required: bool

    def value(self, text: str | None) -> Any:
        if text is None:
            if self.required:
                raise RuleError("it is empty", "Fill it in", self.name)
            return None
        try:
            return self.read(text)
        except RuleError as error:
            raise RuleError(error.problem, error.remedy, self.name) from None


ACTION = Column("action", str, cells.one_of("cancel"), required=False)


def columns_of(table: type[Fact]) -> Mapping[str, Column]:
    """The table's own columns. Any table may also have an ACTION column."""
    return _columns_of(cast("Hashable", table))


@cache
def _columns_of(table: Any) -> Mapping[str, Column]:
    columns = {}
    for field in dataclasses.fields(table):
        cell = field.type if get_origin(field.type) is Annotated else get_args(field.type)[0]
        kind, read = get_args(cell)
        columns[field.name] = Column(field.name, kind, read, field.default is dataclasses.MISSING)
    return columns


def spelled(fact: Fact) -> dict[str, str | None]:
    """A fact's cells as plain text."""
    return {name: cells.spell(getattr(fact, name)) for name in columns_of(type(fact))}
