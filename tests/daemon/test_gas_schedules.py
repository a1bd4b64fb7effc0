"""Chains that price gas otherwise than Ethereum, and nodes that cap a transaction's gas or fee."""

import asyncio

import pytest

from fairbook.node.rpc import Rpc
from fairbook.protocol.errors import Refused
from fairbook.protocol.gas_schedule import GasSchedule, gas_probe
from tests.support.matcher_rig import metric
from tests.support.matching import Meter, signed
from tests.support.proxy import Refusal, fields_of
from tests.support.venue import ALICE, BOB, OPERATOR

GWEI, COIN = 10**9, 10**18
SEND, ESTIMATE = "eth_sendRawTransaction", "eth_estimateGas"
STRANGE = {"code": -38014, "message": "policy 7 says no"}


def price_gas(proxy, percent=100, for_data=0, in_creations=True, cap=1 << 24, refusal=STRANGE):
    """Work costs `percent` of Ethereum's gas, and `for_data` more. The node runs what a limit is worth."""
    aliases = {}

    async def estimate(params, forward):
        gas = int(await forward(), 16)
        if in_creations or "to" in params[0]:
            gas = gas * percent // 100 + for_data
        if gas > cap:
            raise proxy.fault("too much gas", Refusal(refusal))
        return hex(gas)

    async def send(params, forward):
        fields = fields_of(*params)
        fields = {name: value for name, value in fields.items() if name not in ("v", "r", "s")}
        asked = OPERATOR.sign_transaction(fields).hash.to_0x_hex()
        worth = OPERATOR.sign_transaction(fields | {"gas": (fields["gas"] - for_data) * 100 // percent})
        aliases[asked] = await proxy.ask(SEND, worth.raw_transaction.to_0x_hex())
        return asked

    async def receipt(params, forward):
        found = await proxy.ask("eth_getTransactionReceipt", aliases.get(params[0], params[0]))
        return found and found | {"gasUsed": hex(int(found["gasUsed"], 16) * percent // 100 + for_data)}

    proxy.rules |= {ESTIMATE: estimate, SEND: send, "eth_getTransactionReceipt": receipt}


async def reverts(meter):
    return sum(not mined.succeeded for mined in await meter.of(OPERATOR))


@pytest.mark.parametrize(("percent", "is_ethereums"), [(100, True), (103, True), (107, False)])
async def test_the_probe_knows_ethereums_prices(proxy, chain, percent, is_ethereums):
    price_gas(proxy, percent)
    async with Rpc(proxy.url) as rpc:
        assert await GasSchedule(rpc, OPERATOR.address).is_ethereums() == is_ethereums


async def test_the_probes_price_is_within_a_two_hundredth_of_anvils(chain):
    probe, expected = gas_probe()
    assert await chain.rpc.estimate_gas(probe, OPERATOR.address) == pytest.approx(expected, rel=0.005)


async def test_at_ethereums_prices_no_batch_is_estimated(rig, proxy):
    await rig.trade()
    async with rig.matcher() as matcher:
        await rig.settled(matcher)
    assert (proxy.calls[SEND], proxy.calls[ESTIMATE]) == (3, 1)


@pytest.mark.parametrize("schedule", [{"percent": 250}, {"for_data": 700_000}], ids=["Monad", "Arbitrum"])
async def test_no_batch_runs_out_of_gas_where_gas_is_priced_otherwise(rig, proxy, schedule):
    price_gas(proxy, **schedule)
    meter = await Meter.start(rig.rpc)
    await rig.trade()
    async with rig.matcher() as matcher:
        await rig.settled(matcher)
    assert await reverts(meter) == 0


async def test_prices_that_the_probe_misses_cost_one_revert(rig, proxy):
    price_gas(proxy, 250, in_creations=False)
    meter = await Meter.start(rig.rpc)
    async with rig.matcher() as matcher:
        for _ in range(4):
            await rig.queue_at_once(1)
            await rig.settled(matcher)
    assert await reverts(meter) == 1


async def test_dearer_gas_makes_batches_smaller_to_stay_within_batch_gas(rig, proxy):
    price_gas(proxy, 300)
    meter = await Meter.start(rig.rpc)
    await rig.queue_at_once(20)
    async with rig.matcher(batch_size=100, batch_gas=3_000_000) as matcher:
        await rig.settled(matcher)
    assert max(mined.limit for mined in await meter.of(OPERATOR)) <= 3_000_000 // 3
    assert await reverts(meter) == 0


@pytest.mark.parametrize("refusal", ["gas required exceeds allowance", "execution reverted", STRANGE])
async def test_a_batch_that_the_node_cannot_estimate_is_made_smaller(rig, proxy, refusal, monkeypatch):
    monkeypatch.setattr("fairbook.node.transport.RETRY_SECONDS", 0.05)
    price_gas(proxy, 300, cap=3_000_000, refusal=refusal)
    await rig.queue_at_once(20)
    async with rig.matcher(batch_size=100) as matcher:
        await rig.settled(matcher)
    assert proxy.faults["too much gas"]


@pytest.mark.parametrize(
    ("is_refused", "refusal"),
    [
        (lambda fields: fields["gas"] * fields["maxFeePerGas"] > COIN, "tx fee exceeds the configured cap"),
        (lambda fields: fields["gas"] * fields["maxFeePerGas"] > COIN // 3, STRANGE),
        (lambda fields: fields["gas"] > 1_500_000, STRANGE),
    ],
    ids=["geth's fee cap", "a lower fee cap", "a gas cap"],
)
async def test_batches_shrink_to_what_the_node_takes(rig, proxy, is_refused, refusal):
    async def capped(params, forward):
        if is_refused(fields_of(*params)):
            raise proxy.fault("capped", Refusal(refusal))
        return await forward()

    await rig.queue_at_once(30)
    await rig.rpc.call("anvil_setNextBlockBaseFeePerGas", hex(400 * GWEI))
    await rig.mine()
    proxy.rules[SEND] = capped
    async with rig.matcher(batch_size=100) as matcher:
        await rig.settled(matcher)
    assert proxy.faults["capped"]
    assert metric(matcher, "transactions_total", kind="batch") > 1


async def test_the_relay_refuses_only_the_bundle_that_no_transaction_can_hold(rig, proxy, monkeypatch):
    monkeypatch.setattr("fairbook.node.transport.RETRY_SECONDS", 0.05)
    price_gas(proxy, cap=600_000)
    bid = rig.venue.order("buy", 100, 1)
    bundles = signed(rig.exchange, ALICE, *[bid] * 40), signed(rig.exchange, BOB, bid)
    async with rig.matcher() as matcher:
        large, small = await asyncio.gather(*map(matcher.relay.accept, bundles))
    assert isinstance(large[0], Refused)
    assert small == [1]


async def test_the_relay_refuses_no_bundle_for_a_throttle_that_speaks_of_gas(rig, proxy, monkeypatch):
    async def throttled(params, forward):
        if proxy.faults["throttled"] < 10:
            raise proxy.fault("throttled", Refusal("too many eth_estimateGas requests"))
        return await forward()

    monkeypatch.setattr("fairbook.node.transport.RETRY_SECONDS", 0.05)
    proxy.rules[ESTIMATE] = throttled
    async with rig.matcher() as matcher:
        assert await matcher.relay.accept(signed(rig.exchange, ALICE, rig.venue.order("buy", 100, 1))) == [1]
