"""Figures that carry their own explanation, and the gathering of what is missing for them."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import NoReturn, ParamSpec, TypeVar

from marginbook.domain.basics.errors import Missing, MissingDataError
from marginbook.domain.facts import Fact
from marginbook.domain.log.fact_sheet import Sourced

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Derived:
    """A number, the steps that led to it, and the facts that they used."""

    value: Decimal
    steps: tuple[str, ...]
    inputs: tuple[Sourced[Fact], ...] = ()
    notice: str | None = None  # what `clear` must say about it

    def then(self, value: Decimal, step: str, using: "Derived | None" = None) -> "Derived":
        steps, inputs = (using.steps, using.inputs) if using else ((), ())
        return Derived(value, (*self.steps, *steps, step), self.inputs + inputs, self.notice)


def raise_missing(day: dt.date, what: str, **row: object) -> NoReturn:
    """Refuse for want of a fact. `row` is the one to supply, with <...> for what is unknown."""
    raise MissingDataError(day, [Missing(what, ",".join(row), ",".join(map(str, row.values())))])


def if_known(derive: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T | None:
    try:
        return derive(*args, **kwargs)
    except MissingDataError:
        return None


class Needs:
    """Carries on past a missing fact, so that a refusal names all that a day lacks."""

    def __init__(self, day: dt.date) -> None:
        self._day = day
        self._missing: list[Missing] = []

    def get(self, derive: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T | None:
        try:
            return derive(*args, **kwargs)
        except MissingDataError as error:
            self._missing += error.missing
            return None

    @property
    def are_met(self) -> bool:
        return not self._missing

    def raise_any(self) -> None:
        if self._missing:
            raise MissingDataError(self._day, self._missing)
