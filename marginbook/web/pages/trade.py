"""A trade by its id: every version of it, with its source row and who withdrew it."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from marginbook import NotFoundError
from marginbook.web.page import PAGE_ROWS, Page
from marginbook.web.parameters import Moment

router = APIRouter()


class TradeQuery(Moment):
    id: str


@router.get("/trade")
def trade(request: Request, query: Annotated[TradeQuery, Query()]) -> Response:
    page = Page(request, query)
    versions = page.report("trades", PAGE_ROWS, trade=query.id)
    if not versions:
        raise NotFoundError(f"No trade has had the id {query.id!r}. Give the whole id.")
    return page.render(
        "trade", id=query.id, versions=list(versions), more=versions.more, days=page.days
    )
