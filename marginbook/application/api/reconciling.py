"""The call that compares the ledger with a clearing house's statement."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Literal

from marginbook.application.api.calls import Calls, FilePath
from marginbook.application.queries import viewing
from marginbook.projections.output.report import Report


class ReconcilingCalls(Calls):
    def reconcile(
        self,
        statement: FilePath,
        *more: FilePath,
        account: str | None = None,
        profile: FilePath | None = None,
        set: Mapping[str, str] | None = None,
        encoding: str | None = None,
        date_order: Literal["dmy", "mdy"] | None = None,
        decimal: Literal["point", "comma"] | None = None,
    ) -> Report:
        """The breaks between the ledger and a clearing house's statement. Empty if they agree.

        Its `notices` say what was compared and what was not, and give the totals.
        """
        from marginbook.application.intake.reading import read_paths
        from marginbook.application.reconcile import reconcile_files
        from marginbook.importers import ReadOptions

        options = ReadOptions(
            encoding=encoding,
            date_order=date_order,
            decimal=decimal,
            profile=profile,
            set=set,
            reconciling=True,
        )
        read = partial(
            read_paths, [Path(path) for path in (statement, *more)], options, self._store.database
        )
        with viewing(self._store, account=account) as view:
            return reconcile_files(view, read, os.fspath(statement))
