"""One Anvil for each test process, put back as it was after every test."""

import asyncio
import gc
import os
import signal
import time
from contextlib import AsyncExitStack
from functools import cache, partial
from itertools import count

import pytest

from fairbook import AsyncClient
from fairbook.node.rpc import Rpc
from fairbook.protocol.exchange import Exchange
from fairbook.sandbox.anvil import RECENT_STATES_ONLY, Anvil
from fairbook.sandbox.local import LocalChain

pytest.register_assert_rewrite("tests.support", "tests.differential", "tests.faults.rig")

from tests.support.floor import Floor  # noqa: E402
from tests.support.released import VENUE_VERSIONS, deploy_released  # noqa: E402
from tests.support.venue import Venue, deploy_venue  # noqa: E402

# A shell's background job ignores Ctrl-C, and the programs that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

_COINBASES = (f"0x{number:040x}" for number in count(1 << 16))


@pytest.hookimpl(wrapper=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since tests also wait for blocks and timers."""
    cores = yield
    return cores if "PYTEST_XDIST_AUTO_NUM_WORKERS" in os.environ else cores + 1


def pytest_collection_finish():
    """Else every full garbage collection walks all that was imported."""
    gc.freeze()


@pytest.fixture(scope="session")
def node():
    with Anvil(extra_args=("--order", "fifo", *RECENT_STATES_ONLY)) as anvil:
        yield anvil


@pytest.fixture(scope="session")
def deployment_of(node):
    """Gives the venue of "latest", "first" or "second" contracts. Each is deployed once, when needed."""

    async def deploy(name):
        contracts = LocalChain.deploy if name == "latest" else partial(deploy_released, VENUE_VERSIONS[name])
        async with Rpc(node.rpc_url) as rpc:
            return await deploy_venue(LocalChain(rpc, node.chain_id, node.ws_url), contracts)

    return cache(lambda name: asyncio.run(deploy(name)))


@pytest.fixture(scope="session")
def venue_deployment(deployment_of):
    return deployment_of("latest")


@pytest.fixture
def released_deployments(deployment_of, request):
    """Deploys the released contracts that this test will use."""
    callspec = getattr(request.node, "callspec", None)
    if callspec and callspec.params.get("venue") in VENUE_VERSIONS:
        deployment_of(callspec.params["venue"])
    if "first_venue" in request.fixturenames:
        deployment_of("first")


@pytest.fixture
async def chain(node, venue_deployment, released_deployments):
    """Depends on the deployments, since a revert would undo one made after the snapshot."""
    async with Rpc(node.rpc_url, timeout=300) as rpc:
        snapshot = await rpc.call("evm_snapshot")
        # Anvil prunes states by block hash, so a block that an earlier test also made could lose its state.
        await rpc.call("anvil_setCoinbase", next(_COINBASES))
        # A revert puts the chain's clock back too, and a test must not depend on how many ran before it.
        await rpc.call("evm_setNextBlockTimestamp", max(int(time.time()), (await rpc.header()).timestamp))
        await rpc.call("evm_mine")
        yield LocalChain(rpc, node.chain_id, node.ws_url)
        await rpc.call("evm_setIntervalMining", 0)
        await rpc.call("anvil_dropAllTransactions")
        await rpc.call("evm_revert", snapshot)
        await rpc.call("evm_setAutomine", True)


@pytest.fixture
async def venue(chain, deployment_of, request):
    """WETH/USDC with default parameters, an empty queue, four funded traders and no matcher.

    It is on today's contracts, unless the test has a mark from `tests.support.released`.
    """
    return await _open_venue(chain, deployment_of(getattr(request, "param", "latest")))


@pytest.fixture
async def first_venue(chain, deployment_of):
    """The same on version 1 contracts."""
    return await _open_venue(chain, deployment_of("first"))


async def _open_venue(chain, deployment):
    exchange = await Exchange.connect(chain.rpc, deployment)
    (view,) = await exchange.markets()
    return Venue(chain, exchange, view.market)


@pytest.fixture
async def connect(venue):
    async with AsyncExitStack() as stack:

        async def connect(key=None, **options):
            client = await AsyncClient.connect(venue.exchange.deployment, key, **options)
            return await stack.enter_async_context(client)

        yield connect


@pytest.fixture
def deployment_file(venue, tmp_path):
    path = tmp_path / "deployment.json"
    venue.exchange.deployment.save(path)
    return path


@pytest.fixture
def floor():
    return Floor()
