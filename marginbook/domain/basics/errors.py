"""Every way in which the ledger refuses."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass


def shown(value: object) -> str:
    """An argument, as a message quotes it."""
    try:
        return repr(value)[:80]
    except ValueError:  # Python refuses to write out an int of thousands of digits
        return "a number of thousands of digits"


class MarginbookError(Exception):
    """The base of all errors that a call raises."""

    def __reduce__(self) -> tuple[object, ...]:
        # The default would call __init__ with the message, in place of the fields.
        return BaseException.__new__, (type(self), *self.args), vars(self)


class UsageError(MarginbookError):
    """A call that cannot be carried out as it was made."""

    def __init__(self, message: str, *, argument: str | None = None) -> None:
        super().__init__(message)
        self.argument = argument


class NotFoundError(UsageError):
    """The figure or event that was asked for is not in the ledger."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Fault:
    """One thing wrong with the input. `row` counts as an editor does: the first line is 1."""

    file: str
    row: int | None = None
    column: str | None = None
    value: str | None = None
    problem: str
    remedy: str

    @property
    def place(self) -> str:
        place = [self.file]
        if self.row is not None:
            place.append(f"row {self.row}")
        if self.column is not None:
            place.append(f"column {self.column}")
        if self.value is not None:
            place.append(f"value {self.value[:80]!r}")
        return ", ".join(place)

    def __str__(self) -> str:
        return f"{self.place}: {self.problem}. {self.remedy}."


class InputError(MarginbookError):
    """Input was refused, and none of it was recorded. `count` may exceed `len(faults)`."""

    def __init__(
        self,
        faults: Iterable[Fault],
        count: int | None = None,
        told: Iterable[str] | None = None,
        *,
        headline: str = "Nothing was recorded",
    ) -> None:
        """`told` are the lines of the message, if not one for each fault."""
        self.faults = tuple(faults)
        self.count = count or len(self.faults)
        headline += f": {self.count:,} fault{'s' * (self.count != 1)}"
        if told is None and self.count > len(self.faults):
            headline += f", of which the first {len(self.faults)} follow"
        lines = map(str, self.faults) if told is None else told
        super().__init__("\n  ".join([f"{headline}.", *lines]))


class RuleError(MarginbookError):
    """A value breaks a rule. Whoever knows its file and row turns this into a Fault."""

    def __init__(self, problem: str, remedy: str, column: str | None = None) -> None:
        super().__init__(f"{problem}. {remedy}.")
        self.problem = problem
        self.remedy = remedy
        self.column = column

    def at(self, file: str, row: int | None, value: str | None = None) -> Fault:
        return Fault(
            file=file,
            row=row,
            column=self.column,
            value=value,
            problem=self.problem,
            remedy=self.remedy,
        )


@dataclass(frozen=True, slots=True)
class Missing:
    """A fact that clearing needs, with the CSV header and row that would supply it."""

    what: str
    header: str
    row: str

    def __str__(self) -> str:
        return f"{self.what}. Import:\n      {self.header}\n      {self.row}"


class MissingDataError(MarginbookError):
    """A day cannot be cleared. The days before it stay cleared.

    From `clear`, `cleared`, `notices` and `warnings` tell of the days that the same call did clear.
    """

    cleared: tuple[dt.date, ...] = ()
    notices: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __init__(self, day: dt.date, missing: Iterable[Missing]) -> None:
        self.day = day
        self.missing = tuple(dict.fromkeys(missing))
        super().__init__("\n  ".join([f"Cannot clear {day}. Missing:", *map(str, self.missing)]))


class AmountTooLargeError(MarginbookError):
    """A day's sums could pass the 64 bits in which the ledger adds."""

    def __init__(self, day: dt.date) -> None:
        self.day = day
        super().__init__(
            f"Cannot clear {day}: its amounts could pass 90,000,000,000,000,000.00, the most that "
            "the ledger holds. Look for a mistyped price, quantity, tick value or margin, and "
            "correct it with --amend."
        )


class StorageError(MarginbookError):
    """The database failed, or is not a ledger. `location` has no password in it."""

    def __init__(self, location: str, problem: str) -> None:
        self.location = location
        super().__init__(f"{location}: {problem}")


class LedgerNotFoundError(StorageError):
    """There is no ledger at the location."""


class LedgerFormatError(StorageError):
    """The location holds something else, or a ledger of a newer release."""


class LedgerBusyError(StorageError):
    """Another writer kept the ledger for longer than the timeout."""


class CommitUnknownError(StorageError):
    """A commit got no answer, so its work is recorded whole or not at all, and nobody knows which.

    `remedy` is the safe next step.
    """

    def __init__(self, location: str, cause: str, remedy: str) -> None:
        self.cause = cause
        self.remedy = remedy
        problem = f"the commit got no answer ({cause}), so it is unknown whether it was recorded"
        super().__init__(location, f"{problem}. {remedy}.")


class DamagedLedgerError(MarginbookError):
    """What is stored does not agree with the events. `place` names where."""

    def __init__(self, place: str, problem: str) -> None:
        self.place = place
        self.problem = problem
        super().__init__(f"{place}: {problem}")


class UnexpectedError(MarginbookError):
    """A failure that marginbook did not foresee. Its `__cause__` is the original."""

    def __init__(self, cause: BaseException) -> None:
        super().__init__(
            f"Internal error: {type(cause).__name__}: {cause}\nWhat was under way is rolled back."
        )
