"""The PDF's font, and fitting text to a width in it."""

from functools import cache, lru_cache
from importlib.resources import files

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

REGULAR, BOLD = "PT_Sans-Web-Regular", "PT_Sans-Web-Bold"


@cache
def _font(name: str) -> TTFont:
    font = TTFont(
        name, str(files("fontpkg_pt_sans") / "files" / f"{name}.ttf"), asciiReadable=False
    )
    pdfmetrics.registerFont(font)
    return font


def load_fonts() -> None:
    _font(REGULAR)
    _font(BOLD)


def legible(text: str) -> str:
    """A character that the font lacks is shown by its number, so that none is lost unseen."""
    if text.isascii() and text.isprintable():
        return text
    known = _font(REGULAR).face.charToGlyph
    return "".join(
        " " if c.isspace() else c if c.isprintable() and ord(c) in known else f"<U+{ord(c):04X}>"
        for c in text
    )


@lru_cache(maxsize=65536)
def width(text: str, font: str = REGULAR) -> float:
    """The text's width at a size of one point."""
    return _font(font).stringWidth(text, 1)


def wrapped(text: str, room: float, font: str = REGULAR) -> list[str]:
    """The text's lines. A word is broken only if it alone is too long, and nothing is cut."""
    if width(text, font) <= room:
        return [text]
    lines = [""]
    for word in text.split():
        if width(joined := f"{lines[-1]} {word}".lstrip(), font) <= room:
            lines[-1] = joined
            continue
        lines += [""] * bool(lines[-1])
        for character in word:
            lines += [""] * (width(lines[-1] + character, font) > room)
            lines[-1] += character
    return lines
