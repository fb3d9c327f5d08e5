"""A header among a sheet's rows, which need not be a known one, and what lies under it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from marginbook.importers.guessing import NonData, RecordShape, is_fee
from marginbook.importers.layout.header import Header
from marginbook.importers.layout.lines import Line, is_ruling, is_text, texts
from marginbook.importers.layout.recognition import ONE_COLUMN, header_of, is_known
from marginbook.importers.spellings.titles import split_title
from marginbook.importers.spellings.units import unit_of, zone_of
from marginbook.importers.table import ReadOptions
from marginbook.importers.vocabulary import fragment, regex

_LONGEST_SUBTITLE = 20
_DATE_FORMAT = r"(?i)\A{header.date_letter}{2,4}([-./:]{header.date_letter}{2,4}){1,2}\Z"


@dataclass(slots=True)
class Section:
    """`lines` are the header's one or two."""

    lines: list[Line]
    header: Header | None
    heading: str = ""
    rows_above: int = 0
    records: int = 0
    # The rows that are no records, with their text. They are keyed, as a file may be walked twice.
    passed: dict[NonData, dict[int, str]] = field(default_factory=dict)
    totals: dict[int, list[str]] = field(default_factory=dict)  # the cells of each, by its row
    samples: list[list[str]] = field(default_factory=list)  # the first records of an unread one

    @property
    def row(self) -> int:
        return self.lines[0].number

    @property
    def titles(self) -> Sequence[str]:
        return self.header.titles if self.header else texts(self.lines[0].cells)

    @property
    def is_complete(self) -> bool:
        return self.header is not None and self.header.is_complete

    @property
    def likeness(self) -> tuple[int, ...]:
        """How much it looks like the table that a file was meant to hold."""
        header = self.header
        known = len(header.places) if header else 0
        is_named = bool(header and header.declared.columns)
        return is_named, known > 3, self.records > 0, known, len(self.titles)

    def is_repeated_in(self, cells: list[str]) -> bool:
        return any(_squeezed(cells) == _squeezed(texts(line.cells)) for line in self.lines)


def section_at(line: Line, below: Line | None, options: ReadOptions) -> Section | None:
    """The header that begins in this line, if it is one."""
    cells = texts(line.cells)
    filled = list(filter(None, cells))
    if len(filled) < 2 and (line.number, cells) != (1, ONE_COLUMN):
        return None
    section, is_all_text = Section([line], header_of(cells, options)), is_text(filled)
    if is_all_text and below and below.number <= line.next_number + 1:
        joined = _joined_header(section.header, cells, texts(below.cells), options)
        section = Section([line, below], joined) if joined else section
    # A few known words may be details above a header, or a header that lacks columns.
    header = section.header
    is_mostly_known = header and len(header.places) > min(3, len(header.ignored))
    is_named = section.is_complete or (header and header.declared.titles)
    is_header = is_named or is_mostly_known or (is_all_text and len(filled) > 2)
    return section if is_header else None


def _squeezed(cells: list[str]) -> str:
    return "\0".join("".join(cell.split()) for cell in cells).rstrip("\0").casefold()


def _joined_header(
    upper: Header | None, top: list[str], bottom: list[str], options: ReadOptions
) -> Header | None:
    """The header of groups above and columns below, if they are one. `upper` is the top row's."""
    filled = list(filter(None, bottom))
    if not filled or not is_text(filled) or is_ruling(filled):
        return None
    if upper and upper.is_complete:
        shape, first = RecordShape(upper), min(at for at, title in enumerate(top) if title)
        is_long = len(filled[0]) > _LONGEST_SUBTITLE
        is_caption = len(filled) == 1 and (is_long or any(bottom[: first + 1]))
        # A record may be all text if it cancels, or if its table has no dates.
        if not shape.is_dated or shape.is_record(bottom):
            return None
        if is_caption or shape.is_total(bottom) or bottom == top:
            return None
    both, lower = header_of(_titles(top, bottom, options), options), header_of(bottom, options)
    if both and lower and _worth(both) <= _worth(lower):
        # A title that has the upper row alone, or is merged over both, ties them together.
        are_tied = any(
            above and under in ("", None, above) for above, under in zip_longest(top, bottom)
        )
        return both if _worth(both) == _worth(lower) and are_tied else None
    return both


def _worth(header: Header) -> tuple[bool, int]:
    return header.is_complete, len(header.places)


def _titles(top: Sequence[str], bottom: Sequence[str], options: ReadOptions) -> Iterator[str]:
    group = ""
    for upper, lower in zip_longest(top, bottom, fillvalue=""):
        # A merged cell has its text in its first column alone.
        group = (upper or group) if lower else ""
        note = lower.strip("()")
        if not lower or lower == upper or regex(_DATE_FORMAT).finds(note):
            yield upper
        elif upper and (zone_of(note) or unit_of(note)):
            yield f"{upper} ({note})"
        else:
            bare, unit = split_title(group)
            bare, unit = (bare, f" ({unit})") if unit_of(unit) else (group, "")
            ways = [f"{bare} {lower}{unit}".strip(), f"{lower} {bare}{unit}".strip()]
            if not (is_fee(group) or fragment("header.other_subject").finds(group)):
                ways.append(lower + unit)
            yield next((way for way in ways if is_known(way, options)), ways[0])
