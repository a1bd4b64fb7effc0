"""How the built files are served."""

import asyncio

import aiohttp
import pytest
import uvicorn
from fastapi import FastAPI

from fairbook.server.listening import LOOPBACK, listen, url_of
from fairbook.server.page import page_routes


@pytest.fixture
async def get(tmp_path):
    app = FastAPI()
    app.include_router(page_routes(None, tmp_path))
    server = uvicorn.Server(uvicorn.Config(app, lifespan="off", log_config=None, ws="none"))
    with listen(LOOPBACK, 0) as listener:
        serving = asyncio.create_task(server.serve([listener]))

        async def status_and_text(path):
            async with aiohttp.request("GET", url_of(listener) + path) as answer:
                return answer.status, await answer.text()

        yield status_and_text
        server.should_exit = True
        await serving


async def test_a_page_that_is_not_built_says_how_to_build_it(get, tmp_path):
    status, text = await get("/")
    assert status == 503
    assert "scripts/setup" in text
    (tmp_path / "index.html").write_text("built")
    assert await get("/") == (200, "built")


async def test_only_the_built_assets_are_served(get, tmp_path):
    (tmp_path / "assets").mkdir()
    (tmp_path / "assets/index.js").write_text("code")
    (tmp_path / "other").write_text("private")
    assert await get("/assets/index.js") == (200, "code")
    for name in ("missing.js", "..%2Fother", "*"):
        assert (await get(f"/assets/{name}"))[0] == 404
