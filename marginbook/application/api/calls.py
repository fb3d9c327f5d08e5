"""What all of a ledger's calls share: its store, its user and its progress."""

from __future__ import annotations

import getpass
import os
from pathlib import Path
from types import FunctionType
from typing import Any, Self, TypeAlias

from marginbook.application.api.guard import guarded, raising_as_it_is
from marginbook.application.progress import Progress, silent
from marginbook.domain.basics.errors import UsageError, shown
from marginbook.domain.facts import cells
from marginbook.domain.log.events import Origin
from marginbook.infrastructure.database import Database, Location
from marginbook.infrastructure.outputs import check_ending, check_replaceable
from marginbook.infrastructure.store import Store
from marginbook.projections.sql.schema import create_projections

FilePath: TypeAlias = str | os.PathLike[str]
HOST = "(host program)"


class Calls:
    def __init_subclass__(cls) -> None:
        """Every public call is guarded, so that none can be forgotten."""
        for name, member in list(vars(cls).items()):
            if isinstance(member, staticmethod) and not name.startswith("_"):
                setattr(cls, name, staticmethod(guarded(member.__func__)))
            elif isinstance(member, FunctionType) and not name.startswith("_"):
                setattr(cls, name, guarded(member))

    def __init__(
        self,
        location: Location,
        *,
        timeout: float = 60,
        user: str | None = None,
        progress: Progress = silent,
        schema: str | None = None,
    ) -> None:
        if not isinstance(user, str | None):
            raise UsageError(f"user must be text, not {shown(user)}.", argument="user")
        if not callable(progress):
            message = f"progress must be a function, not {shown(progress)}."
            raise UsageError(message, argument="progress")
        database = Database(location, timeout, schema)
        self._store = Store(database, create_projections)
        self._user = cells.note(user or _login())
        self._progress: Progress = raising_as_it_is(progress)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Ledger({self._store.database.name!r})"

    def close(self) -> None:
        """Close the ledger's own connections. A host's engine or session is left alone."""
        self._store.database.close()

    def _origin(
        self, amend: bool = False, reason: str | None = None, dry_run: bool = False
    ) -> Origin:
        reason = cells.note(reason or "").strip() or ("dry run" if amend and dry_run else None)
        if amend != bool(reason):
            raise UsageError("--amend and --reason go together: say why.", argument="reason")
        return Origin(HOST, None, self._user, reason)

    def _propose(
        self,
        request: dict[str, Any],
        origin: Origin,
        file: FilePath | None,
        key: FilePath | None,
        dry_run: bool,
    ) -> Any:
        """Write a signed proposal, and record nothing. Returns the command's summary."""
        from marginbook.application.four_eyes.proposing import propose

        if file is None or key is None:
            raise UsageError(
                "--propose and --key go together: a proposal is signed.", argument="key"
            )
        if dry_run:
            message = "A proposal records nothing either. Give only one of --propose and --dry-run."
            raise UsageError(message, argument="dry_run")
        if (output := Path(file)).exists():
            message = f"{output} exists, and a proposal is never written over a file. Name another."
            raise UsageError(message, argument="propose")
        check_ending(output, "a proposal in JSON")
        return propose(
            self._store, request, origin, Path(key), self._output(output), self._progress
        )

    def _output(self, output: FilePath) -> Path:
        if self._store.database.owns(path := Path(output)):
            raise UsageError(f"{path} is the ledger itself. Name another file.", argument="output")
        check_replaceable(path)
        return path


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"
