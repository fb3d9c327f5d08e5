"""Names by how they read, so that finding a look-alike takes no pass over them."""

from collections.abc import Callable, Iterable


class Spellings:
    """A name is indexed only when somebody asks. Every question must bring the same `read`."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._waiting = list(names)
        self._by_reading: dict[str, set[str]] = {}

    def add(self, name: str) -> None:
        self._waiting.append(name)

    def like(self, name: str, read: Callable[[str], str]) -> set[str]:
        # Threads share a segment's, so the names wait until all of them are in.
        for each in self._waiting:
            self._by_reading.setdefault(read(each), set()).add(each)
        self._waiting = []
        return self._by_reading.get(read(name), set())
