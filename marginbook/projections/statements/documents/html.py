"""One HTML file that loads nothing and runs nothing."""

from collections.abc import Iterator
from html import escape

from marginbook.projections.output.table import NUMBERS, cell_text
from marginbook.projections.statements import Statement
from marginbook.projections.statements.documents import TITLE
from marginbook.projections.statements.layout import cautions, heading, sections
from marginbook.projections.statements.tables import Section

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { font: 14px/1.4 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
h1, h2 { color: #1f3a5f } h2 { font-size: 1.1rem; margin: 1.6rem 0 .3rem }
dl { display: grid; grid-template-columns: max-content auto; gap: .1rem 1rem }
dt, .note { color: #555 } dd { margin: 0; overflow-wrap: anywhere }
.caution { color: #9c1c1c; font-weight: bold } section { overflow-x: auto }
table { border-collapse: collapse; width: 100% } th { background: #e9eef5 }
th, td { text-align: left; vertical-align: top; padding: .15rem .5rem; unicode-bidi: isolate }
td { border-bottom: 1px solid #ddd } .total { font-weight: bold }
.number { text-align: right; font-variant-numeric: tabular-nums }
.number, .date { white-space: nowrap }
</style>"""


def render(statement: Statement) -> bytes:
    title = f"{TITLE}: {statement['account']}, {statement['from']} to {statement['to']}"
    lines = [_HEAD, f"<title>{escape(title)}</title>", f"<h1>{TITLE}</h1>", "<dl>"]
    lines += (
        f"<dt>{name}</dt><dd>{escape(text)}</dd>" for name, text in heading(statement).items()
    )
    lines += ["</dl>", *(f'<p class="caution">{escape(text)}</p>' for text in cautions(statement))]
    for section in sections(statement):
        lines += _section(section)
    return "\n".join([*lines, "</html>", ""]).encode()


def _section(section: Section) -> Iterator[str]:
    kinds = list(section.columns.values())
    classes = ["number" if kind in NUMBERS else kind for kind in kinds]

    def cells(tag: str, texts: Iterator[str]) -> str:
        pairs = zip(classes, texts, strict=True)
        return "".join(f'<{tag} class="{name}">{escape(text)}</{tag}>' for name, text in pairs)

    yield f"<section><h2>{section.title}</h2>"
    if section.note:
        yield f'<p class="note">{escape(section.note)}</p>'
    yield f"<table><thead><tr>{cells('th', iter(section.columns))}</tr></thead><tbody>"
    for number, row in enumerate(section.rows):
        start = '<tr class="total">' if number in section.totals else "<tr>"
        yield f"{start}{cells('td', map(cell_text, row, kinds))}</tr>"
    yield "</tbody></table></section>"
