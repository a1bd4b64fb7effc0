import pytest

pytest.register_assert_rewrite("tests.faults.rig")

from tests.faults.proxy import Proxy  # noqa: E402
from tests.faults.rig import Rig  # noqa: E402


@pytest.fixture
async def proxy(node):
    async with Proxy.start(node.rpc_url) as proxy:
        yield proxy


@pytest.fixture
async def spare(node):
    """A second provider of the same chain."""
    async with Proxy.start(node.rpc_url) as proxy:
        yield proxy


@pytest.fixture
async def rig(venue, proxy, tmp_path):
    head = await proxy.ask("eth_getBlockByNumber", "latest", False)
    yield Rig(venue, proxy, tmp_path)
    # A revert leaves the next block's base fee as the test set it.
    await proxy.ask("anvil_setNextBlockBaseFeePerGas", head["baseFeePerGas"])
