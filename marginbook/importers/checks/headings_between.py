"""Lines of text between a table's rows. Like a column, each must be accounted for."""

import re
from collections.abc import Iterator

from marginbook.importers.chunk import Chunk
from marginbook.importers.layout.header import Header, quoted
from marginbook.importers.profiles.profile import HEADING
from marginbook.importers.source import Origin
from marginbook.importers.spellings.titles import title_key

_LINES_NAMED = 20


class HeadingsBetween:
    def __init__(self, header: Header) -> None:
        self._header = header
        self._headings: dict[str | None, None] = {}

    def observe(self, chunk: Chunk) -> None:
        if HEADING in chunk:
            self._headings |= dict.fromkeys(chunk.frame[HEADING].unique(maintain_order=True))
            if self._header.declared.rules:  # a rule empties the heading that it has read
                self._headings.pop(None, None)

    def report(self, origin: Origin) -> None:
        for line in list(self._unread())[:_LINES_NAMED]:
            remedy = (
                f"If they stand, add {quoted(line)} to a profile's `harmless`. If not, give it "
                f'if = [{{ column = "{HEADING}", is = {quoted(line)}, skip = true }}]'
            )
            fault = origin.fault(f"some of its rows stand under the heading {line!r}", remedy)
            origin.faults.unread.add(f"{origin.name}, {line}", fault)

    def _unread(self) -> Iterator[str]:
        header = self._header
        if header.is_harmless(HEADING) or header.declared.ignore_others:
            return
        groups = [heading.split("\n") if heading else [] for heading in self._headings]
        told = set(map(_key, header.declared.harmless))
        for line in (line for group in groups for line in group):
            if _key(line) not in told and not all(line in group for group in groups):
                told.add(_key(line))
                yield line


def _key(line: str) -> str:
    """A heading is the same whatever its date or its number."""
    return re.sub("[0-9]", "", title_key(line))
