"""Puts the routes together."""

import json
from importlib.metadata import version

from fastapi import APIRouter, FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.cors import CORSMiddleware
from fastapi.openapi.docs import get_swagger_ui_html
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, Response
from starlette.staticfiles import StaticFiles

from fairbook.errors import FairbookError
from fairbook.protocol.errors import Refused
from fairbook.server.api import account_routes, export_routes, market_routes, relay_routes, streams
from fairbook.server.api.binance import routes as binance_routes
from fairbook.server.api.binance.rows import BinanceError
from fairbook.server.api.context import Context
from fairbook.server.api.errors import BINANCE_PREFIX, respond
from fairbook.server.api.models import Failure
from fairbook.server.api.request_limits import RequestLimits
from fairbook.server.page import page_routes
from fairbook.server.rates import Rate


def build_app(context: Context) -> FastAPI:
    app = _documented_routes()
    app.state.context = context
    app.include_router(streams.router)
    app.include_router(page_routes(context.exchange.deployment.rpc_url if context.settings.sandbox else None))
    _add_docs(app)

    async def refuse(connection: HTTPConnection, error: Exception) -> Response:
        explained = context.session().explain(error) if isinstance(error, Refused) else error
        return respond(connection.scope["path"], explained)

    for kind in (FairbookError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, refuse)
    bundles = Rate(context.settings.limits.bundles_per_address, "bundles from one address")
    app.add_middleware(RequestLimits, requests=context.request_rate, bundles=bundles)
    # Any page may call it: there are no cookies, and a bundle carries its own authority.
    app.add_middleware(
        CORSMiddleware,
        allow_origins=["*"],
        allow_methods=["GET", "POST"],
        expose_headers=["Retry-After", "Fairbook-Rows"],
    )
    return app


def openapi_document() -> str:
    """Returns the JSON that /openapi.json serves, without needing a chain or a database."""
    return json.dumps(_documented_routes().openapi())


def _documented_routes() -> FastAPI:
    app = FastAPI(title="Fairbook", version=version("fairbook"), docs_url=None, redoc_url=None)
    for routes in (market_routes, account_routes, export_routes, relay_routes):
        _include(app, routes.router, "/api/v1", Failure)
    _include(app, binance_routes.router, BINANCE_PREFIX, BinanceError)
    return app


def _include(app: FastAPI, router: APIRouter, prefix: str, failure: type) -> None:
    refused = {"model": failure, "description": "Refused, with the cause"}
    unavailable = {"model": failure, "description": "Try again later"}
    app.include_router(router, prefix=prefix, responses={"4XX": refused, 503: unavailable})


def _add_docs(app: FastAPI) -> None:
    """Serves /docs from the package's own files. FastAPI's page would load its scripts from a CDN."""
    app.mount("/docs/assets", StaticFiles(packages=[("fastapi_swagger", "resources")]))

    @app.get("/docs", include_in_schema=False)
    async def docs() -> HTMLResponse:
        return get_swagger_ui_html(
            openapi_url="openapi.json",
            title="Fairbook API",
            swagger_js_url="docs/assets/swagger-ui-bundle.js",
            swagger_css_url="docs/assets/swagger-ui.css",
            swagger_favicon_url="docs/assets/favicon-32x32.png",
            swagger_ui_parameters={"validatorUrl": None},
        )
