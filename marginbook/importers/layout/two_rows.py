"""A header of two rows: groups above, and their columns below."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from marginbook.importers import guessing
from marginbook.importers.layout.header import Header
from marginbook.importers.layout.lines import is_ruling, is_text
from marginbook.importers.layout.recognition import header_of, is_known
from marginbook.importers.spellings.titles import split_title
from marginbook.importers.spellings.units import unit_of, zone_of
from marginbook.importers.table import ReadOptions
from marginbook.importers.vocabulary import fragment, regex

_LONGEST_SUBTITLE = 20
_DATE_FORMAT = r"(?i)\A{header.date_letter}{2,4}([-./:]{header.date_letter}{2,4}){1,2}\Z"


def joined_header(
    upper: Header | None, top: list[str], bottom: list[str], options: ReadOptions
) -> Header | None:
    """The header of both rows, if they are one. `upper` is that of the top row alone."""
    filled = list(filter(None, bottom))
    if not filled or not is_text(filled) or is_ruling(filled):
        return None
    if upper and upper.is_complete:
        shape, first = guessing.RecordShape(upper), min(at for at, title in enumerate(top) if title)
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
            if not (guessing.is_fee(group) or fragment("header.other_subject").finds(group)):
                ways.append(lower + unit)
            yield next((way for way in ways if is_known(way, options)), ways[0])
