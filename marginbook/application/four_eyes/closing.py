"""The `close` and `officer` commands. What they may do is for `rule.py` to say."""

import datetime as dt
from dataclasses import dataclass

from marginbook.domain.basics.errors import UsageError
from marginbook.domain.log.events import Origin
from marginbook.domain.log.oversight import CloseMoved, OfficerChanged
from marginbook.infrastructure.journal import Journal


@dataclass(frozen=True, slots=True, kw_only=True)
class ClosingSummary:
    """The close and the officers as they are afterwards, or would be."""

    closed_through: dt.date | None
    officers: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()


def move_close(journal: Journal, through: dt.date | None, origin: Origin) -> ClosingSummary:
    assert origin.reason
    previous = journal.oversight().standing(journal.last_event).closed_through
    if through != previous:
        moved = CloseMoved(by=origin.by, reason=origin.reason, through=through, previous=previous)
        journal.append(journal.oversight(), moved)
    return _summary(journal)


def change_officer(
    journal: Journal, name: str, public_key: str | None, remove: bool, origin: Origin
) -> ClosingSummary:
    assert origin.reason
    oversight = journal.oversight()
    _check_spelling(journal, name)
    key = public_key or oversight.standing(journal.last_event).officers.get(name, "")
    journal.append(
        oversight,
        OfficerChanged(
            by=origin.by, reason=origin.reason, name=name, public_key=key, removed=remove
        ),
    )
    return _summary(journal)


def _check_spelling(journal: Journal, name: str) -> None:
    """Two spellings of one name would pass for two people."""
    from marginbook.application.warnings.accounts import as_read

    def letters(text: str) -> str:
        return "".join(filter(str.isalnum, as_read(text)))

    if not letters(name):
        raise UsageError("An officer's name needs a letter or a digit.", argument="name")
    for known in journal.oversight().appointments(journal.last_event):
        if known.name != name and letters(known.name) == letters(name):
            message = f"{name} reads like {known.name}, who is or was an officer."
            raise UsageError(f"{message} Use that spelling, or another name.", argument="name")


def _summary(journal: Journal) -> ClosingSummary:
    standing = journal.oversight().standing(journal.last_event)
    return ClosingSummary(
        closed_through=standing.closed_through,
        officers=tuple(standing.officers),
        warnings=journal.warnings,
        notices=journal.notices,
    )
