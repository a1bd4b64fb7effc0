import asyncio

import pytest

from fairbook.daemon.matcher import Matcher
from fairbook.daemon.settings import Settings
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.wallet import Wallet
from fairbook.sandbox.local import MATCHER
from tests.support.venue import ALICE, BOB


@pytest.fixture(autouse=True)
def no_key_in_the_environment(monkeypatch):
    monkeypatch.delenv("FAIRBOOK_PRIVATE_KEY", raising=False)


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


@pytest.fixture
def before_the_block(monkeypatch):
    """Has something happen between the next transaction's estimate and its block."""
    send = Wallet.send

    def arrange(happening):
        async def late_send(*args):
            monkeypatch.setattr(Wallet, "send", send)
            await happening()
            return await send(*args)

        monkeypatch.setattr(Wallet, "send", late_send)

    return arrange
