"""`fairbook deploy` behind providers that differ from Anvil."""

import asyncio
import json
from itertools import count

import pytest
from hexbytes import HexBytes

from fairbook.deploy import deployer
from fairbook.deploy.markets_file import MarketsFile
from fairbook.deploy.opcodes import require_cancun
from fairbook.deploy.progress import ProgressFile
from fairbook.errors import FairbookError
from fairbook.node.dev_keys import DEV_CHAIN_ID, dev_account
from fairbook.node.errors import NodeError, RpcError, TooCostly
from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import creation
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.wallet import Wallet
from fairbook.sandbox.anvil import Anvil
from fairbook.sandbox.dry_run import dry_run_deployment
from tests.support import provider_habits
from tests.support.commands import output_of, refusal_of
from tests.support.keys import key_variable
from tests.support.paths import EXAMPLES
from tests.support.proxy import Proxy, Refusal, fields_of

KEY = dev_account(5)
GWEI = 10**9
# Four contracts, six wires, a market and the Router's copy of it.
STEPS = 12


@pytest.fixture
async def markets(chain, tmp_path):
    base, quote = await chain.token("WETH", 18), await chain.token("USDC", 6)
    path = tmp_path / "markets.toml"
    path.write_text(f'[[markets]]\nsymbol = "WETH/USDC"\nbase = "{base}"\nquote = "{quote}"\n')
    return path


@pytest.fixture
async def wallet(proxy):
    async with Rpc(proxy.url) as rpc:
        yield Wallet(rpc, KEY, DEV_CHAIN_ID)


@pytest.fixture
async def hold_base_fee(chain, proxy):
    """Sets the base fee, and keeps it there however empty the blocks are."""
    head = await proxy.ask("eth_getBlockByNumber", "latest", False)

    async def hold(wei):
        send = proxy.rules["eth_sendRawTransaction"]

        async def send_at_that_fee(params, forward):
            await proxy.ask("anvil_setNextBlockBaseFeePerGas", hex(wei))
            return await send(params, forward)

        proxy.rules["eth_sendRawTransaction"] = send_at_that_fee
        await proxy.ask("anvil_setNextBlockBaseFeePerGas", hex(wei))
        await proxy.ask("evm_mine")

    yield hold
    await proxy.ask("anvil_setNextBlockBaseFeePerGas", head["baseFeePerGas"])


def cap_fees(proxy):
    async def send(params, forward):
        fields = fields_of(*params)
        if fields["gas"] * fields["maxFeePerGas"] > 10**18:
            raise proxy.fault("over the cap", Refusal("too rich for this node"))
        return await forward()

    proxy.rules["eth_sendRawTransaction"] = send


async def check_done_once(chain, deployment):
    (view,) = await (await Exchange.connect(chain.rpc, deployment)).markets()
    assert view.market.symbol == "WETH/USDC"
    assert await chain.rpc.nonce(KEY.address, "pending") == STEPS


def test_a_chain_without_cancun_is_refused(tmp_path):
    async def sent(url):
        async with Rpc(url) as rpc:
            return await rpc.nonce(KEY.address, "pending")

    with Anvil(hardfork="shanghai") as anvil:
        arguments = "deploy", EXAMPLES / "markets.toml", "--rpc-url", anvil.rpc_url
        refusal = refusal_of(*arguments, cwd=tmp_path, env=key_variable(KEY))
        assert asyncio.run(sent(anvil.rpc_url)) == 0
    assert refusal.startswith("this chain lacks transient storage (EIP-1153): the contracts need the Cancun")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("hardfork", "running"), [("london", {"ControlProbe"}), ("shanghai", {"ControlProbe", "Push0Probe"})]
)
async def test_a_probe_runs_only_where_its_opcode_exists(hardfork, running):
    with Anvil(hardfork=hardfork) as anvil:
        async with Rpc(anvil.rpc_url, retry_seconds=0) as rpc:
            for name in ("ControlProbe", "Push0Probe", "McopyProbe", "TransientStorageProbe"):
                if name in running:
                    assert await rpc.run([creation(name)]) == [(42).to_bytes(32)]
                else:
                    with pytest.raises(RpcError):
                        await rpc.run([creation(name)])


@pytest.mark.parametrize("manner", ["its own words", "an empty answer", "no call without a recipient"])
async def test_a_missing_opcode_is_found_however_the_node_tells_it(manner):
    async def call(params, forward):
        if manner == "no call without a recipient":
            raise Refusal("missing field: to")
        try:
            return await forward()
        except Refusal:
            if manner == "an empty answer":
                return "0x"
            raise Refusal("computer says no") from None

    with Anvil(hardfork="shanghai") as anvil:
        async with Proxy.start(anvil.rpc_url) as proxy, Rpc(proxy.url, retry_seconds=0) as rpc:
            proxy.rules["eth_call"] = call
            with pytest.raises(FairbookError, match="need the Cancun upgrade"):
                await require_cancun(rpc)


