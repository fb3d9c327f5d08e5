"""A4 pages. Tables are drawn straight onto the canvas: ReportLab's own are several times slower."""

import io
import threading
from collections.abc import Sequence
from pathlib import Path

from reportlab.lib.colors import Color, HexColor, black
from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas

from marginbook.projections.output.table import NUMBERS, cell_text
from marginbook.projections.statements import Statement
from marginbook.projections.statements.documents import TITLE
from marginbook.projections.statements.documents.type_setting import (
    Fonts,
    legible,
    regular_and_bold,
    runs,
    width,
    wrapped,
)
from marginbook.projections.statements.layout import cautions, heading, sections
from marginbook.projections.statements.tables import Section

_LEFT, _RIGHT, _TOP, _BOTTOM = 42, A4[0] - 42, A4[1] - 44, 52
_SIZE, _LEADING = 8.5, 1.4
# In ems, as the widths of columns are.
_GAP, _NARROWEST_WRAPPED = 1.0, 9.0
_INK, _GREY, _RED = HexColor("#1f3a5f"), HexColor("#555555"), HexColor("#9c1c1c")
_SHADE, _RULE = HexColor("#e9eef5"), HexColor("#b8c2cf")
# A ReportLab font reads its file through one cursor, for all documents.
_ONE_AT_A_TIME = threading.Lock()


def render(statement: Statement, fonts: Sequence[Path]) -> bytes:
    with _ONE_AT_A_TIME:
        regular, bold = regular_and_bold(fonts)
        subject = f"{statement['account']}, {statement['from']} to {statement['to']}"
        pages = _Pages(subject, regular, bold)
        pages.paragraph(TITLE, bold, 18, _INK)
        pages.y -= 6
        for name, text in heading(statement).items():
            pages.write(_LEFT, name, regular, 10, _GREY)
            pages.paragraph(text, bold if name == "Account" else regular, 10, black, indent=64)
        for text in cautions(statement):
            pages.y -= 4
            pages.paragraph(text, bold, 10, _RED)
        for section in sections(statement):
            pages.section(section)
        return pages.finished()


