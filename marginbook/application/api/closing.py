"""The calls that close days, name officers, and approve what one of them proposes."""

from __future__ import annotations

import datetime as dt
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from marginbook.application import gate
from marginbook.application.api.calls import Calls, FilePath
from marginbook.application.four_eyes.closing import ClosingSummary, change_officer, move_close
from marginbook.application.queries import check_date
from marginbook.domain.basics.errors import UsageError
from marginbook.domain.facts import cells
from marginbook.domain.log.events import Origin

if TYPE_CHECKING:
    from marginbook.application.four_eyes.proposing import ApprovalSummary


class ClosingCalls(Calls):
    def close_days(
        self,
        through: dt.date,
        reason: str,
        *,
        dry_run: bool = False,
        propose: FilePath | None = None,
        key: FilePath | None = None,
    ) -> ClosingSummary:
        """Close the cleared days up to that one. An earlier day moves the close back."""
        check_date("through", through)
        origin = self._reasoned(reason)
        if propose is not None or key is not None:
            request = {"command": "close", "through": str(through)}
            proposed: ClosingSummary = self._propose(request, origin, propose, key, dry_run)
            return proposed
        work = partial(move_close, through=through, origin=origin)
        return gate.write(self._store, work, dry_run=dry_run)

    def officer(
        self,
        name: str,
        public_key: FilePath | None,
        reason: str,
        *,
        remove: bool = False,
        dry_run: bool = False,
        propose: FilePath | None = None,
        key: FilePath | None = None,
    ) -> ClosingSummary:
        """Record an officer, or remove one. Only for that may `public_key` be None."""
        from marginbook.infrastructure.checkpoints import public_key_in_hex

        if public_key is None and not remove:
            message = "An officer needs a --public-key. `marginbook keygen` makes a pair."
            raise UsageError(message, argument="public_key")
        name, remove, origin = cells.name(name.strip()), bool(remove), self._reasoned(reason)
        in_hex = None if public_key is None else public_key_in_hex(Path(public_key))
        if propose is not None or key is not None:
            request = {"command": "officer", "name": name, "public_key": in_hex, "remove": remove}
            proposed: ClosingSummary = self._propose(request, origin, propose, key, dry_run)
            return proposed
        work = partial(change_officer, name=name, public_key=in_hex, remove=remove, origin=origin)
        return gate.write(self._store, work, dry_run=dry_run)

    def approve(
        self, proposal: FilePath, key: FilePath, *, dry_run: bool = False
    ) -> ApprovalSummary:
        """Record what another officer has proposed, with both signatures."""
        from marginbook.application.four_eyes.proposing import approve

        origin = self._origin()
        return approve(self._store, Path(proposal), Path(key), origin, dry_run, self._progress)

    def _reasoned(self, reason: str) -> Origin:
        if not (isinstance(reason, str) and reason.strip()):
            raise UsageError("Say why, with --reason.", argument="reason")
        return self._origin(amend=True, reason=reason)
