"""Making every projection and snapshot anew from the events, in place or from an export."""

from pathlib import Path

from marginbook.application.audit.approvals import check_approvals
from marginbook.application.audit.log_check import check_events, check_seals
from marginbook.application.progress import Progress
from marginbook.application.replay import Replayer
from marginbook.domain.basics.errors import UsageError
from marginbook.infrastructure.archive import read_archive
from marginbook.infrastructure.chain import checked
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.schema import SNAPSHOTS, TRACKING
from marginbook.projections.sql.projector import project
from marginbook.projections.sql.schema import reset_projections


def rebuild(journal: Journal, progress: Progress) -> None:
    journal.forget()
    reset_projections(journal.connection)
    for table in (SNAPSHOTS, TRACKING):
        table.create(journal.connection, checkfirst=True)
        journal.connection.execute(table.delete())
    _project_all(journal, progress)


def restore(journal: Journal, archive: Path, progress: Progress) -> None:
    if journal.last_event:
        raise UsageError("This ledger already has events. Restore into a new one.")
    for link in checked(read_archive(archive)):
        progress("Restoring", link.id, None)
        journal.recorder.insert_links([link])
    journal.forget()
    _project_all(journal, progress)


def _project_all(journal: Journal, progress: Progress) -> None:
    batches = check_events(journal, 0, journal.last_event, progress)
    seals, replayer = check_seals(journal, batches), Replayer(journal)
    for done, seal in enumerate(seals):
        progress("Replaying", done, len(seals))
        project(journal, replayer.replay_and_book(seal))
    check_approvals(journal)  # it reads the closed days' books
