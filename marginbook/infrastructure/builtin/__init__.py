"""Reference data that ships with the package. A ledger copies what it uses into its log."""

import csv
import datetime as dt
import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any, TypeVar

from marginbook.domain.facts import Alias, CalendarYear, Fact, FxInstrument, FxTerms, Product
from marginbook.domain.facts.cells import spell
from marginbook.domain.facts.columns import columns_of
from marginbook.domain.log.events import Origin

FactT = TypeVar("FactT", bound=Fact)

BUILT_IN = Origin(file="(built in)", sha256=None, by="marginbook")


@cache
def products() -> tuple[Product, ...]:
    return tuple(_fact(Product, row) for row in tomllib.loads(_text("products.toml"))["product"])


@cache
def instruments() -> tuple[FxInstrument, ...]:
    return _table(FxInstrument, "instruments.csv")


@cache
def lot_changes() -> tuple[FxTerms, ...]:
    """Changes to the list of instruments whose dates are known, from moex.com/s3793."""
    return _table(FxTerms, "lot_changes.csv")


@cache
def aliases() -> tuple[Alias, ...]:
    return _table(Alias, "aliases.csv")


def builtin_year(calendar: str, year: int) -> CalendarYear:
    """A calendar that is not built in is Monday to Friday, and all of it an estimate."""
    from marginbook.infrastructure.builtin.calendars import calendar_year

    return calendar_year(calendar, year) or CalendarYear(
        calendar=calendar, year=year, exceptions=(), estimated_from=dt.date(year, 1, 1)
    )


def _text(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def _table(table: type[FactT], name: str) -> tuple[FactT, ...]:
    return tuple(_fact(table, row) for row in csv.DictReader(_text(name).splitlines()))


def _fact(table: type[FactT], row: Mapping[str, Any]) -> FactT:
    columns = columns_of(table)
    return table(**{name: columns[name].value(spell(v)) for name, v in row.items() if v != ""})
