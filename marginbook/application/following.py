"""Pages of postings for a follower, and the cursor that ties its place to one history."""

import re
from dataclasses import replace

from marginbook.application.queries import check_count, page_of
from marginbook.domain.basics.errors import UsageError, shown
from marginbook.infrastructure.journal import Journal
from marginbook.projections.output.report import Report
from marginbook.projections.reports import registers
from marginbook.projections.view import View

_CURSOR = re.compile(r"([0-9]{1,19}):[0-9a-f]{64}")


def last_entry(journal: Journal) -> int:
    return journal.clearing().next_entry - 1


def entry_of(journal: Journal, place: int | str) -> int:
    """`place` is an entry's number, or a cursor."""
    if isinstance(place, int):
        check_count("entry", place)
        return place
    if not (isinstance(place, str) and (parts := _CURSOR.fullmatch(place))):
        message = f"{shown(place)} is no cursor. Give a page's `cursor`, or an entry as an int."
        raise UsageError(message, argument="entry")
    if _cursor_at(journal, entry := int(parts[1])) != place:
        raise UsageError(
            f"This cursor, at entry {entry}, is of another history: it is another ledger's, or "
            "this one was restored from an earlier copy or rolled back. Compare the postings that "
            "were taken with those after entry 0, and go on from the last that agrees.",
            argument="entry",
        )
    return entry


def page_after(view: View, entry: int, limit: int, last_when_asked: int) -> Report:
    page = page_of(view, "postings", registers.postings_after(view, entry), 0, limit)
    page = replace(page, cursor=_cursor_at(view.journal, entry + len(page)))
    if entry <= last_when_asked:
        return page
    notice = (
        f"Entry {entry} was asked for when the last was {last_when_asked}. If it was once taken "
        "from this ledger, the ledger has been restored from an earlier copy, and entries after "
        f"{last_when_asked} will differ from those that were taken."
    )
    return replace(page, notices=(notice, *page.notices))


def _cursor_at(journal: Journal, entry: int) -> str | None:
    """It holds the hash of the seal that booked the entry, which fixes all that came before."""
    if entry > last_entry(journal):
        return None
    first_entries = reversed(journal.clearing().first_entries.items())
    seal = next((event_number for event_number, first in first_entries if first <= entry), 0)
    return f"{entry}:{journal.recorder.read_head(seal).hash}"
