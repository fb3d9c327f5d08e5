"""Finding a text file's encoding. What the file itself shows beats `--encoding`."""

import codecs
import re
from collections.abc import Iterator
from itertools import islice

from marginbook.importers import limits
from marginbook.importers.source import FileError, Source

_DECLARATION = re.compile(rb"(?is)\s*<(?:\?xml[^>]*encoding|.*?\bcharset)=[\"']?([\w-]+)")
_WORD = re.compile(r"[^\x00-@\[-`{-\x7f\xa0–—’]+")
_PUNCTUATION = "«»“”„№…•°§"
# A Russian or Ukrainian word, whose і is often typed in Latin, or a code with look-alike letters.
_CYRILLIC = re.compile("[А-ЯЁІЇЄҐI]*|[А-ЯЁІЇЄҐI]?[а-яёіїєґi]+|[A-ZАВЕКМНОРСТХ]+")
_LINES_SAMPLED = 10_000
_OTHER_CODE_PAGES = ["cp1252", "cp1250", "cp866", "koi8_r", "gbk", "cp932", "cp949"]
# FIX's Text and its encoded fields. No figure is read from them, and they may be in any encoding.
FIX_TEXTS = (58, 89, 91, 96, *range(349, 366, 2), 446, 619, 622, 2352, 2638, 2652, 2666)
_FIX_TEXT = re.compile(rf"(?<![0-9])({'|'.join(map(str, FIX_TEXTS))})=.*?(?=[0-9]+=|$)".encode())


def encoding_of(source: Source) -> str:
    head = source.head(1024)
    # UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "UTF-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "UTF-16"
    # Unmarked UTF-16 has a zero byte beside each digit, separator and Latin letter.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) // 16:
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    if source.is_utf8 or head.startswith(codecs.BOM_UTF8):
        return "UTF-8"
    sender = source.options.sender
    if named := source.options.encoding or (sender.encoding if sender else None):
        return _known(named)
    for profile in source.options.recorded:
        if profile.encoding and profile.titles:
            text = source.head(limits.MIB).decode(_known(profile.encoding), "replace")
            if all(title in " ".join(text.split()) for title in profile.titles):
                return profile.encoding
    if declared := _DECLARATION.match(head):
        return _known(declared[1].decode())
    return _code_page(source, head)


def _known(encoding: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        problem = f"{encoding!r} is not a known encoding"
        raise FileError(problem, "Give one such as --encoding windows-1251") from None
    return encoding


def _code_page(source: Source, head: bytes) -> str:
    """Windows-1251, if that makes words of the text. Any other code page must be named."""
    if b"\0" in head:
        raise FileError(
            "it is not text, a workbook, an archive or Parquet", "Leave it out of the import"
        )
    sample = _sample(_unusual_lines(source))
    if b"8=FIX" in source.head(limits.MAX_ROW_BYTES):
        rest = _sample(_FIX_TEXT.sub(b"", line) for line in _unusual_lines(source))
        if rest and "\ufffd" not in rest.decode(errors="replace")[: limits.MAX_ROW_BYTES]:
            return "UTF-8"
        if _is_cyrillic(rest):
            return "windows-1251"
    if _is_cyrillic(sample):
        return "windows-1251"

    import charset_normalizer

    guess = charset_normalizer.from_bytes(sample, cp_isolation=_OTHER_CODE_PAGES).best()
    raise FileError(
        "its encoding is neither UTF-8 nor, by the look of its words, windows-1251",
        f"Save it as UTF-8, or name it, as in --encoding {guess.encoding if guess else 'cp1252'}",
    )


def _unusual_lines(source: Source) -> Iterator[bytes]:
    return (line for block in source.blocks() for line in block.splitlines() if not line.isascii())


def _sample(lines: Iterator[bytes]) -> bytes:
    unusual = (line for line in lines if not line.isascii())
    return b"\n".join(islice(unusual, _LINES_SAMPLED))[: limits.MIB]


def _is_cyrillic(sample: bytes) -> bool:
    found = _WORD.finditer(sample.decode("cp1251", "replace"))
    words = {word[0].strip(_PUNCTUATION) for word in found if not word[0].isascii()}
    return 4 * sum(not _CYRILLIC.fullmatch(word) for word in words) <= len(words)