@pytest.mark.parametrize("failing", [{0}, {1}, {2}, {3}, {1, 2}, {1, 3, 4}, range(99), range(2, 99)])
async def test_a_node_that_fails_is_not_taken_for_an_old_chain(chain, proxy, failing):
    calls = count()

    async def answer(params, forward):
        if next(calls) in failing:
            raise Refusal("computer says no")
        return await forward()

    proxy.rules |= dict.fromkeys(("eth_call", "eth_estimateGas"), answer)
    async with Rpc(proxy.url, retry_seconds=0) as rpc:
        if len(failing) == 1:
            await require_cancun(rpc)
        else:
            with pytest.raises(NodeError, match="computer says no"):
                await require_cancun(rpc)


async def test_the_command_gets_past_early_receipts_throttles_and_empty_logs(chain, proxy, markets, tmp_path):
    async def no_logs(params, forward):
        return []

    await provider_habits.give_receipts_early(proxy)
    provider_habits.ignore_pending(proxy)
    provider_habits.throttle(proxy, every=7)
    proxy.rules["eth_getLogs"] = no_logs
    arguments = "deploy", markets, "--rpc-url", proxy.url
    await asyncio.to_thread(output_of, *arguments, cwd=tmp_path, env=key_variable(KEY))

    await check_done_once(chain, Deployment.load(tmp_path / "deployment.json"))
    assert proxy.faults["early receipt"]
    assert proxy.faults["throttled"]


async def test_limits_cover_gas_that_the_chain_adds(chain, proxy, wallet, markets):
    """As on Arbitrum, where the cost of posting a transaction's bytes comes out of its limit."""

    def surcharge(data):
        return 300_000 + 50 * len(data)

    async def estimate(params, forward):
        return hex(int(await forward(), 16) + surcharge(HexBytes(params[0]["data"])))

    async def send(params, forward):
        sent, fields = await forward(), fields_of(*params)
        (receipt,) = await chain.receipts([sent])
        spare.append(fields["gas"] - int(receipt["gasUsed"], 16) - surcharge(fields["data"]))
        return sent

    spare = []
    proxy.rules |= {"eth_estimateGas": estimate, "eth_sendRawTransaction": send}
    await check_done_once(chain, await deployer.deploy(wallet, MarketsFile.load(markets).listings))
    assert min(spare) > 0


@pytest.mark.parametrize("gwei", [46, 70])
async def test_a_fee_cap_is_met_by_a_smaller_offer(chain, proxy, wallet, markets, hold_base_fee, gwei):
    cap_fees(proxy)
    await hold_base_fee(gwei * GWEI)
    await check_done_once(chain, await deployer.deploy(wallet, MarketsFile.load(markets).listings))


async def test_a_fee_cap_that_cannot_be_met_costs_nothing(chain, proxy, wallet, markets, hold_base_fee):
    """At this price only the dearest contract is over it."""
    listings, progress_file = (
        MarketsFile.load(markets).listings,
        ProgressFile(markets.with_name("progress.json")),
    )
    cap_fees(proxy)
    await hold_base_fee(95 * GWEI)
    (warning,) = (await dry_run_deployment(wallet, listings, None)).warnings
    assert "--rpc.txfeecap" in warning
    with pytest.raises(TooCostly, match=r"wait for cheaper gas, or use a node with a higher --rpc\.txfeecap"):
        await deployer.deploy(wallet, listings, progress_file=progress_file)
    assert await chain.rpc.nonce(KEY.address, "pending") == 0

    proxy.rules.clear()
    await check_done_once(chain, await deployer.deploy(wallet, listings, progress_file=progress_file))


@pytest.mark.parametrize("step", [2, 5])
async def test_a_resumed_run_waits_for_what_the_node_does_not_count(
    chain, proxy, wallet, markets, monkeypatch, step
):
    async def send(params, forward):
        await proxy.ask("evm_setAutomine", len(proxy.sent) + 1 != step)
        return await forward()

    async def pace_until_killed(hashes, backoff):
        if len(proxy.sent) == step:
            raise InterruptedError
        await backoff.pause()

    listings, progress_file = (
        MarketsFile.load(markets).listings,
        ProgressFile(markets.with_name("progress.json")),
    )
    provider_habits.ignore_pending(proxy)
    proxy.rules["eth_sendRawTransaction"] = send
    wallet.pace = pace_until_killed
    with pytest.raises(InterruptedError):
        await deployer.deploy(wallet, listings, progress_file=progress_file)
    assert json.loads(progress_file.path.read_text())["sent"] == [proxy.sent[-1].hash]

    wallet, progress = Wallet(wallet.rpc, KEY, DEV_CHAIN_ID), progress_file.load(DEV_CHAIN_ID, KEY.address)
    with monkeypatch.context() as patch, pytest.raises(FairbookError, match="has a transaction pending"):
        patch.setattr(deployer, "PENDING_SECONDS", 0)
        await dry_run_deployment(wallet, listings, progress)

    async def mine_once_seen(params, forward):
        seen = await forward()
        await proxy.ask("evm_mine")
        return seen

    proxy.rules["eth_getTransactionByHash"] = mine_once_seen
    await deployer.wait_for_pending(wallet, progress)
    await check_done_once(chain, await deployer.deploy(wallet, listings, progress_file=progress_file))
