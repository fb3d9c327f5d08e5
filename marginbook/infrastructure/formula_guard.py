"""The apostrophe that keeps a CSV cell from running as a formula, and taking it off again."""

import re

# Text that already looks guarded is guarded once more, so that every text comes back as it was.
_FORMULA = r"'*[-=+@\t\r]"
GUARDED = f"^'({_FORMULA})"
_needs_guard, _is_guarded = re.compile(_FORMULA).match, re.compile(GUARDED).match


def with_guard(text: str) -> str:
    return f"'{text}" if _needs_guard(text) else text


def without_guard(text: str) -> str:
    return text[1:] if _is_guarded(text) else text
