"""A whole report, or an account's statement, as a file."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Annotated, BinaryIO, Literal
from urllib.parse import quote

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from marginbook.web.parameters import Date, Pinned, Selection
from marginbook.web.reading import Reading

_CHUNK_BYTES = 1 << 20
_NOT_IN_A_FILE_NAME = re.compile(r'^[.-]|[\\/:*?"<>|]')
_LONGEST_STEM = 70
_MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "html": "text/html; charset=utf-8",
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}

router = APIRouter()


class DownloadQuery(Pinned, Selection):
    pass


class StatementQuery(Pinned):
    account: str
    start: Date = Field(alias="from")
    end: Date = Field(alias="to")
    format: Literal["pdf", "html", "xlsx"] = "pdf"


@router.get("/statement")
def statement(request: Request, query: Annotated[StatementQuery, Query()]) -> Response:
    reading = Reading(request, query)
    fonts = request.app.state.fonts
    content = reading.ledger.statement(
        query.account, query.start, query.end, query.format, font=fonts, known_at=reading.at
    )
    # Unlike those of one folder, these names need not differ, so nothing is escaped.
    stem = _NOT_IN_A_FILE_NAME.sub("_", query.account)[:_LONGEST_STEM]
    name = quote(f"{stem}-{query.start}-to-{query.end}.{query.format}")
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{name}"}
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[query.format])


@router.get("/downloads/{name}.{format}")
def download(
    request: Request,
    name: str,
    format: Literal["csv", "xlsx"],
    query: Annotated[DownloadQuery, Query()],
) -> Response:
    reading = Reading(request, query)
    filters = reading.filters(query)
    reading.check_length(name, filters)
    # The file is finished before it is sent, so a failure is a refusal and never half a report.
    with ExitStack() as unsent:
        file = unsent.enter_context(tempfile.TemporaryFile())
        reading.ledger.write_report(
            name, file, format, known_at=reading.at, sort=query.sort, **filters
        )
        unsent.pop_all()
    headers = {
        "Content-Disposition": f'attachment; filename="{name}-at-{reading.at}.{format}"',
        "Content-Length": str(file.tell()),
    }
    return StreamingResponse(_chunks(file), headers=headers, media_type=_MEDIA_TYPES[format])


def _chunks(file: BinaryIO) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk
