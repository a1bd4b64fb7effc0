"""Serves the matcher's health, readiness and metrics over HTTP."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest

from fairbook.errors import FairbookError


@asynccontextmanager
async def serve_status(
    host: str, port: int, registry: CollectorRegistry, problems: Callable[[], list[str]]
) -> AsyncIterator[None]:
    async def health(_: web.Request) -> web.Response:
        return web.json_response({"alive": True})

    async def ready(_: web.Request) -> web.Response:
        found = problems()
        return web.json_response({"ready": not found, "problems": found}, status=503 if found else 200)

    async def metrics(_: web.Request) -> web.Response:
        return web.Response(body=generate_latest(registry), headers={"Content-Type": CONTENT_TYPE_LATEST})

    application = web.Application()
    application.add_routes(
        [web.get("/health", health), web.get("/ready", ready), web.get("/metrics", metrics)]
    )
    runner = web.AppRunner(application, access_log=None)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise FairbookError(f"cannot serve the status on {host}:{port}: {error.strerror}") from None
        except ValueError:
            raise FairbookError(f"cannot serve the status on {host}:{port}: it is no host's name") from None
        yield
    finally:
        await runner.cleanup()
