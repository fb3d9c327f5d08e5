"""The apostrophe that keeps a CSV cell from running as a formula, and taking it off again."""

import re
from collections.abc import Sequence

# Text that already looks guarded is guarded once more, so that every text comes back as it was.
_FORMULA = r"'*[-=+@\t\r]"
GUARDED = f"^'({_FORMULA})"
_needs_guard, _is_guarded = re.compile(_FORMULA).match, re.compile(GUARDED).match
_OPENING_TITLES = (
    ["date", "account", "currency", "balance"],
    ["date", "account", "instrument", "position"],
)
_SOURCE_TITLES = {"event", "file", "row"}


def is_own_report(titles: Sequence[str]) -> bool:
    """In anyone else's table an apostrophe is part of the text, as it has always been booked."""
    return list(titles[:4]) in _OPENING_TITLES or _SOURCE_TITLES.issubset(titles)


def with_guard(text: str) -> str:
    return f"'{text}" if _needs_guard(text) else text


def without_guard(text: str) -> str:
    return text[1:] if _is_guarded(text) else text
