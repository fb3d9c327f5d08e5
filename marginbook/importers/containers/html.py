"""The tables of a web page, taken as one sheet with the text between them."""

import re
from collections.abc import Iterator
from decimal import Context, Decimal
from functools import partial

from lxml import etree

from marginbook.importers import limits
from marginbook.importers.containers.sheets import holds_below
from marginbook.importers.containers.text import Text
from marginbook.importers.layout.lines import Row
from marginbook.importers.layout.report import Report, even_cells
from marginbook.importers.source import FileError, Source
from marginbook.importers.spellings.numerals import typed_number
from marginbook.importers.table import Table

_SHEET_DIGITS = Context(prec=15)
_BREAK = "\u2028"
_Element = etree._Element
_BLOCKS = ("p", "div", "h1", "h2", "h3", "h4", "h5", "h6", "caption", "li", "table", "td", "th")


def is_html(head: str) -> bool:
    root = re.search(r"<([A-Za-z][\w:]*)", re.sub(r"(?s)<!--.*?(-->|$)", "", head))
    tags = ("html", "head", "body", "meta", "title", "style", "link", "center", "br", "b", *_BLOCKS)
    return bool(root and root[1].lower() in tags)


def read_html(text: Text) -> list[Table]:
    source, content = text.source, text.whole()
    opened, closed = (len(re.findall(rf"(?i)<{mark}table\b", content)) for mark in ("", "/"))
    if not opened:
        raise FileError("it is a web page with no table", "Download the data itself")
    if closed < opened:
        raise FileError("a table of it has no end, so it may be cut short", "Download it again")
    parser = etree.HTMLParser(encoding="utf-8", remove_comments=True, remove_pis=True)
    root = etree.fromstring(content.encode(), parser)
    # The parser mends what it can, but gives up in silence at its own limits.
    if root is None or parser.error_log.filter_from_fatals():
        raise FileError("it is too damaged or too deeply nested to be read whole", "Save it as CSV")
    _as_shown(root)
    report = Report("HTML", partial(even_cells, source, ""))
    report.read(source, _Page(source).rows(root))
    return report.conclude()


def _as_shown(root: _Element) -> None:
    """What the eye keeps apart stays apart, so that 10<sup>2</sup> is neither 10 nor 102."""
    for element in root.iter("span", "div"):
        is_hidden = re.search(r"(?i)display:\s*none", element.get("style", ""))
        if is_hidden and not element.xpath(".//tr"):
            element.tag = "script"
    for element in root.iter("sup"):
        parent = element.getparent()
        is_footnote = parent is not None and not re.search("[0-9]", parent.text or "")
        element.tag = "script" if is_footnote else "sup"
        element.text = _after("^", element.text)
    for element in root.iter("s", "strike", "del"):
        element.text = _after("struck out: ", element.text)
    etree.strip_elements(root, "script", "style", "title", with_tail=False)
    for element in root.iter("br", *_BLOCKS):
        element.tail = _after(_BREAK, element.tail)


def _after(mark: str, text: str | None) -> str:
    """The library reads control characters from a page, but does not take them back."""
    return mark + re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "\ufffd", text or "")


class _Page:
    """A row's number counts the page's <tr> elements."""

    def __init__(self, source: Source) -> None:
        self._source, self._room, self._count = source, source.most_unpacked, 0
        # The cells that reach down from the rows above: by place, their text and rows to go.
        self._held: dict[int, tuple[str, int]] = {}

    def rows(self, element: _Element) -> Iterator[Row]:
        has_rows = element.find(".//tr") is not None
        if element.tag == "tr" and not has_rows:
            self._count += 1
            yield self._count, self._cells(element)
        elif not has_rows:
            yield from self._note(_text(element))
        else:
            self._held.clear()
            yield from self._note(element.text)
            for child in element:
                yield from self.rows(child)
                yield from self._note(child.tail)

    def _note(self, text: str | None) -> Iterator[Row]:
        """Text between rows is given only if it has words, since it can be no record."""
        if text and re.search(r"[^\W\d]{3}", text):
            yield self._count, [" ".join(re.sub(r"[,;|]\S*|\S*[0-9]\S*", " ", text).split())]

    def _cells(self, row: _Element) -> list[str]:
        held = self._held
        cells: list[str] = []
        self._held = {at: (text, rows - 1) for at, (text, rows) in held.items() if rows > 1}
        for cell in (*row.iter("td", "th"), None):
            while len(cells) in held:
                cells.append(held[len(cells)][0])
            if cell is None or len(cells) > limits.MAX_COLUMNS:
                break
            text, rows = _text(cell), _span(cell, "rowspan")
            for part in (text, *[""] * (_span(cell, "colspan") - 1)):
                if rows > 1:
                    self._held[len(cells)] = part if holds_below(part) else "", rows - 1
                cells.append(part)
        self._room -= 8 * len(cells) + sum(map(len, cells))
        if self._room < 0:
            raise self._source.too_large()
        return cells


def _span(cell: _Element, name: str) -> int:
    given = re.match(r"\s*([0-9]{1,4})", cell.get(name, ""))
    return min(max(int(given[1]), 1), limits.MAX_COLUMNS) if given else 1


def _text(element: _Element) -> str:
    lines = "".join(map(str, element.itertext())).split(_BREAK)
    shown = "\n".join(filter(None, (" ".join(line.split()) for line in lines)))
    # Excel shows a figure rounded, and keeps its value in an attribute.
    exact = element.get("x:num", "")
    is_figure = re.fullmatch(r"-?[0-9]+\.[0-9]+", exact) and not re.search(r"[:/]|\..*\.", shown)
    return typed_number(f"{_SHEET_DIGITS.normalize(Decimal(exact)):f}") if is_figure else shown