class _Pages:
    """`y` is the top of what is still free on the page."""

    def __init__(self, subject: str, regular: Fonts, bold: Fonts) -> None:
        self._regular, self._bold = regular, bold
        self._file = io.BytesIO()
        self._canvas = Canvas(self._file, A4, invariant=True, initialFontName=regular[0].fontName)  # type: ignore[arg-type]
        self._canvas.setTitle(f"{TITLE}: {subject}")
        self._canvas.setAuthor("")
        self._canvas.setSubject("")
        self._canvas.setCreator("marginbook")
        self._footer = legible(subject, regular)
        self.y = _TOP

    def finished(self) -> bytes:
        self._turn_page(last=True)
        self._canvas.save()
        return self._file.getvalue()

    def write(self, x: float, text: str, font: Fonts, size: float, colour: Color) -> None:
        self._canvas.setFillColor(colour)
        for face, run in runs(text, font):
            self._canvas.setFont(face.fontName, size)
            self._canvas.drawString(x, self.y - size, run)
            x += face.stringWidth(run, size)

    def paragraph(
        self, text: str, font: Fonts, size: float, colour: Color, indent: int = 0
    ) -> None:
        for line in wrapped(legible(text, font), (_RIGHT - _LEFT - indent) / size, font):
            self.write(_LEFT + indent, line, font, size, colour)
            self.y -= size * _LEADING

    def section(self, section: Section) -> None:
        self.y -= 14
        if self.y < _BOTTOM + 80:
            self._turn_page()
        self.paragraph(section.title, self._bold, 11.5, _INK)
        if section.note:
            self.paragraph(section.note, self._regular, _SIZE, _GREY)
        self.y -= 2
        if section.rows:
            self._table(section)

    def _table(self, section: Section) -> None:
        titles, kinds = list(section.columns), list(section.columns.values())
        regular, bold = self._regular, self._bold
        rows = [
            [legible(text, regular) for text in map(cell_text, row, kinds)] for row in section.rows
        ]
        fonts = [bold if number in section.totals else regular for number in range(len(rows))]
        needed = [
            max(map(width, column, [bold, *fonts])) for column in zip(titles, *rows, strict=True)
        ]
        grid = _Grid(needed, kinds)
        lines = [
            (line, font, ruled and font == bold)
            for row, font in zip(rows, fonts, strict=True)
            for ruled, line in grid.lines(row, font)
        ]
        step, canvas = grid.size * _LEADING, self._canvas
        while True:
            fitting = max(1, int((self.y - _BOTTOM) / step) - 1)
            page, lines = [(titles, bold, False), *lines[:fitting]], lines[fitting:]
            canvas.setFillColor(_SHADE)
            canvas.rect(_LEFT, self.y - step, _RIGHT - _LEFT, step, stroke=0, fill=1)
            canvas.setFillColor(black)
            text, current = canvas.beginText(), None
            for cells, font, ruled in page:
                if ruled:
                    self._rule()
                for cell, (edge, is_right) in zip(cells, grid.edges, strict=True):
                    if cell:
                        x = edge - grid.size * width(cell, font) if is_right else edge
                        text.setTextOrigin(round(x, 1), round(self.y - grid.size - 0.4, 1))
                        for face, run in runs(cell, font):
                            if face is not current:
                                text.setFont((current := face).fontName, grid.size)
                            text.textOut(run)
                self.y -= step
            canvas.drawText(text)
            self._rule()
            if not lines:
                return
            self._turn_page()
            self.paragraph(f"{section.title}, continued", bold, 11.5, _INK)

    def _rule(self) -> None:
        self._canvas.setStrokeColor(_RULE)
        self._canvas.setLineWidth(0.4)
        self._canvas.line(_LEFT, self.y, _RIGHT, self.y)

    def _turn_page(self, last: bool = False) -> None:
        number = self._canvas.getPageNumber()
        page = f"Page {number} of {number}" if last else f"Page {number}, continued overleaf"
        self.y = _BOTTOM - 14
        self.write(_RIGHT - 7.5 * width(page, self._regular), page, self._regular, 7.5, _GREY)
        for line in wrapped(self._footer, (_RIGHT - _LEFT - 110) / 7.5, self._regular)[:2]:
            self.write(_LEFT, line, self._regular, 7.5, _GREY)
            self.y -= 9
        self._canvas.showPage()
        self.y = _TOP


class _Grid:
    """Columns across the page. Long text wraps, then the type shrinks; a figure is never broken."""

    def __init__(self, needed: Sequence[float], kinds: Sequence[str]) -> None:
        page = _RIGHT - _LEFT
        limit, self._widths = max(needed), list(needed)
        while self._total() > page / _SIZE and limit > _NARROWEST_WRAPPED:
            limit = max(0.9 * limit, _NARROWEST_WRAPPED)
            pairs = zip(needed, kinds, strict=True)
            self._widths = [min(ems, limit) if kind == "text" else ems for ems, kind in pairs]
        self.size = min(_SIZE, page / self._total())
        gap = self.size * _GAP
        spare = (page - self.size * self._total()) / max(1, len(needed) - 1)
        x = _LEFT + gap / 2
        self.edges: list[tuple[float, bool]] = []
        for ems, kind in zip(self._widths, kinds, strict=True):
            self.edges.append((x + self.size * ems, True) if kind in NUMBERS else (x, False))
            x += self.size * ems + gap + spare

    def _total(self) -> float:
        return sum(self._widths) + _GAP * len(self._widths)

    def lines(self, row: list[str], font: Fonts) -> list[tuple[bool, list[str]]]:
        """A row's lines, each with whether it is the first."""
        cells = [wrapped(cell, ems, font) for cell, ems in zip(row, self._widths, strict=True)]
        return [
            (number == 0, [cell[number] if number < len(cell) else "" for cell in cells])
            for number in range(max(map(len, cells)))
        ]
