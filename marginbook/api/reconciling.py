"""The call that compares the ledger with a clearing house's statement."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path
from typing import Literal

from marginbook.api.calls import Calls, FilePath
from marginbook.operations.queries import viewing
from marginbook.projections.output.report import Report


class ReconcilingCalls(Calls):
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
