import os
import shutil

import pytest
from playwright.async_api import async_playwright, expect

from fairbook import AsyncClient
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.deployment import Deployment
from tests.support.commands import Command
from tests.support.waiting import PATIENCE_SECONDS
from tests.web.audit import DESK
from tests.web.screen import Screen

_BROWSERS = "chromium", "chromium-browser", "google-chrome"
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

expect.set_options(timeout=PATIENCE_SECONDS * 1000)


@pytest.fixture(scope="session")
def chromium():
    path = next(filter(None, map(shutil.which, _BROWSERS)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no Chromium on PATH")
    return path


@pytest.fixture(scope="session")
def sandbox(chromium, tmp_path_factory):
    """Without demo traders, so that the book holds only what the tests put there."""
    path = tmp_path_factory.mktemp("sandbox") / "deployment.json"
    options = "--port", 0, "--api-port", 0, "--no-bots", "--deployment", path
    with Command("dev", *options, cwd=path.parent) as dev:
        dev.until(lambda: "page" in dev.stdout)
        deployment = Deployment.load(path)
        assert f"{deployment.api_url}/\n" in dev.stdout
        yield deployment
        dev.stop()


@pytest.fixture
async def maker(sandbox):
    """The other side of each trade. It starts with an ask of 10 at 2000."""
    async with await AsyncClient.connect(sandbox, key=dev_account(5)) as client:
        for token, amount in (("WETH", 100), ("USDC", 100_000)):
            await client.mint(token, amount)
            await client.deposit(token, amount)
        await (await client.sell("WETH/USDC", 10, 2000)).result()
        yield client
        await client.cancel_all()


@pytest.fixture
def visitor():
    """Options of the browser, such as its locale and its window. A test may give its own."""
    return {}


@pytest.fixture
async def screen(chromium, visitor):
    """Fails the test if the page throws, or breaks its content security policy."""
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium, args=_FLAGS)
        page = await browser.new_page(**{"viewport": DESK, "locale": "en-US"} | visitor)
        page.set_default_timeout(PATIENCE_SECONDS * 1000)
        faults = []
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        yield Screen(page)
        await browser.close()
    assert faults == []
