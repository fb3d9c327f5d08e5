"""A text file as UTF-8 with plain line ends, whatever it was saved with."""

import codecs
import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from marginbook.importers import limits
from marginbook.importers.source import FileError, Source


class LongRowError(FileError):
    def __init__(self, row: int | None = None) -> None:
        problem = f"it is longer than {limits.MAX_ROW_BYTES:,} bytes"
        super().__init__(problem, "Check the file's line ends and quotes", row=row)


@dataclass(frozen=True, slots=True)
class Text:
    source: Source
    encoding: str

    def head(self) -> str:
        """The start, which shows the format and the header. Its last line may be cut short."""
        text = self.source.head(4 * limits.MAX_ROW_BYTES).decode(self.encoding, "replace")
        return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")

    def whole(self) -> str:
        if self.source.size > limits.MAX_DOCUMENT_BYTES:
            size = limits.MAX_DOCUMENT_BYTES // limits.MIB
            raise FileError(
                f"it is larger than {size} MiB, the limit for its format",
                "Split it, or save it as CSV, JSON Lines or Parquet",
            )
        return b"".join(self.blocks()).decode()

    def blocks(self) -> Iterator[bytes]:
        """The text in pieces, which may end in the middle of a line."""
        after_return = False
        for index, block in enumerate(self._utf8()):
            if index == 0:
                block = block.removeprefix(codecs.BOM_UTF8)
            if after_return:
                block = block.removeprefix(b"\n")
            after_return = block.endswith(b"\r")
            if b"\r" in block:
                block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            yield block

    def line_blocks(self) -> Iterator[bytes]:
        """The text in pieces of whole lines. A last line with no end stays with those before it."""
        held = b""
        for block in filter(None, self.blocks()):
            if end := held.rfind(b"\n") + 1:
                yield held[:end]
            held = held[end:] + block
            if held.endswith(b"\n"):
                yield held
                held = b""
            elif len(held) - held.rfind(b"\n") > limits.MAX_ROW_BYTES + 1:
                break  # whoever counts the lines refuses this one, by its number
        if held:
            yield held + b"\n"

    def _utf8(self) -> Iterator[bytes]:
        if self.encoding == "UTF-8" and self.source.is_utf8:
            yield from self.source.blocks()
            return
        decoder = codecs.getincrementaldecoder(self.encoding)()
        try:
            for block in self.source.blocks():
                yield decoder.decode(block).encode()
            decoder.decode(b"", final=True)
        except UnicodeError:
            raise FileError(
                f"some of it is not in the encoding {self.encoding}",
                "Save it as UTF-8, or name its encoding with --encoding",
            ) from None


def lines_of(blocks: Iterable[bytes], first_row: int = 1) -> Iterator[str]:
    lines = (line for block in blocks for line in io.BytesIO(block))
    for row, line in enumerate(lines, first_row):
        if len(line) > limits.MAX_ROW_BYTES:
            raise LongRowError(row)
        yield line.decode()
