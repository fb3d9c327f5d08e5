"""A trade by its id: every step of its history, and for FX what it pays and receives."""

from typing import Annotated, Any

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
    codes = {row["instrument"] for row in page.ledger.report("instruments", known_at=page.at)}
    deals = [row for row in versions if row["instrument"] in codes]
    return page.render(
        "trade",
        id=query.id,
        versions=list(versions),
        more=versions.more,
        days=page.days,
        # A correction may have given the deal another id.
        deal_ids=list(dict.fromkeys(row["trade_id"] for row in deals)),
        is_uncleared=any(_waits(page, row) for row in deals),
    )


def _waits(page: Page, deal: dict[str, Any]) -> bool:
    seal = page.days.get(deal["date"])
    return deal["status"] == "stands" and not (seal and seal["event"] > deal["recorded_in"])
