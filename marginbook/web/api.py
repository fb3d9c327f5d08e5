"""The JSON routes. Each body is what the command of the same name prints."""

import string
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import BaseModel, Field

from marginbook import Ledger, Status
from marginbook.web.parameters import Figure, Moment, PagedSelection
from marginbook.web.reading import Reading, reads_it_all


class Refusal(BaseModel):
    detail: str


class ReportQuery(PagedSelection):
    limit: int = Field(10_000, ge=1, le=100_000, description="The most rows in one answer.")


router = APIRouter(
    prefix="/api", responses={"4XX": {"model": Refusal, "description": "Refused, and why."}}
)


@router.get("/reports/{name}", response_model=list[dict[str, str | int | None]])
def report(
    request: Request,
    name: Annotated[str, Path(json_schema_extra={"enum": [*Ledger.REPORTS]})],
    query: Annotated[ReportQuery, Query()],
) -> Response:
    """A report's rows, with decimals as strings. A `Link` header gives the next page, if any."""
    reading = Reading(request, query)
    filters = reading.filters(query)
    if reads_it_all(name, query.sort):
        reading.check_length(name, filters)
    found = reading.report(name, query.limit, query.offset, query.sort, **filters)
    headers = {"Marginbook-Known-At": str(reading.at)}
    if found.notices:
        # A notice may repeat a name, and a header holds only plain ASCII.
        notices = " ".join(found.notices)
        headers["Marginbook-Notice"] = quote(notices, safe=f" {string.punctuation}")
    if found.more:
        following = request.url.include_query_params(
            known_at=reading.at, offset=query.offset + query.limit
        )
        headers["Link"] = f'<{following}>; rel="next"'
    return Response(found.to_bytes("json"), headers=headers, media_type="application/json")


@router.get("/explain")
def explain(request: Request, query: Annotated[Figure, Query()]) -> dict[str, Any]:
    """How a VM figure, an account's day, a price or a posting came about."""
    return Reading(request, query).explain(query).to_dict()


@router.get("/status")
def status(request: Request, query: Annotated[Moment, Query()]) -> Status:
    """The last event's number and hash, the last cleared day, and what waits."""
    return Reading(request, query).status
