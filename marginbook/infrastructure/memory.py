"""What a journal keeps of the log between transactions.

An event's hash fixes all that came before it. So what was read up to some event is right in any
transaction whose log has that event with that hash, whoever wrote or rolled back in between.
"""

from collections import OrderedDict, deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from marginbook.domain.log.aggregate import Aggregate
from marginbook.infrastructure.chain import GENESIS, Head
from marginbook.infrastructure.recorder import ChainRecorder, Step

T = TypeVar("T")

TRADES = "trades/"
STEPS_KEPT = 2000  # after a deeper rollback all is read again
_ANSWERS_KEPT = 20_000


@dataclass(slots=True)
class Kept:
    """`size` is an estimate in bytes. One that is not current lacks the newest events."""

    aggregate: Aggregate
    size: int = 0
    is_current: bool = False


class Memory:
    """An aggregate with a `rewind()` outlives a rollback, if that takes its last event back."""

    def __init__(self) -> None:
        self.size = 0
        self._kept: OrderedDict[str, dict[object, Kept]] = OrderedDict()
        self._answers: dict[str | None, dict[object, Any]] = {}
        self.streams: dict[str, list[str]] = {}
        self._steps = deque([Step(GENESIS, "", 0)], STEPS_KEPT)

    def find(self, stream: str, kind: object) -> Kept | None:
        if stream not in self._kept:
            return None
        self._kept.move_to_end(stream)
        return self._kept[stream].get(kind)

    def all_of(self, stream: str) -> list[Kept]:
        return list(self._kept.get(stream, {}).values())

    def keep(self, kept: Kept) -> None:
        self._kept.setdefault(kept.aggregate.id, {})[type(kept.aggregate)] = kept
        self.size += kept.size
        kept.is_current = True

    def drop(self, stream: str, kind: object) -> None:
        if kept := self._kept.get(stream, {}).pop(kind, None):
            self.size -= kept.size

    def shrink_to(self, size: int) -> None:
        """What has been longest unused goes first. The day under way stays, and is not counted."""
        if self.size <= size:
            return
        today = next((stream for stream in reversed(self._kept) if stream.startswith(TRADES)), "")
        size += sum(kept.size for kept in self.all_of(today))
        for stream in [stream for stream in self._kept if stream != today]:
            if self.size > size:
                self.size -= sum(kept.size for kept in self._kept.pop(stream).values())
                self._answers.clear()

    def answer(self, key: object, make: Callable[[], T], stream: str | None) -> T:
        answers: dict[object, T] = self._answers.setdefault(stream, {})
        if key not in answers:
            if len(answers) >= _ANSWERS_KEPT:
                answers.clear()
            answers[key] = make()
        return answers[key]

    def note(self, step: Step) -> None:
        """The log has one more event."""
        self._steps.append(step)
        self._outdate(step)

    def follow(self, recorder: ChainRecorder) -> None:
        """Go back to the last event that the recorder's log shares, and on to its head."""
        head = recorder.head
        stride = 1
        while self._steps and (known := self._steps[-1].head) != head:
            if known.event_number >= head.event_number:
                self._undo()
            elif self._advance(recorder, known):
                return
            else:  # it was rolled back, and others have written since
                for _ in range(min(stride, len(self._steps))):
                    self._undo()
                stride *= 2
        if not self._steps:
            self.forget(head)

    def forget(self, head: Head) -> None:
        self._kept.clear()
        self.size = 0
        self._skip_to(head)

    def _advance(self, recorder: ChainRecorder, known: Head) -> bool:
        head = recorder.head
        if not self._kept or head.event_number - known.event_number > STEPS_KEPT:
            if self._kept and recorder.read_head(known.event_number) != known:
                return False
            self._skip_to(head)
            return True
        steps = recorder.steps(known.event_number, head.event_number)
        if known != GENESIS and not (steps and steps.pop(0).head == known):
            return False
        for step in steps:
            self.note(step)
        return True

    def _skip_to(self, head: Head) -> None:
        """Any stream may have grown."""
        for kinds in self._kept.values():
            for kept in kinds.values():
                kept.is_current = False
        self._answers.clear()
        self.streams.clear()
        self._steps.clear()
        self._steps.append(Step(head, "", 0))

    def _undo(self) -> None:
        step = self._steps.pop()
        self._outdate(step)
        for kept in self.all_of(step.stream):
            rewind = getattr(kept.aggregate, "rewind", None)
            if kept.aggregate.version >= step.version and not (rewind and rewind()):
                self.drop(step.stream, type(kept.aggregate))

    def _outdate(self, step: Step) -> None:
        for kept in self.all_of(step.stream):
            kept.is_current = False
        self._answers.pop(step.stream, None)
        if step.version == 1:
            self.streams.pop(step.stream.partition("/")[0], None)
        if step.version == 1 or not step.stream.startswith(TRADES):
            self._answers.pop(None, None)
