"""Keeping other clients' names out of the free text in a statement."""

import re
from collections.abc import Iterable

MASK = "[another account]"
# A shorter name, or a number, is too often a plain word or a part of an id.
_DISTINCTIVE = 3
_WORD_START = re.compile(r"(?<![^\W_])\S")


class Discretion:
    def __init__(self, accounts: Iterable[str]) -> None:
        self._names = set(accounts)
        self._any_case = {
            name.lower() for name in self._names if len(name) >= _DISTINCTIVE and not name.isdigit()
        }
        self._lengths = sorted({len(name) for name in self._names}, reverse=True)

    def text(self, text: str | None, reader: str) -> str | None:
        """A memo or a reason, with every account but the reader's masked."""
        return text and self._masked(text, reader, self._names)

    def identifier(self, text: str | None, reader: str) -> str | None:
        return text if not text or text.isdigit() else self._masked(text, reader, set())

    def _masked(self, text: str, reader: str, exact: set[str]) -> str:
        parts, done = [], 0
        for start in (match.start() for match in _WORD_START.finditer(text)):
            if start < done:
                continue
            for length in self._lengths:
                word, after = (
                    text[start : start + length],
                    text[start + length : start + length + 1],
                )
                if not after.isalnum() and (word in exact or word.lower() in self._any_case):
                    is_own = word == reader or (
                        word.lower() == reader.lower() and word not in self._names
                    )
                    parts += [text[done:start], word if is_own else MASK]
                    done = start + len(word)
                    break
        return "".join(parts) + text[done:]
