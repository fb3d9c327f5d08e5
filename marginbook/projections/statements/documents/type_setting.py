"""The PDF's fonts, and fitting text to a width in them."""

import hashlib
import io
from collections.abc import Sequence
from functools import cache, lru_cache
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from typing import TypeAlias

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from marginbook.domain.basics.errors import UsageError
from marginbook.infrastructure.files import read_file
from marginbook.projections.statements.documents.right_to_left import as_drawn, joined

# A character is drawn in the first of them that has it.
Fonts: TypeAlias = tuple[TTFont, ...]


def regular_and_bold(given: Sequence[Path]) -> tuple[Fonts, Fonts]:
    others = [_given(path, path.exists() and path.stat().st_mtime_ns) for path in given]
    return (_built_in("Regular"), *others), (_built_in("Bold"), *others)


@cache
def _built_in(weight: str) -> TTFont:
    name = f"PT_Sans-Web-{weight}"
    return _registered(name, (files("fontpkg_pt_sans") / "files" / f"{name}.ttf").read_bytes())


@cache
def _given(path: Path, _modified: int) -> TTFont:
    content = read_file(path, argument="font")
    try:
        return _registered(hashlib.sha256(content).hexdigest(), content)
    except Exception as error:  # a file that is no font fails anywhere in ReportLab's reader
        message = f"{path} is no TrueType font (.ttf or .ttc) that a PDF may embed."
        raise UsageError(message, argument="font") from error


def _registered(name: str, content: bytes) -> TTFont:
    font = TTFont(name, io.BytesIO(content), asciiReadable=False)
    pdfmetrics.registerFont(font)
    return font


def _font_of(character: str, fonts: Fonts) -> TTFont | None:
    return next((font for font in fonts if font.face.charToGlyph.get(ord(character))), None)


def legible(text: str, fonts: Fonts) -> str:
    """A character that no font has is shown by its number, so that none is lost unseen."""
    if text.isascii() and text.isprintable():
        return text
    return "".join(
        " " if c.isspace() else c if c.isprintable() and _font_of(c, fonts) else f"<U+{ord(c):04X}>"
        for c in joined(text, lambda form: _font_of(form, fonts))
    )


def runs(line: str, fonts: Fonts) -> list[tuple[TTFont, str]]:
    """A legible line from left to right, cut where the font changes."""
    if len(fonts) == 1 or line.isascii():
        return [(fonts[0], line)]
    parts = groupby(as_drawn(line), lambda character: _font_of(character, fonts) or fonts[0])
    return [(font, "".join(characters)) for font, characters in parts]


@lru_cache(maxsize=65536)
def width(text: str, fonts: Fonts) -> float:
    """The text's width at a size of one point."""
    return sum(font.stringWidth(run, 1) for font, run in runs(text, fonts))


def wrapped(text: str, room: float, fonts: Fonts) -> list[str]:
    """The text's lines. A word is broken only if it alone is too long, and nothing is cut."""
    if width(text, fonts) <= room:
        return [text]
    lines = [""]
    for word in text.split():
        if width(longer := f"{lines[-1]} {word}".lstrip(), fonts) <= room:
            lines[-1] = longer
            continue
        lines += [""] * bool(lines[-1])
        for character in word:
            lines += [""] * (width(lines[-1] + character, fonts) > room)
            lines[-1] += character
    return lines
