"""Earlier payloads, brought up to date as they are read. Their stored bytes never change."""

from collections.abc import Callable
from typing import Any

from marginbook.domain.log.events import DayCleared

# What turns a payload of a topic and version into one of the next version, if anything must.
# Version 2 only added fields, and its number makes a release that lacks them refuse it.
UPCASTS: dict[tuple[str, int], Callable[[dict[str, Any]], None]] = {
    (DayCleared.TOPIC, 1): lambda state: state.update(edition=1),
}


class _SecondEditionSeal(DayCleared):
    @property
    def is_idle(self) -> bool:
        """Every sealed day was cleared, if only for its collateral."""
        return False


class _FirstEditionSeal(_SecondEditionSeal):
    @property
    def patches(self) -> None:
        """A restatement stored every row."""
        return None

    def breach_in_words(self, detail: str) -> str:
        return detail


def upcast(topic: str, state: dict[str, Any], stored_version: int, version: int) -> None:
    if stored_version < 1:
        raise ValueError(f"there is no version {stored_version}")
    for earlier in range(stored_version, version):
        if change := UPCASTS.get((topic, earlier)):
            change(state)


def seal_class(edition: int) -> type[DayCleared]:
    return {1: _FirstEditionSeal, 2: _SecondEditionSeal}.get(edition, DayCleared)
