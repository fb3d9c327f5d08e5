"""Finding the FIX messages in a log, among its timestamps and remarks."""

import re
from collections.abc import Iterator

import simplefix

from marginbook.importers import limits
from marginbook.importers.containers.text import LongRowError, Text
from marginbook.importers.senders.fix.tags import Fields
from marginbook.importers.source import FileError

_SOH = b"\x01"
# The group is SOH, or what a log shows in its place.
_START = re.compile(
    rb"8=FIXT?\.[0-9]\.[0-9](\x01|\||\^A|\^|;|<SOH>|\\x01|\\001|\xe2\x90\x81)(?=[0-9]+=)"
)
_MESSAGE_TYPE = re.compile(rb"[\x01|]35=")
_OF_TRADES = {(35, "8"), (35, "AE"), (35, "AR")}


def find_messages(text: Text) -> Iterator[tuple[int, bytes]]:
    """Each message's row, and the log from its start up to that of the next.

    The row is the line, but where messages share a line each counts as a row of its own.
    """
    line, row, rest = 1, 0, b""
    for block in text.blocks():
        log, position = rest + block, 0
        for start in _START.finditer(log):
            before = log[position : start.start()]
            # A log may open with the tail of a message, which must not pass for a remark.
            if _START.match(before) or _MESSAGE_TYPE.search(before):
                yield (row := max(line, row + 1)), before
            line += before.count(b"\n")
            position = start.start()
        rest = log[position:]
        if len(rest) > limits.BLOCK_BYTES + limits.MAX_ROW_BYTES:
            raise LongRowError(line)
    if _START.match(rest):
        yield max(line, row + 1), rest


def parse_message(logged: bytes) -> Fields:
    message = _on_the_wire(logged)
    parser = simplefix.FixParser(allow_empty_values=True)
    parser.append_buffer(message)
    try:
        parsed = parser.get_message()
    except (simplefix.errors.ParsingError, ValueError):
        parsed = None
    if parsed is None:
        raise _garbled("it is not a list of tag=value fields")
    fields = [(int(tag), value.decode(errors="replace")) for tag, value in parsed.pairs]
    # A garbled heartbeat changes no figure, so only what may be a trade is held to its checksum.
    if _OF_TRADES.intersection(fields) and not _has_right_checksum(message):
        raise _garbled("its checksum (tag 10) does not match its content")
    return fields


def _on_the_wire(logged: bytes) -> bytes:
    """The message alone, with SOH for whatever the log shows in its place."""
    start = _START.match(logged)
    if start is None:
        raise _garbled("its beginning (tag 8) is cut off")
    delimiter = re.escape(start[1])
    end = re.search(delimiter + rb"10=[0-9]{3}(?![0-9])", logged)
    if end is None:
        raise _garbled("it is cut short before its checksum (tag 10)")
    if _MESSAGE_TYPE.search(logged, end.end()):
        raise _garbled("the beginning (tag 8) of the one after it is cut off")
    if end.end() > limits.MAX_ROW_BYTES:
        raise LongRowError
    # MOEX's ExecID can hold a bar, so a delimiter is only what stands before a tag.
    return re.sub(delimiter + rb"(?=[0-9]+=)", _SOH, logged[: end.end()]) + _SOH


def _has_right_checksum(message: bytes) -> bool:
    body, checksum = message[: -len(b"10=000\x01")], int(message[-4:-1])
    # The log is UTF-8 by now, but Cyrillic text may have been sent in windows-1251.
    return checksum in (sum(body) % 256, sum(body.decode().encode("cp1251", "replace")) % 256)


def _garbled(problem: str) -> FileError:
    remedy = "Take the message from the original log, or remove it"
    return FileError(f"the FIX message is garbled: {problem}", remedy)
