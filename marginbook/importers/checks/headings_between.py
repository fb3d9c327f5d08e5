"""Lines of text that set some of a file's rows apart. Like a column, each must be accounted for.

A sheet's name, and that of a file in an archive, is such a line too.
"""

import re
from dataclasses import dataclass, field

from marginbook.domain.basics.errors import Fault
from marginbook.domain.facts import Fact
from marginbook.importers.chunk import Chunk
from marginbook.importers.fields import fields_of
from marginbook.importers.layout.header import Header, quoted
from marginbook.importers.profiles.profile import HEADING
from marginbook.importers.source import Origin
from marginbook.importers.spellings.titles import title_key

_LINES_NAMED = 20


@dataclass(slots=True)
class _Seen:
    """What a file's tables of one kind have shown so far."""

    headings: dict[str | None, None] = field(default_factory=dict)
    settled: set[str] = field(default_factory=set)  # lines that are harmless, or reported


class HeadingsBetween:
    def __init__(self, origin: Origin, header: Header) -> None:
        self._origin, self._header = origin, header
        # A table in the ledger's own form was made for it, whatever its sheet or file is called.
        is_ours = set(header.titles) <= set(fields_of(header.kind))
        of_file: dict[type[Fact], _Seen] = {} if is_ours else origin.headings
        self._seen = of_file.setdefault(header.kind, _Seen())
        self._headings: dict[str | None, None] = {}

    def observe(self, chunk: Chunk) -> None:
        cells = chunk.frame[HEADING].unique(maintain_order=True) if HEADING in chunk else [None]
        self._headings |= dict.fromkeys(cells if chunk.frame.height else ())

    def report(self) -> None:
        header, seen = self._header, self._seen
        if header.is_harmless(HEADING) or header.declared.ignore_others:
            return
        if any(HEADING in rule.columns for rule in header.declared.rules):
            self._headings.pop(None, None)  # a rule empties the heading that it has read
        seen.headings |= self._headings
        seen.settled.update(map(_key, header.declared.harmless))
        groups = [heading.split("\n") if heading else [] for heading in seen.headings]
        common = set.intersection(*({*map(_key, group)} for group in groups)) if groups else set()
        lines = {_key(line): line for group in groups for line in group}
        for key in [key for key in lines if key not in common | seen.settled][:_LINES_NAMED]:
            seen.settled.add(key)
            self._origin.faults.unread.add(f"{self._origin.name}, {key}", self._fault(lines[key]))

    def _fault(self, line: str) -> Fault:
        remedy = (
            f"If they stand, add {quoted(line)} to a profile's `harmless`. If not, give it "
            f'if = [{{ column = "{HEADING}", is = {quoted(line)}, skip = true }}]'
        )
        return self._origin.fault(f"only some of the file's rows stand under {line!r}", remedy)


def _key(line: str) -> str:
    """A heading is the same whatever its date or its number."""
    return re.sub("[0-9]", "", title_key(line))
