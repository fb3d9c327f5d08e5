"""The public API: one typed call for each command.

Modules that need polars or cryptography are imported by the calls that use them, so that a
status or a report does not pay for loading them.
"""

from __future__ import annotations

import datetime as dt
import getpass
import os
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Literal, Protocol, Self, TypeAlias

from marginbook.domain.basics.errors import LedgerNotFoundError, RuleError, UsageError
from marginbook.domain.facts import Fact, Trade, cells
from marginbook.domain.log.events import Origin
from marginbook.infrastructure.database import Database, Location
from marginbook.infrastructure.files import written_whole
from marginbook.infrastructure.store import Store
from marginbook.operations import queries
from marginbook.operations.intake.summary import ImportSummary
from marginbook.operations.progress import Progress, checked_links, silent
from marginbook.operations.queries import Status, check_date, code_in, viewing
from marginbook.projections.explanations.event import EventDetail, event_detail
from marginbook.projections.output.report import Report
from marginbook.projections.reports import REPORTS
from marginbook.projections.sql.tables import create_projections
from marginbook.projections.view import KnownAt

if TYPE_CHECKING:
    from marginbook.operations.audit.verify import Verification
    from marginbook.operations.clear import ClearSummary
    from marginbook.operations.intake.recording.single_trade import SingleTrades
    from marginbook.projections.explanations.explanation import Explanation
    from marginbook.projections.live.positions import IndicativeVM

FilePath: TypeAlias = str | os.PathLike[str]
HOST = "(host program)"


class ArrowTable(Protocol):
    """A polars DataFrame, a pyarrow Table, or any other table with Arrow's stream interface."""

    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object: ...


