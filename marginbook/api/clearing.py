"""The calls that seal days."""

from __future__ import annotations

import datetime as dt
from typing import TYPE_CHECKING

from marginbook.api.calls import Calls
from marginbook.operations.queries import check_date

if TYPE_CHECKING:
    from marginbook.operations.clear import ClearSummary


class ClearingCalls(Calls):
    def clear(self, through: dt.date | None = None) -> ClearSummary:
        """Clear each day up to `through`: by default, the last with a trade or a price."""
        from marginbook.operations.clear import Clearing

        if through is not None:
            check_date("through", through)
        return Clearing(through, self._progress).run(self._store)
