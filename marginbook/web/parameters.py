"""Query parameters, named as the commands' options. One that is not known is refused."""

import datetime as dt
from typing import Annotated, Any, TypedDict

from fastapi import Request
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from marginbook import UsageError

# Beyond any ledger, and within what a database can compare.
LARGEST_NUMBER = 10**15


async def check_query(request: Request) -> None:
    for name, text in request.query_params.multi_items():
        if "\0" in text:
            raise UsageError(f"The parameter {name!r} has a NUL character in it.")
        if len(request.query_params.getlist(name)) > 1:
            raise UsageError(f"The parameter {name!r} is given more than once.")


def _date(text: str) -> dt.date:
    # Left to itself, pydantic would take a number for a Unix time.
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a date. Write it like 2025-03-14") from None


Date = Annotated[dt.date, BeforeValidator(_date)]
Number = Annotated[int, Field(ge=0, le=LARGEST_NUMBER)]


class Filters(TypedDict, total=False):
    """Which rows of a report are wanted, as `Ledger.report` names them."""

    account: str | None
    under: str | None
    instrument: str | None
    start: dt.date | None
    end: dt.date | None
    since: int | None
    trade: str | None


class Parameters(BaseModel):
    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: dict[str, Any]) -> dict[str, Any]:
        """A form sends its empty fields too."""
        known = {field.alias or name for name, field in cls.model_fields.items()}
        return {name: value for name, value in given.items() if value != "" or name not in known}


class Moment(Parameters):
    known_at: str | None = Field(
        None, max_length=64, description="An event number, or a time (UTC if it has no offset)."
    )

    @property
    def read_at(self) -> str | int | None:
        return self.known_at


class Pinned(Moment):
    """`pinned` holds one answer at an event. Unlike `known_at`, no link passes it on."""

    pinned: Number | None = None

    @property
    def read_at(self) -> str | int | None:
        return self.known_at if self.pinned is None else self.pinned


class Period(Moment):
    start: Date | None = Field(None, alias="from", description="The first day.")
    end: Date | None = Field(None, alias="to", description="The last day.")


class Since(Moment):
    since: str | None = Field(
        None,
        max_length=4096,
        description="Only what was recorded after an event number, a time or a checkpoint's text.",
    )


class Selection(Period, Since):
    account: str | None = Field(None, description="Only this account.")
    under: str | None = Field(None, description="Only the accounts under this group.")
    instrument: str | None = Field(None, description="Only this instrument.")
    trade: str | None = Field(None, description="Every version of the trade with this id.")
    sort: str | None = Field(None, description='A column, with "-" before it to descend.')


class PagedSelection(Selection):
    offset: Number = Field(0, description="How many rows to pass over.")


class Figure(Moment):
    date: Date | None = Field(None, description="A cleared day.")
    account: str | None = Field(None, description="An account; without it, the contract's price.")
    instrument: str | None = Field(None, description="A contract; without it, the whole day.")
    entry: Number | None = Field(None, description="Or the number of any posting.")
