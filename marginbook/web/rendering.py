"""Fills a template. Every value is escaped, and no template opts out."""

import jinja2
from fastapi.responses import HTMLResponse

from marginbook.web.frame import Frame
from marginbook.web.spelling import counted, spell

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("marginbook.web"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update(spell=spell, counted=counted)


def render(template: str, status: int, frame: Frame, /, **context: object) -> HTMLResponse:
    context |= {"frame": frame, "links": frame.links}
    return HTMLResponse(_TEMPLATES.get_template(f"{template}.html").render(context), status)
