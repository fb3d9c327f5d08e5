"""What all facts share."""

import datetime as dt
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal


@dataclass(frozen=True, slots=True, kw_only=True)
class Fact:
    """One row of a table. Two rows with the same KEY speak of the same thing."""

    TABLE: ClassVar[str]
    KEY: ClassVar[tuple[str, ...]]
    # How the table is cut into streams, so that clearing a day never has to read all of history.
    STREAM: ClassVar[Literal["table", "month", "contract"]] = "table"

    @property
    def key(self) -> tuple[object, ...]:
        return tuple([getattr(self, column) for column in self.KEY])


@dataclass(frozen=True, slots=True, kw_only=True)
class BookEntry(Fact):
    """A fact that enters an account's book on its `date`, and so always bears on that day."""

    STREAM = "month"

    if TYPE_CHECKING:

        @property
        def date(self) -> dt.date: ...
