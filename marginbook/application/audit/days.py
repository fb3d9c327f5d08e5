"""The two halves of checking a range of seals: what the events give, and what is stored.

A range starts from the snapshot before it, which must give that day's sealed digests, which that
day's own replay must give too. So by induction from the empty book, no snapshot is taken on trust,
and ranges can be checked in any order, anywhere.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from marginbook.application.replay import Replayer
from marginbook.domain.basics.errors import MarginbookError
from marginbook.domain.log.reopening import SealReversed
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.snapshots import load_book
from marginbook.projections.sql import comparison, tables
from marginbook.projections.sql.comparison import Fingerprint
from marginbook.projections.sql.projector import rows_of


@dataclass(slots=True)
class Findings:
    """Each seal's tables that have rows, up to the seal where `fault` was met."""

    seals: dict[int, dict[str, Fingerprint]] = field(default_factory=dict)
    fault: MarginbookError | None = None

    def of(self, event_number: int) -> dict[str, Fingerprint]:
        if self.fault and event_number not in self.seals:
            raise self.fault
        return self.seals[event_number]


def replayed(journal: Journal, numbers: Sequence[int]) -> Findings:
    found, seals = Findings(), journal.clearing().seals
    replayer = Replayer(journal)
    try:
        for event_number in numbers:
            rows = rows_of(journal, replayer.replay_and_book(seals[event_number]))
            found.seals[event_number] = {
                table.name: comparison.fingerprint(frame)
                for table, frame in rows.items()
                if frame.height
            }
    except MarginbookError as fault:
        found.fault = fault
    return found


def stored(journal: Journal, numbers: Sequence[int]) -> Findings:
    found, seals = Findings(), journal.clearing().seals
    first, last = numbers[0], numbers[-1]
    by_table = {
        table.name: comparison.stored_fingerprints(journal.connection, table, first, last)
        for table in tables.tables_of(journal.format_version)
    }
    try:
        for event_number in numbers:
            if not isinstance(seals[event_number].event, SealReversed):
                load_book(journal, seals[event_number])
            prints = {name: by_seal.get(event_number) for name, by_seal in by_table.items()}
            found.seals[event_number] = {name: each for name, each in prints.items() if each}
    except MarginbookError as fault:
        found.fault = fault
    return found


def compare(journal: Journal, event_number: int, due: Findings, kept: Findings) -> Counter[str]:
    """Raises the seal's first fault. Else returns how many rows it has in each table."""
    expected, found = due.of(event_number), kept.of(event_number)
    if expected != found:
        seal = journal.clearing().seals[event_number]
        for table, rows in rows_of(journal, Replayer(journal).replay_and_book(seal)).items():
            if expected.get(table.name) != found.get(table.name):
                comparison.compare_rows(journal.connection, table, seal, rows)
    return Counter({name: rows for name, (rows, _) in expected.items()})
