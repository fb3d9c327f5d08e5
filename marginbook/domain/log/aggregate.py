"""What all aggregates share: each is one stream of events, applied in order."""

from abc import ABC, abstractmethod

from marginbook.domain.basics.errors import DamagedLedgerError
from marginbook.domain.log.events import Event, Recorded


class Aggregate(ABC):
    """It keeps every state that it has been in, so that it can answer as of any event."""

    def __init__(self, stream: str) -> None:
        self.id = stream
        self.version = 0

    def apply(self, recorded: Recorded[Event]) -> None:
        if recorded.originator_version != self.version + 1:
            raise DamagedLedgerError(
                f"event {recorded.event_number}",
                f"it is number {recorded.originator_version} of stream {self.id}, "
                f"where number {self.version + 1} is due",
            )
        try:
            self._apply(recorded)
        except (AssertionError, AttributeError, TypeError) as error:
            problem = f"it makes no sense in stream {self.id}"
            raise DamagedLedgerError(f"event {recorded.event_number}", problem) from error
        self.version += 1

    @abstractmethod
    def _apply(self, recorded: Recorded[Event]) -> None: ...
