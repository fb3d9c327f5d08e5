"""The calls that show how a figure came about."""

from __future__ import annotations

import datetime as dt
from dataclasses import replace
from typing import TYPE_CHECKING

from marginbook.application.api.calls import Calls
from marginbook.application.queries import check_date, code_in, viewing
from marginbook.domain.basics.errors import UsageError
from marginbook.projections.view import KnownAt, View

if TYPE_CHECKING:
    from marginbook.projections.explanations.explanation import Explanation


class ExplainingCalls(Calls):
    def explain(
        self,
        date: dt.date,
        account: str,
        instrument: str | None = None,
        *,
        known_at: KnownAt = None,
    ) -> Explanation:
        """How one VM figure came about, or with no instrument the account's whole day."""
        from marginbook.projections.explanations.account_day import explain_day
        from marginbook.projections.explanations.vm import explain_vm

        check_date("date", date)
        if account is None:
            raise UsageError("Name the account.", argument="account")
        with viewing(self._store, known_at, account) as view:
            if instrument is None:
                return _with_notices(view, explain_day(view, date, account))
            code = code_in(view, instrument, date)
            return _with_notices(view, explain_vm(view, date, account, code))

    def explain_price(
        self, date: dt.date, instrument: str, *, known_at: KnownAt = None
    ) -> Explanation:
        """How a contract's settlement or final price came about, even if nobody held it."""
        from marginbook.projections.explanations.price import explain_price

        check_date("date", date)
        with viewing(self._store, known_at) as view:
            return _with_notices(view, explain_price(view, date, code_in(view, instrument, date)))

    def explain_posting(self, entry: int, *, known_at: KnownAt = None) -> Explanation:
        from marginbook.projections.explanations.posting import explain_posting

        with viewing(self._store, known_at) as view:
            return _with_notices(view, explain_posting(view, entry))


def _with_notices(view: View, explanation: Explanation) -> Explanation:
    return replace(explanation, notices=view.notices)
