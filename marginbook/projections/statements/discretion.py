"""Keeping other clients' names out of the free text in a statement.

Names are compared word by word, so spacing and punctuation between the words do not matter.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import chain

MASK = "[another account]"
# A shorter name, or a number, is too often a plain word or a part of an id.
_DISTINCTIVE = 3
_UNSEEN = "\u0300-\u036f\u00ad\u200b-\u200d"  # accents, and characters with no width
_WORD = re.compile(rf"[^\W_](?:[^\W_]|[{_UNSEEN}])*")
_QUOTES = '«»"“”„'

Words = tuple[str, ...]


class Discretion:
    """`holders` has the `name`s that accounts were declared with. They are masked alike."""

    def __init__(self, accounts: Iterable[str], holders: Mapping[str, set[str]]) -> None:
        self._holders = holders
        names = chain(accounts, holders, *holders.values())
        self._spelled = {words for name in names if (words := tuple(_WORD.findall(name)))}
        self._distinctive = {
            _folded(words)
            for words in self._spelled
            if len(letters := "".join(words)) >= _DISTINCTIVE and not letters.isdigit()
        }
        self._lengths = sorted(set(map(len, self._spelled)), reverse=True)

    def text(self, text: str | None, reader: str) -> str | None:
        """A memo or a reason, with every account but the reader's masked."""
        return text and self._masked(text, reader, self._spelled)

    def identifier(self, text: str | None, reader: str) -> str | None:
        return text if not text or text.isdigit() else self._masked(text, reader, set())

    def _masked(self, text: str, reader: str, exact: set[Words]) -> str:
        found, readers = list(_WORD.finditer(text)), (reader, *self._holders.get(reader, ()))
        parts, done = [], 0
        for first, word in enumerate(found):
            for length in self._lengths if word.start() >= done else ():
                span = found[first : first + length]
                words = tuple(each[0] for each in span)
                if words not in exact and _folded(words) not in self._distinctive:
                    continue
                start, end = word.start(), span[-1].end()
                if sum(map(text[start:end].count, _QUOTES)) % 2 and text[end : end + 1] in _QUOTES:
                    end += 1  # the name's closing quotation mark
                fold = tuple if words in self._spelled else _folded
                is_reader = any(fold(words) == fold(tuple(_WORD.findall(r))) for r in readers)
                parts += [text[done:start], text[start:end] if is_reader else MASK]
                done = end
                break
        return "".join(parts) + text[done:]


@lru_cache(maxsize=4096)
def _folded(words: Words) -> Words:
    """The words without case and accents, so that ё is е too."""
    plain = (unicodedata.normalize("NFKD", word).casefold() for word in words)
    return tuple(re.sub(f"[{_UNSEEN}]", "", word) for word in plain)
