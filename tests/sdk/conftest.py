import asyncio
from contextlib import AsyncExitStack

import pytest

from fairbook import AsyncClient
from fairbook.chain.devkeys import dev_account
from fairbook.daemon.matcher import Matcher
from fairbook.daemon.settings import Settings
from fairbook.sandbox.local import MATCHER
from tests.support.venue import ALICE, BOB


@pytest.fixture(autouse=True)
def no_key_in_the_environment(monkeypatch):
    monkeypatch.delenv("FAIRBOOK_PRIVATE_KEY", raising=False)


@pytest.fixture
async def connect(venue):
    async with AsyncExitStack() as stack:

        async def connect(key=None, **options):
            client = await AsyncClient.connect(venue.exchange.deployment, key, **options)
            return await stack.enter_async_context(client)

        yield connect


@pytest.fixture
async def alice(connect):
    return await connect(ALICE)


@pytest.fixture
async def bob(connect):
    return await connect(BOB)


@pytest.fixture
async def matcher(venue):
    matcher = Matcher(venue.exchange, dev_account(MATCHER), Settings(batch_delay_seconds=0))
    running = asyncio.create_task(matcher.run())
    yield matcher
    running.cancel()
    await asyncio.wait([running])
    assert running.cancelled()
    assert matcher.mirror.mismatches == 0
