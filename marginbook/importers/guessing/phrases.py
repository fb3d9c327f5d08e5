"""What a phrase says of its row: whether it happened, and which way its money went."""

import re
from enum import Enum, auto

from marginbook.domain.facts import Cash, Fact, Trade
from marginbook.importers.spellings.words import spaced
from marginbook.importers.vocabulary import any_of, anywhere, phrase, regex, whole

# A column with no more values than this sorts its rows into kinds, and is no prose.
FEW_VALUES = 12
_QUALIFIER = re.compile(r"(?:[(:–—]|\s-)(.*[^\W\d_]{2}.*)")


class Status(Enum):
    DONE = auto()
    QUALIFIED = auto()  # done, but with a remark that is not understood: "Filled (late)"
    VOID = auto()
    UNSURE = auto()
    LIVE = auto()
    UNKNOWN = auto()


def status_of(cell: str | None, kind: type[Fact]) -> Status:
    if cell is None:
        return Status.UNKNOWN
    if kind is Cash and whole("status.taken_out").finds(cell):
        return Status.UNSURE
    words, doubtful = spaced(cell), anywhere("status.doubtful")
    if kind is Trade:
        words = re.sub(anywhere("status.unsettled"), "done", words)
    if phrase("status.void").finds(words):
        is_filled = anywhere("status.done").finds(re.sub(doubtful, "", _qualifier(words)))
        is_revived = anywhere("status.revived").finds(words)
        return Status.UNSURE if is_filled or is_revived else Status.VOID
    if doubtful.finds(words):
        return Status.UNSURE
    if phrase("status.done").finds(words):
        is_understood = whole("status.qualifier").finds(_qualifier(cell))
        return Status.DONE if is_understood else Status.QUALIFIED
    return Status.LIVE if whole("status.live").finds(words) else Status.UNKNOWN


def _qualifier(words: str) -> str:
    """What follows the first word in "Filled (late)"."""
    match = _QUALIFIER.search(words)
    return match[1].strip(" )") if match else ""


def direction_of(words: str) -> str | None:
    """Whether money comes "in" or goes "out". It is None if later words unsettle the first."""

    def begins(opening: str, bare: str) -> bool:
        means = r"(?:{cash.means}[ _])?"
        return regex(rf"(?i)^\s*{means}(?:{any_of(opening)}\b|{any_of(bare)}[.\s]*$)").finds(words)

    if anywhere("status.void", "status.unsure", "cash.given_back").finds(words):
        return None
    if begins("cash.out", "cash.bare_out"):
        return "out"
    if begins("cash.in", "cash.bare_in") and not anywhere("cash.costs", "cash.out").finds(words):
        return "in"
    return None
