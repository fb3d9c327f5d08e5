"""The calls that give the ledger in eventsourcing's terms: an aggregate, and the application."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from marginbook.application.api.calls import Calls
from marginbook.application.queries import viewing
from marginbook.domain.postings import NON_MEMBERS
from marginbook.projections.view import KnownAt

if TYPE_CHECKING:
    from eventsourcing.application import Application

    from marginbook.domain.accounts import Account


class EventSourcingCalls(Calls):
    def account(self, name: str, known_at: KnownAt = None) -> Account:
        """The account's cleared positions, VM and registers, replayed from the events alone."""
        from marginbook.application.accounts import replay_account
        from marginbook.application.live_questions import read_as_cell

        name = name if name in NON_MEMBERS else read_as_cell("account", name, "name")
        with viewing(self._store, known_at, name, warm=False) as view:
            return replay_account(view, name, self._progress)

    @cached_property
    def application(self) -> Application[str]:
        """The ledger for a host's followers and projections. It reads, and saves nothing."""
        from marginbook.application.host_application import application_of

        return application_of(self._store)
