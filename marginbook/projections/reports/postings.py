"""The report of postings: each one, and for an adjustment what it adjusts and why."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator

from marginbook.domain.postings import Posting
from marginbook.projections.reports import registers
from marginbook.projections.view import Row, View

_SHOWN = Posting._fields.index("instrument") + 1


def postings(view: View) -> Iterator[Row]:
    return with_causes(view, registers.postings(view))


def with_causes(view: View, postings: Iterable[Posting]) -> Iterator[Row]:
    causes = None
    for posting in postings:
        if posting.adjusts is None:
            yield *posting[:_SHOWN], None, None
        else:
            causes = causes or _Causes(view)
            yield *posting[:_SHOWN], posting.adjusts, causes.amendment_of(posting)


class _Causes:
    def __init__(self, view: View) -> None:
        from marginbook.projections.statements.bookings import bookings

        self._booked, first_entries = bookings(view), view.journal.clearing().first_entries
        self._first_entries = [first_entries[each.event_number] for each in self._booked]

    def amendment_of(self, posting: Posting) -> int | None:
        """Of several that were restated together, the last that can explain it; else the last."""
        causes = self._booked[bisect_right(self._first_entries, posting.entry) - 1].causes
        kind, code = posting.original_kind.name, posting.instrument
        fitting = [c for c in causes if any(c.bears_on(a, kind, code) for a in posting.members)]
        return max((cause.amendment for cause in fitting or causes), default=None)
