"""The calls that seal days, and take seals back."""

from __future__ import annotations

import datetime as dt
from functools import partial

from marginbook.application import gate
from marginbook.application.api.calls import Calls, FilePath
from marginbook.application.clearing.summary import ClearSummary, ReopenSummary
from marginbook.application.queries import check_date
from marginbook.domain.basics.errors import UsageError


class ClearingCalls(Calls):
    def clear(
        self, through: dt.date | None = None, *, dry_run: bool = False, strict: bool = False
    ) -> ClearSummary:
        """Clear each day up to `through`: by default, the last with a trade or a price."""
        from marginbook.application.clearing.run import Clearing

        if through is not None:
            check_date("through", through)
        return Clearing(through, strict, self._progress).run(self._store, dry_run)

    def reopen(
        self,
        start: dt.date,
        reason: str,
        *,
        dry_run: bool = False,
        propose: FilePath | None = None,
        key: FilePath | None = None,
    ) -> ReopenSummary:
        """Unseal that day and all later ones, and reverse their postings."""
        from marginbook.application.clearing.reopening import reopen

        check_date("start", start)
        if not (isinstance(reason, str) and reason.strip()):
            raise UsageError("Say why the days are reopened, with --reason.", argument="reason")
        origin = self._origin(amend=True, reason=reason)
        if propose is not None or key is not None:
            request = {"command": "reopen", "from": str(start)}
            proposed: ReopenSummary = self._propose(request, origin, propose, key, dry_run)
            return proposed
        work = partial(reopen, first_day=start, origin=origin, progress=self._progress)
        return gate.write(self._store, work, dry_run=dry_run)
