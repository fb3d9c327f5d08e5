"""The calls that show how a figure came about."""

from __future__ import annotations

import datetime as dt
from typing import TYPE_CHECKING

from marginbook.api.calls import Calls
from marginbook.operations.queries import check_date, code_in, viewing
from marginbook.projections.view import KnownAt

if TYPE_CHECKING:
    from marginbook.projections.explanations.explanation import Explanation


class ExplainingCalls(Calls):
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
