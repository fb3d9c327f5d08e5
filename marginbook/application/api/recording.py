"""The calls that record facts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Protocol

from marginbook.application.api.calls import HOST, Calls, FilePath
from marginbook.application.intake.summary import ImportSummary
from marginbook.domain.basics.errors import UsageError
from marginbook.domain.facts import Fact
from marginbook.infrastructure.fingerprints import taken_ahead

if TYPE_CHECKING:
    from marginbook.application.undo.run import UndoSummary


class ArrowTable(Protocol):
    """A polars DataFrame, a pyarrow Table, or any other table with Arrow's stream interface."""

    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object: ...


class RecordingCalls(Calls):
    def init(self) -> ImportSummary:
        """Make a new ledger, with the safe controls on."""
        from marginbook.application.intake.importing import run_import
        from marginbook.application.intake.reading import safe_controls

        return run_import(self._store, safe_controls, self._origin(), False, False, self._progress)

    def profile(
        self,
        path: FilePath,
        *,
        encoding: str | None = None,
        date_order: Literal["dmy", "mdy"] | None = None,
        decimal: Literal["point", "comma"] | None = None,
        set: Mapping[str, str] | None = None,
        make_ids: bool = False,
    ) -> str:
        """A draft profile for the file's tables, in TOML. The ledger need not exist yet."""
        from marginbook.application.intake.profiles import draft_profile
        from marginbook.importers import ReadOptions

        options = ReadOptions(
            encoding=encoding, date_order=date_order, decimal=decimal, set=set, make_ids=make_ids
        )
        return draft_profile(self._store, Path(path), options)

    def import_files(
        self,
        *paths: FilePath,
        amend: bool = False,
        reason: str | None = None,
        dry_run: bool = False,
        strict: bool = False,
        encoding: str | None = None,
        date_order: Literal["dmy", "mdy"] | None = None,
        decimal: Literal["point", "comma"] | None = None,
        profile: FilePath | None = None,
        set: Mapping[str, str] | None = None,
        make_ids: bool = False,
        propose: FilePath | None = None,
        key: FilePath | None = None,
    ) -> ImportSummary:
        """Record files, or a folder's files, in one transaction.

        With `propose` and an officer's `key`, it only writes that file for another to `approve`.
        """
        if not paths:
            raise UsageError("Name a file or a folder to import.", argument="paths")
        named, database = [Path(path) for path in paths], self._store.database
        with taken_ahead(named, database.owns) as fingerprint:
            from marginbook.application.intake.importing import run_import
            from marginbook.application.intake.reading import read_paths
            from marginbook.importers import ReadOptions

            options = ReadOptions(
                encoding=encoding,
                date_order=date_order,
                decimal=decimal,
                profile=profile,
                set=set,
                make_ids=make_ids,
                fingerprint=fingerprint,
            )
            read = partial(read_paths, named, options, database)
            origin = self._origin(amend, reason, dry_run)
            if propose is not None or key is not None:
                from marginbook.application.four_eyes.request import import_request

                request = import_request(named, options, strict, database)
                proposed: ImportSummary = self._propose(request, origin, propose, key, dry_run)
                return proposed
            return run_import(self._store, read, origin, dry_run, strict, self._progress)

    def record(
        self,
        facts: Iterable[Fact] | ArrowTable,
        *,
        amend: bool = False,
        reason: str | None = None,
        dry_run: bool = False,
        strict: bool = False,
    ) -> ImportSummary:
        """Record trades, prices, fixings, cash or any mix of facts, in one transaction."""
        from marginbook.application.intake.importing import run_import
        from marginbook.application.intake.reading import host_reader

        origin = self._origin(amend, reason, dry_run)
        return run_import(
            self._store, host_reader(facts, HOST), origin, dry_run, strict, self._progress
        )

    def undo(
        self,
        number: int | Literal["last"],
        reason: str | None = None,
        *,
        dry_run: bool = False,
        propose: FilePath | None = None,
        key: FilePath | None = None,
    ) -> UndoSummary:
        """Take back one import, by its number in the report `imports`, as a new amendment."""
        from marginbook.application.undo.run import run_undo

        if not (dry_run or (isinstance(reason, str) and reason.strip())):
            raise UsageError("Say why, with --reason.", argument="reason")
        origin = self._origin(True, reason, dry_run)
        if propose is not None or key is not None:
            request = {"command": "undo", "import": number}
            proposed: UndoSummary = self._propose(request, origin, propose, key, dry_run)
            return proposed
        return run_undo(self._store, number, origin, dry_run, self._progress)
