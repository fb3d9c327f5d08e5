"""The cells that were not read, and that no profile has called harmless."""

import re
from collections.abc import Iterator, Sequence

import polars as pl

from marginbook.domain.basics.errors import Fault
from marginbook.importers.chunk import Notices
from marginbook.importers.layout.header import Header, quoted
from marginbook.importers.source import Origin

# What a profile can say that a word of each column means.
MEANINGS = {
    "status": '"done" or "cancelled"',
    "side": '"buy" or "sell"',
    "direction": '"in" or "out"',
}


def sample_unread(page: pl.DataFrame, header: Header, notices: Notices) -> None:
    for place in header.unread:
        notices.note_unread(header.name_of(place), page[str(place)])


def sample_beside(origin: Origin, header: Header, notices: Notices) -> None:
    for title, value in origin.beside.items():
        if not header.is_harmless(title):
            notices.note_unread(title, pl.Series([value]))


def report_unread(origin: Origin, header: Header, notices: Notices) -> Iterator[str]:
    """Gives a notice for each column. Whether it is a fault too is for the control to say."""
    for title, samples in notices.unread.items():
        yield f"The column {title!r} is not read. It holds {listed(samples)}"
        problem = f"it is not read, and holds {listed(samples)}"
        remedy = (
            f"In a profile, say what it is; or if it changes nothing, harmless = [{quoted(title)}]"
        )
        _add(origin, title, problem, remedy)
    for field, words in notices.unknown_words.items():
        title = header.title(header.places[field]) if field in header.places else field
        remedy = f"In a profile, say what each means: words.{field}.{quoted(words[0])} = "
        _add(
            origin, title, f"its words are not all known: {listed(words)}", remedy + MEANINGS[field]
        )


def check_near_profile(origin: Origin, header: Header) -> None:
    """A profile that stops serving its sender would take its factors and rules with it."""
    if profile := header.left_behind:
        problem = f"it has most titles of the profile {profile.name}, but is read without it"
        remedy = "Record a profile for these titles, too"
        origin.faults.guess(f"near {origin.name}", origin.fault(problem, remedy))


def listed(samples: Sequence[str]) -> str:
    return ", ".join(repr(re.sub(r"(?<=[0-9])e0$", "", sample[:40])) for sample in samples)


def _add(origin: Origin, title: str, problem: str, remedy: str) -> None:
    fault = Fault(file=origin.name, column=title, problem=problem, remedy=remedy)
    origin.faults.unread.add(f"{origin.name}, {title}, {problem}", fault)
