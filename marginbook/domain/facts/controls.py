"""What a ledger demands of its input, and what it has been told of each sender."""

from dataclasses import dataclass
from typing import Annotated

from marginbook.domain.facts import cells
from marginbook.domain.facts.fact import Fact

APPROVAL = "approval"
UNREAD_COLUMNS = "unread-columns"
UNDECLARED_ACCOUNTS = "undeclared-accounts"
# Each control's values. The first is in force until a row gives another.
CONTROL_VALUES = {
    UNREAD_COLUMNS: ("tell", "refuse"),
    UNDECLARED_ACCOUNTS: ("allow", "refuse"),
    APPROVAL: ("closed-days", "all"),
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Control(Fact):
    """A setting of the ledger. It is a fact, so that an auditor sees when it was on."""

    TABLE = "controls"
    KEY = ("control",)

    control: Annotated[str, cells.one_of(*CONTROL_VALUES)]
    value: Annotated[str, str.lower]


@dataclass(frozen=True, slots=True, kw_only=True)
class RecordedProfile(Fact):
    """The whole text of a profile, under the titles of one table that it serves."""

    TABLE = "profiles"
    KEY = ("titles",)

    titles: cells.Note
    text: cells.Note
