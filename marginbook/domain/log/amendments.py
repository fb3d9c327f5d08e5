"""The aggregate of all amendments: who changed what, when and why."""

from typing import cast

from marginbook.domain.log.aggregate import Aggregate
from marginbook.domain.log.events import AmendmentMade, Event, Recorded

AMENDMENTS_STREAM = "amendments"


class Amendments(Aggregate):
    def __init__(self, stream: str) -> None:
        super().__init__(stream)
        self._made: list[Recorded[AmendmentMade]] = []

    def _apply(self, recorded: Recorded[Event]) -> None:
        self._made.append(cast("Recorded[AmendmentMade]", recorded))

    def between(self, after: int, through: int) -> list[Recorded[AmendmentMade]]:
        return [made for made in self._made if after < made.event_number <= through]
