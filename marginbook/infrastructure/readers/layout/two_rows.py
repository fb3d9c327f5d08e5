"""A header of two rows: groups above, and their columns below."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from marginbook.infrastructure.readers.layout.fee_columns import is_fee
from marginbook.infrastructure.readers.layout.recognition import is_known
from marginbook.infrastructure.readers.spellings.units import unit_of, zone_of
from marginbook.infrastructure.readers.table import ReadOptions

# Under these, "Price" or "Amount" is not the trade's.
_OTHER_SUBJECT = re.compile(r"(?i)order|заявк|counterpart|контрагент|repo|репо")
_FORMAT = re.compile(r"(?i)[дмгчсdmyhs]{2,4}([-./:][дмгчсdmyhs]{2,4}){1,2}")


def joined_titles(top: Sequence[str], bottom: Sequence[str], options: ReadOptions) -> list[str]:
    return list(_titles(top, bottom, options))


def _titles(top: Sequence[str], bottom: Sequence[str], options: ReadOptions) -> Iterator[str]:
    group = ""
    for upper, lower in zip_longest(top, bottom, fillvalue=""):
        # A merged cell has its text in its first column alone.
        group = (upper or group) if lower else ""
        note = lower.strip("()")
        if not lower or lower == upper or _FORMAT.fullmatch(note):
            yield upper
        elif upper and (zone_of(note) or unit_of(note)):
            yield f"{upper} ({note})"
        else:
            ways = [f"{group} {lower}".strip(), f"{lower} {group}".strip()]
            if not (is_fee(group) or _OTHER_SUBJECT.search(group)):
                ways.append(lower)
            yield next((way for way in ways if is_known(way, options)), ways[0])
