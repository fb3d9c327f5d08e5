"""The whole log as one portable file: JSON Lines, with a header and a closing line."""

import base64
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import orjson

from marginbook.domain.basics.errors import DamagedLedgerError, LedgerFormatError, UsageError
from marginbook.infrastructure.chain import GENESIS, Link
from marginbook.infrastructure.files import opened
from marginbook.infrastructure.legacy.schema import READABLE_VERSIONS

_FORMAT = "marginbook-log"
_LONGEST_LINE = 2**30
# An event's fields in a line, each with its name in a Link. Its `state` follows, in base 64.
_FIELDS = {
    "position": "id",
    "stream": "originator_id",
    "version": "originator_version",
    "topic": "topic",
    "recorded_at": "recorded_at",
    "hash": "hash",
}


def write_archive(file: BinaryIO, version: int, links: Iterable[Link]) -> None:
    def write(line: dict[str, object]) -> None:
        file.write(orjson.dumps(line, option=orjson.OPT_APPEND_NEWLINE))

    write({"format": _FORMAT, "version": version})
    head = GENESIS
    for link in links:
        fields = {name: getattr(link, field) for name, field in _FIELDS.items()}
        write(fields | {"state": base64.b64encode(link.state).decode()})
        head = link.head
    write({"events": head.event_number, "head": head.hash})


def read_archive(path: Path) -> Iterator[Link]:
    try:
        with opened(path) as file:
            _check_header(path, file.readline(1000))
            yield from _links(path, file)
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}.") from error


def _check_header(path: Path, line: bytes) -> None:
    try:
        header = orjson.loads(line)
    except orjson.JSONDecodeError:
        header = None
    if not isinstance(header, dict) or header.get("format") != _FORMAT:
        raise LedgerFormatError(str(path), "this is not a file that `marginbook export` wrote.")
    if header.get("version") not in READABLE_VERSIONS:
        problem = f"its format version is {header.get('version')}. Restore it with a newer release."
        raise LedgerFormatError(str(path), problem)


def _links(path: Path, file: BinaryIO) -> Iterator[Link]:
    head = GENESIS
    for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), 2):
        place = f"{path}, line {number}"
        try:
            fields = orjson.loads(line)
            link = None if "head" in fields else _link(fields)
        except (ValueError, TypeError, KeyError) as error:
            raise DamagedLedgerError(place, f"it cannot be decoded ({error})") from error
        if link is None:
            if fields != {"events": head.event_number, "head": head.hash} or _goes_on(file):
                raise DamagedLedgerError(place, "the closing line does not match the events")
            return
        head = link.head
        yield link
    raise DamagedLedgerError(str(path), f"it is cut off after event {head.event_number}")


def _goes_on(file: BinaryIO) -> bool:
    return any(block.strip() for block in iter(lambda: file.read(2**16), b""))


def _link(fields: dict[str, Any]) -> Link:
    for name in (*_FIELDS, "state"):
        kind = int if name in ("position", "version") else str
        if type(fields[name]) is not kind:
            raise TypeError(f"its {name} is no {kind.__name__}")
    state = base64.b64decode(fields["state"], validate=True)
    return Link(**{field: fields[name] for name, field in _FIELDS.items()}, state=state)
