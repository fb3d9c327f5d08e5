"""From an event number, a time or a checkpoint to the last event that it covers."""

import datetime as dt
import os
from pathlib import Path
from typing import TypeAlias

import orjson

from marginbook.domain.basics.errors import UsageError
from marginbook.infrastructure.files import read_file
from marginbook.infrastructure.journal import Journal
from marginbook.projections.view import event_known_at

# A path is a checkpoint's, and bytes are its content.
Since: TypeAlias = int | str | dt.date | os.PathLike[str] | bytes

_LONGEST_CHECKPOINT = 2**24


def event_number(journal: Journal, since: Since) -> int:
    if isinstance(since, bytes):
        return _signed(journal, since, "The text")
    if isinstance(since, os.PathLike):
        content = read_file(Path(since), _LONGEST_CHECKPOINT, argument="since")
        return _signed(journal, content, os.fspath(since))
    try:
        return event_known_at(journal, since, "since")
    except UsageError as error:
        if not isinstance(since, str):
            raise
        if not os.path.isfile(since):  # noqa: PTH113, as it takes any text
            raise UsageError(f"{error} Or name a checkpoint's file.", argument="since") from None
    return event_number(journal, Path(since))


def _signed(journal: Journal, content: bytes, name: str) -> int:
    """The head must be in this log. Its signature is for `verify` to check."""
    try:
        fields = orjson.loads(content)
        number, head = fields["position"], fields["head"]
    except (ValueError, TypeError, KeyError):
        number = head = None
    if type(number) is not int:
        message = f"{name} is not a checkpoint. `checkpoint` and `statements --key` write one."
        raise UsageError(message, argument="since")
    if not 0 <= number <= journal.last_event or journal.recorder.read_head(number).hash != head:
        message = (
            f"{name} signs an event {number} that is not in this log: it is another ledger's "
            "checkpoint, or this log was changed. `verify --checkpoint` checks it in full."
        )
        raise UsageError(message, argument="since")
    return number
