"""The calls that check, sign and copy a ledger."""

from __future__ import annotations

import datetime as dt
from collections import deque
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from marginbook.application import gate
from marginbook.application.api.calls import Calls, FilePath
from marginbook.application.progress import checked_links
from marginbook.application.queries import check_date, viewing
from marginbook.application.status import Status, status
from marginbook.domain.basics.errors import UsageError
from marginbook.infrastructure.files import written_whole
from marginbook.infrastructure.outputs import check_ending

if TYPE_CHECKING:
    from marginbook.application.audit.verify import Verification


class AuditingCalls(Calls):
    def verify(
        self,
        *,
        checkpoint: FilePath | None = None,
        public_key: FilePath | None = None,
        new_only: bool = False,
        scheduler: str | None = None,
    ) -> Verification:
        """Rehash the log, replay it, and compare every seal, snapshot and projection row.

        With `new_only`, all up to the checkpoint is taken as it stands. `scheduler` is the address
        of a Dask cluster that does the work.
        """
        from marginbook.application.audit.verify import verify

        if (checkpoint is None) != (public_key is None):
            raise UsageError("A checkpoint and its public key go together.", argument="checkpoint")
        if new_only and checkpoint is None:
            message = "--new-only needs the checkpoint to start from, and its public key."
            raise UsageError(message, argument="new_only")
        signed = None
        if checkpoint is not None and public_key is not None:
            from marginbook.infrastructure.checkpoints import Checkpoint

            signed = partial(Checkpoint.read, Path(checkpoint), Path(public_key))
        return verify(self._store, signed, new_only, scheduler, self._progress)

    def rebuild(self) -> None:
        """Make every projection and snapshot anew from the events."""
        from marginbook.application.audit.rebuild import rebuild

        gate.write(self._store, partial(rebuild, progress=self._progress))

    @staticmethod
    def keygen(name: FilePath) -> tuple[Path, Path]:
        """Write NAME.key and NAME.pub, and return their paths."""
        from marginbook.infrastructure.checkpoints import write_keys

        return write_keys(Path(name))

    def checkpoint(self, key: FilePath, output: FilePath) -> Status:
        """Sign the head of the log, once its chain is found whole."""
        from marginbook.infrastructure.checkpoints import Signer, as_file

        if Path(output).resolve() == Path(key).resolve():
            raise UsageError("The checkpoint would overwrite its key.", argument="output")
        check_ending(Path(output), "a checkpoint in JSON")
        signer = Signer(Path(key))
        with viewing(self._store, warm=False) as view, written_whole(self._output(output)) as file:
            deque(checked_links(view.journal, self._progress), maxlen=0)
            file.write(as_file(signer.checkpoint(view.journal.recorder.head)))
            return status(view)

    def export(self, output: FilePath) -> Status:
        """Write the whole log as one portable file."""
        from marginbook.infrastructure.archive import write_archive

        check_ending(Path(output), "the log in JSON lines")
        with viewing(self._store, warm=False) as view, written_whole(self._output(output)) as file:
            links = checked_links(view.journal, self._progress)
            write_archive(file, view.journal.format_version, links)
            return status(view)

    def audit_pack(
        self, start: dt.date, end: dt.date, output: FilePath, *, key: FilePath | None = None
    ) -> Status:
        """Write a new folder from which an auditor re-performs the books without marginbook."""
        from marginbook.application.audit.pack import write_pack

        check_date("start", start)
        check_date("end", end)
        with viewing(self._store, start=start, end=end, warm=False) as view:
            write_pack(view, Path(output), None if key is None else Path(key), self._progress)
            return status(view)

    def restore(self, archive: FilePath) -> Status:
        """Check an exported log, and fill this ledger, which must be new or empty, from it."""
        from marginbook.application.audit.rebuild import restore

        work = partial(restore, archive=Path(archive), progress=self._progress)
        gate.write(self._store, work, create=True)
        with viewing(self._store) as view:
            return status(view)
