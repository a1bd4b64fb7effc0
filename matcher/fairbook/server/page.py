"""Serves the trading page, which `web/` builds."""

from pathlib import Path
from urllib.parse import urlsplit

from fastapi import APIRouter, HTTPException
from starlette.responses import FileResponse, PlainTextResponse, Response

BUILT = Path(__file__).resolve().parents[1] / "_build/web"

_NOT_BUILT = "The trading page is not built: run scripts/setup in the checkout. The API works; see /docs.\n"


def page_routes(sandbox_node: str | None, folder: Path = BUILT) -> APIRouter:
    """Returns the routes that serve the page and its assets.

    The page may call only this server, and `sandbox_node`, where its burner wallet sends transactions.
    """
    router = APIRouter(include_in_schema=False)
    headers = {
        "Content-Security-Policy": _policy(sandbox_node),
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "no-referrer",
    }

    @router.api_route("/", methods=["GET", "HEAD"])
    def index() -> Response:
        if not (path := folder / "index.html").is_file():
            return PlainTextResponse(_NOT_BUILT, 503)
        return FileResponse(path, headers=headers | {"Cache-Control": "no-cache"})

    @router.get("/assets/{name}")
    def asset(name: str) -> Response:
        # Looked up in the listing, so that no name can lead out of the folder.
        path = next((path for path in folder.glob("assets/*") if path.name == name), None)
        if path is None:
            raise HTTPException(404, "the page has no such file")
        # All but the licences have their content's hash in their name.
        caching = "no-cache" if path.suffix == ".txt" else "max-age=31536000, immutable"
        return FileResponse(path, headers=headers | {"Cache-Control": caching})

    return router


def _policy(sandbox_node: str | None) -> str:
    node = urlsplit(sandbox_node or "")
    directives = {
        "default-src": "'none'",
        "script-src": "'self'",
        "style-src": "'self'",
        # Wallets announce their icons as data URLs.
        "img-src": "'self' data:",
        "connect-src": f"'self' {node.scheme}://{node.netloc}" if sandbox_node else "'self'",
        "base-uri": "'none'",
        "form-action": "'none'",
        "frame-ancestors": "'none'",
    }
    return "; ".join(f"{name} {sources}" for name, sources in directives.items())
