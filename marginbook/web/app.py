"""Puts the routes, the guard and the refusals together."""

from collections.abc import Awaitable, Callable, Sequence
from importlib.metadata import version
from pathlib import Path

from fastapi import Depends, FastAPI, HTTPException, Request, Response
from fastapi.staticfiles import StaticFiles

from marginbook import Ledger
from marginbook.web import api, downloads, pages
from marginbook.web.access import Access, take_forwarded_host
from marginbook.web.pages.verify import Verifier
from marginbook.web.parameters import check_query
from marginbook.web.refusals import REFUSALS, refuse

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def create_app(ledger: Ledger, access: Access, fonts: Sequence[Path] = ()) -> FastAPI:
    app = FastAPI(
        title="marginbook",
        summary="A read-only view of one ledger.",
        version=version("marginbook"),
        dependencies=[Depends(check_query)],
        # These two pages would load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
    )
    app.state.ledger = ledger
    app.state.fonts = fonts
    app.state.verifier = Verifier(ledger)
    for refusal in REFUSALS:
        app.add_exception_handler(refusal, refuse)
    app.include_router(api.router)
    for module in (*pages.ALL, downloads):
        app.include_router(module.router, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))

    @app.middleware("http")
    async def guard(request: Request, route: Callable[[Request], Awaitable[Response]]) -> Response:
        try:
            access.check(request)
        except HTTPException as refusal:
            response = refuse(request, refusal, admitted=False)
        else:
            take_forwarded_host(request)
            response = await route(request)
        response.headers.update(_HEADERS)
        return response

    return app
