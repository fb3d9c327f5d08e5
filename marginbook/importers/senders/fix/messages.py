"""Finding the FIX messages in a log, among its timestamps and remarks."""

import re
from collections.abc import Iterator
from contextlib import suppress

import simplefix

from marginbook.importers import limits
from marginbook.importers.containers.encoding import FIX_TEXTS
from marginbook.importers.containers.text import LongRowError, Text
from marginbook.importers.senders.fix.tags import Fields
from marginbook.importers.source import FileError

_SOH = b"\x01"
# The group is SOH, or what a log shows in its place. A message within tag 213 begins no new one.
_START = re.compile(
    rb"8=FIX(?<!213=8=FIX)(?<!213=<RTRF>8=FIX)"
    rb"T?\.[0-9]\.[0-9](\x01|\||\^A|\^|;|<SOH>|\\x01|\\001|\xe2\x90\x81)(?=[0-9]+=)"
)
_MESSAGE_TYPE = re.compile(rb"[\x01|]35=")
_OF_TRADES = {(35, "8"), (35, "AE"), (35, "AR")}
_ENVELOPE = re.compile(rb"(?s)(?>.*?(?<![0-9])35=)n\b.*?213=(<RTRF>)?(?=8=FIX)")
_RESENT = re.compile(rb"(?<![0-9])(43|97)=Y")
_MESSAGE_ENCODING = re.compile(rb"\x01347=([\w-]+)")


def encoding_of_messages(text: Text) -> str:
    """Lengths and checksums count the bytes that were sent, so a log's own are kept if they can."""
    return text.encoding if "8=FIX".encode(text.encoding) == b"8=FIX" else "UTF-8"


def find_messages(text: Text) -> Iterator[tuple[int, bytes]]:
    """Each message's row, and the log from its start up to that of the next.

    The row is the line, but where messages share a line each counts as a row of its own.
    """
    line, row, rest = 1, 0, b""
    is_recoded = encoding_of_messages(text) != text.encoding
    for block in text.blocks() if is_recoded else text.source.blocks():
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
    if _START.match(rest) or _MESSAGE_TYPE.search(rest):
        yield max(line, row + 1), rest


def parse_message(logged: bytes, encoding: str) -> Fields:
    """An envelope (35=n), as in CME's drop copy, stands for the message that it holds."""
    if envelope := _ENVELOPE.match(logged):
        resent = [(int(tag), "Y") for tag in _RESENT.findall(envelope[0])]
        return resent + _fields(logged[envelope.end() :], encoding)
    return _fields(logged, encoding)


def _fields(logged: bytes, encoding: str) -> Fields:
    message = _on_the_wire(logged)
    body, checksum = message[: -len(b"10=000\x01")], int(message[-4:-1])
    is_as_sent = sum(body) % 256 == checksum
    pairs = (is_as_sent and _pairs(message, by_lengths=True)) or _pairs(message, by_lengths=False)
    if not pairs:
        raise _garbled("it is not a list of tag=value fields")
    fields = [(tag, _decoded(tag, value, encoding)) for tag, value in pairs]
    # A garbled heartbeat changes no figure, so only what may be a trade is held to its checksum.
    is_checked = not is_as_sent and _OF_TRADES.intersection(fields)
    if is_checked and checksum not in _checksums_before_recoding(body, encoding):
        raise _garbled("its checksum (tag 10) does not match its content")
    return fields


def _pairs(message: bytes, by_lengths: bool) -> list[tuple[int, bytes]]:
    """A field such as 355 may hold SOH. The length before it is void once the log is recoded."""
    parser = simplefix.FixParser(allow_empty_values=True)
    if not by_lengths:
        parser.raw_len_tags.clear()
    parser.append_buffer(message)
    with suppress(simplefix.errors.ParsingError, ValueError):
        if (parsed := parser.get_message()) is not None:
            return [(int(tag), value) for tag, value in parsed.pairs]
    return []


def _decoded(tag: int, value: bytes, encoding: str) -> str:
    try:
        return value.decode(encoding)
    except UnicodeError:
        if tag in FIX_TEXTS:
            return value.decode("latin-1")
        problem = f"its tag {tag} is not in the encoding {encoding}"
        raise FileError(problem, "Name the log's encoding with --encoding") from None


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


def _checksums_before_recoding(body: bytes, encoding: str) -> Iterator[int]:
    """The log may be saved in another encoding than it was sent in, or with other line ends."""
    text = re.sub("\r\n?", "\n", body.decode(encoding, "replace"))
    declared = map(bytes.decode, _MESSAGE_ENCODING.findall(body)[:1])
    for sent_in in ("UTF-8", "cp1251", "cp932", *declared):
        with suppress(LookupError, ValueError):
            yield sum(text.encode(sent_in, "replace")) % 256


def _garbled(problem: str) -> FileError:
    remedy = "Take the message from the original log, or remove it"
    return FileError(f"the FIX message is garbled: {problem}", remedy)