class Ledger:
    """A position and margin ledger in a SQLite file or a PostgreSQL database.

    `location` is a path, a URL, or the host's SQLAlchemy engine, connection or session. With a
    connection or a session the ledger joins its transaction, and the host commits. Otherwise each
    call is durable when it returns. A writer waits `timeout` seconds for its turn. `user` is
    recorded with each fact; it defaults to the login name. `progress` hears of long work.
    """

    REPORTS = tuple(REPORTS)

    def __init__(
        self,
        location: Location,
        *,
        timeout: float = 60,
        user: str | None = None,
        progress: Progress = silent,
    ) -> None:
        self._store = Store(Database(location, timeout), create_projections)
        self._user = cells.note(user or _login())
        self._progress = progress

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Ledger({self._store.database.name!r})"

    def close(self) -> None:
        """Close the ledger's own connections. A host's engine or session is left alone."""
        self._store.database.close()

    def import_files(
        self,
        *paths: FilePath,
        amend: bool = False,
        reason: str | None = None,
        dry_run: bool = False,
        encoding: str | None = None,
        date_order: Literal["dmy", "mdy"] | None = None,
        decimal: Literal["point", "comma"] | None = None,
    ) -> ImportSummary:
        """Record files, or a folder's files, in one transaction."""
        from marginbook.infrastructure.readers import ReadOptions
        from marginbook.operations.intake.importing import run_import
        from marginbook.operations.intake.reading import read_paths

        if not paths:
            raise UsageError("Name a file or a folder to import.", argument="paths")
        options = ReadOptions(encoding=encoding, date_order=date_order, decimal=decimal)
        read = partial(read_paths, [Path(path) for path in paths], options, self._store.database)
        return run_import(
            self._store, read, self._origin(amend, reason, dry_run), dry_run, self._progress
        )

    def record(
        self,
        facts: Iterable[Fact] | ArrowTable,
        *,
        amend: bool = False,
        reason: str | None = None,
        dry_run: bool = False,
    ) -> ImportSummary:
        """Record trades, prices, fixings, cash or any mix of facts, in one transaction."""
        from marginbook.operations.intake.importing import run_import
        from marginbook.operations.intake.reading import host_reader

        origin = self._origin(amend, reason, dry_run)
        return run_import(self._store, host_reader(facts, HOST), origin, dry_run, self._progress)

    def record_trade(self, trade: Trade) -> bool:
        """Record one trade. False if it was recorded already."""
        record = partial(self._single_trades.record, trade=trade, origin=self._origin())
        with suppress(LedgerNotFoundError):  # `record` creates it
            if isinstance(trade, Trade) and self._store.write(record):
                return True
        return self.record([trade]).new > 0

    def clear(self, through: dt.date | None = None) -> ClearSummary:
        """Clear each day up to `through`: by default, the last with a trade or a price."""
        from marginbook.operations.clear import Clearing

        if through is not None:
            check_date("through", through)
        return Clearing(through, self._progress).run(self._store)

    def status(self, *, known_at: KnownAt = None) -> Status:
        with viewing(self._store, known_at) as view:
            return queries.status(view)

    def report(
        self,
        name: str,
        *,
        account: str | None = None,
        instrument: str | None = None,
        start: dt.date | None = None,
        end: dt.date | None = None,
        known_at: KnownAt = None,
        offset: int = 0,
        limit: int | None = None,
    ) -> Report:
        """One of `Ledger.REPORTS`. `known_at` is an event position or a time."""
        with viewing(self._store, known_at, account, instrument, start, end) as view:
            return queries.report(view, name, offset, limit)

    def write_report(
        self,
        name: str,
        output: FilePath | BinaryIO,
        format: Literal["csv", "json", "xlsx", "parquet", "beancount"],
        *,
        account: str | None = None,
        instrument: str | None = None,
        start: dt.date | None = None,
        end: dt.date | None = None,
        known_at: KnownAt = None,
    ) -> tuple[str, ...]:
        """Write a report row by row, and return its notices."""
        with viewing(self._store, known_at, account, instrument, start, end) as view:
            if not isinstance(output, str | os.PathLike):
                return queries.write_report(view, name, output, format)
            with written_whole(self._output(output)) as file:
                return queries.write_report(view, name, file, format)

    def postings_after(self, entry: int, *, limit: int = 10_000) -> Report:
        """The postings after `entry`. Entries count from 1, with no gaps, and never change."""
        with viewing(self._store) as view:
            return queries.postings_after(view, entry, limit)

    def position(self, account: str, instrument: str) -> int:
        """The live position in a future: what is cleared, and all trades since."""
        from marginbook.projections.live.positions import live_position

        with viewing(self._store) as view:
            return live_position(view, account, code_in(view, instrument))

    def indicative_vm(self, account: str, instrument: str, price: Decimal) -> IndicativeVM:
        """The VM since the last clearing, if the contract were to settle at `price`."""
        from marginbook.projections.live.positions import indicative_vm

        try:
            exact = cells.number(cells.spell(price) or "")
        except RuleError as error:
            raise UsageError(f"The price {price!r}: {error}", argument="price") from None
        with viewing(self._store) as view:
            return indicative_vm(view, account, code_in(view, instrument), exact)

    def explain(
        self, date: dt.date, account: str, instrument: str, *, known_at: KnownAt = None
    ) -> Explanation:
        """How one VM figure came about."""
        from marginbook.projections.explanations.vm import explain_vm

        check_date("date", date)
        with viewing(self._store, known_at) as view:
            return explain_vm(view, date, account, code_in(view, instrument, date))

    def explain_posting(self, entry: int, *, known_at: KnownAt = None) -> Explanation:
        from marginbook.projections.explanations.posting import explain_posting

        with viewing(self._store, known_at) as view:
            return explain_posting(view, entry)

    def event(
        self, position: int, *, row: int | None = None, offset: int = 0, limit: int = 1000
    ) -> EventDetail:
        """One event of the log, with a page of its rows, or the one from a source `row`."""
        with viewing(self._store) as view:
            return event_detail(view, position, row, offset, limit)

    def reconcile(
        self,
        statement: FilePath,
        *,
        encoding: str | None = None,
        date_order: Literal["dmy", "mdy"] | None = None,
        decimal: Literal["point", "comma"] | None = None,
    ) -> Report:
        """The breaks between the ledger and a clearing house's statement. Empty if they agree."""
        from marginbook.infrastructure.readers import ReadOptions
        from marginbook.operations.intake.reading import read_paths
        from marginbook.operations.reconcile import read_statement
        from marginbook.projections.reconciliation.breaks import reconcile

        options = ReadOptions(encoding=encoding, date_order=date_order, decimal=decimal)
        read = partial(read_paths, [Path(statement)], options, self._store.database)
        with viewing(self._store) as view:
            return reconcile(view, read_statement(view, read, os.fspath(statement)))

    def verify(
        self, *, checkpoint: FilePath | None = None, public_key: FilePath | None = None
    ) -> Verification:
        """Rehash the log, replay it, and compare every seal, snapshot and projection row."""
        from marginbook.operations.audit.verify import verify

        if checkpoint is None and public_key is None:
            return verify(self._store, None, self._progress)
        if checkpoint is None or public_key is None:
            raise UsageError("A checkpoint and its public key go together.", argument="checkpoint")
        from marginbook.infrastructure.checkpoints import signed_head

        signed = partial(signed_head, Path(checkpoint), Path(public_key))
        return verify(self._store, signed, self._progress)

    def rebuild(self) -> None:
        """Make every projection and snapshot anew from the events."""
        from marginbook.operations.audit.rebuild import rebuild

        self._store.write(partial(rebuild, progress=self._progress))

    @staticmethod
    def keygen(name: FilePath) -> tuple[Path, Path]:
        """Write NAME.key and NAME.pub, and return their paths."""
        from marginbook.infrastructure.checkpoints import write_keys

        return write_keys(Path(name))

    def checkpoint(self, key: FilePath, output: FilePath) -> Status:
        """Sign the head of the log, once its chain is found whole."""
        from marginbook.infrastructure.checkpoints import signed

        if Path(output).resolve() == Path(key).resolve():
            raise UsageError("The checkpoint would overwrite its key.", argument="output")
        with viewing(self._store) as view, written_whole(self._output(output)) as file:
            deque(checked_links(view.journal, self._progress), maxlen=0)
            file.write(signed(view.journal.recorder.head, Path(key)))
            return queries.status(view)

    def export(self, output: FilePath) -> Status:
        """Write the whole log as one portable file."""
        from marginbook.infrastructure.archive import write_archive

        with viewing(self._store) as view, written_whole(self._output(output)) as file:
            write_archive(file, checked_links(view.journal, self._progress))
            return queries.status(view)

    def restore(self, archive: FilePath) -> Status:
        """Check an exported log, and fill this ledger, which must be new or empty, from it."""
        from marginbook.operations.audit.rebuild import restore

        work = partial(restore, archive=Path(archive), progress=self._progress)
        self._store.write(work, create=True)
        return self.status()

    @cached_property
    def _single_trades(self) -> SingleTrades:
        from marginbook.operations.intake.recording.single_trade import SingleTrades

        return SingleTrades()

    def _origin(
        self, amend: bool = False, reason: str | None = None, dry_run: bool = False
    ) -> Origin:
        reason = cells.note(reason or "").strip() or ("dry run" if amend and dry_run else None)
        if amend != bool(reason):
            raise UsageError("--amend and --reason go together: say why.", argument="reason")
        return Origin(HOST, None, self._user, reason)

    def _output(self, output: FilePath) -> Path:
        if self._store.database.owns(path := Path(output)):
            raise UsageError(f"{path} is the ledger itself. Name another file.", argument="output")
        return path


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"
