"""The call that gives every account's margin during the day."""

from __future__ import annotations

import os
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path

from marginbook.application.api.calls import Calls, FilePath
from marginbook.application.queries import Accounts, viewing
from marginbook.domain.basics.errors import UsageError
from marginbook.projections.output.report import Report


class IntradayCalls(Calls):
    def margin_excess(
        self,
        prices: FilePath | Mapping[str, Decimal | int | str],
        *,
        account: Accounts = None,
        under: str | None = None,
    ) -> Report:
        """The `margin-excess` report as a clearing at `prices` would leave it, worst first.

        `prices` is a file of prices, or a price for each contract. Nothing is written. The
        `notices` name each price and rate for which an older one stood in.
        """
        from marginbook.application.intraday.run import margin_now

        if not isinstance(prices, str | os.PathLike | Mapping):
            message = "prices must be a file, or map each instrument to its price."
            raise UsageError(message, argument="prices")
        given = prices if isinstance(prices, Mapping) else Path(prices)
        with viewing(self._store, account=account, under=under) as view:
            return margin_now(view, self._store.database, given)
