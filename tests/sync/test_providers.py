"""Limits, outages and nonsense over HTTP, and failing over."""

import asyncio
from itertools import count, cycle

import pytest
from aiohttp import web

from tests.support.matcher_rig import metric
from tests.support.proxy import HangUp, Refusal
from tests.support.waiting import until


async def test_history_is_read_through_a_limit_of_ten_blocks(rig, proxy):
    async def limited(params, forward):
        (query,) = params
        if "toBlock" in query and int(query["toBlock"], 16) - int(query["fromBlock"], 16) >= 10:
            raise proxy.fault("range", Refusal("up to a 10 block range"))
        return await forward()

    proxy.rules["eth_getLogs"] = limited
    for _ in range(4):
        await rig.trade(1)
        await rig.mine(15)
    async with rig.matcher(reorg_depth=4) as matcher:
        await rig.settled(matcher)
    assert proxy.faults["range"]
    assert not proxy.faults["past the head"]


async def test_a_head_that_the_logs_backend_lacks_is_not_passed(rig, proxy):
    """One backend gives the head, and another, ten blocks behind, the logs."""
    await rig.trade()
    await rig.mine(8)
    behind = await rig.rpc.block_number() - 10

    async def head_of_logs(params, forward):
        if int(params[0].get("toBlock", "0x0"), 16) > behind and proxy.faults["past the head"] < 7:
            raise proxy.fault("past the head", Refusal("block range extends beyond current head block"))
        return await forward()

    proxy.rules["eth_getLogs"] = head_of_logs
    async with rig.matcher(reorg_depth=2) as matcher:
        await rig.settled(matcher)
    assert proxy.faults["past the head"]


@pytest.mark.parametrize("in_body", [False, True])
async def test_every_fourth_call_is_throttled(rig, proxy, in_body):
    calls = count()

    def throttle(body):
        if next(calls) % 4 != 3:
            return None
        error = {"jsonrpc": "2.0", "id": None, "error": {"code": -32005, "message": "rate limit exceeded"}}
        return proxy.fault("429", web.json_response(error, status=200 if in_body else 429))

    proxy.gate = throttle
    async with rig.matcher(audit_seconds=3600) as matcher:
        await rig.trade()
        await rig.settled(matcher)
        await until(lambda: metric(matcher, "audits_total", result="agrees"))
    assert proxy.faults["429"]


@pytest.mark.parametrize(
    ("style", "most"),
    [("one error", 3), ("first call's error", 2), ("each call's error", 3), ("413", 0), ("hang up", 2)],
)
async def test_batches_are_limited_or_forbidden(rig, proxy, style, most):
    def limit(body):
        if isinstance(body, dict) or len(body) <= most:
            return None
        proxy.fault("batch")
        if style == "hang up":
            raise HangUp
        errors = [
            {"id": call["id"], "error": {"code": -32600, "message": "batch too large"}} for call in body
        ]
        answer = {"one error": errors[0] | {"id": None}, "first call's error": errors[:1]}.get(style, errors)
        return web.json_response(answer, status=413 if style == "413" else 200)

    proxy.gate = limit
    await rig.trade(2)
    async with rig.matcher() as matcher:
        await rig.trade(2)
        await rig.settled(matcher)
    assert 0 < proxy.faults["batch"] < 10


@pytest.mark.parametrize("method", ["eth_getBlockByNumber", "eth_getLogs", "eth_getTransactionCount"])
async def test_answers_of_the_wrong_shape_do_not_end_it(rig, proxy, method):
    nonsense = iter([None, "nonsense", [{"a": 1}], {"a": 1}])

    async def garble(params, forward):
        for answer in nonsense:
            return proxy.fault("nonsense", answer)
        return await forward()

    async with rig.matcher(sockets=False) as matcher:
        proxy.rules[method] = garble
        await rig.trade(2)
        await rig.settled(matcher)
    assert proxy.faults["nonsense"] == 4


async def test_it_outlasts_an_outage_and_says_so_meanwhile(rig, proxy):
    pages = cycle([(502, "bad gateway"), (200, "<html>"), (429, "")])

    def outage(body):
        status, text = next(pages)
        return web.Response(status=status, text=text)

    async with rig.matcher(silence_seconds=0.2) as matcher:
        proxy.gate = outage
        await rig.trade()
        await until(lambda: "no node answers" in matcher.problems())
        proxy.come_back()
        await rig.settled(matcher)
        await until(lambda: not matcher.problems())


@pytest.mark.parametrize("fault", ["down", "hangs", "only errors", "frozen"])
async def test_it_fails_over(rig, proxy, spare, fault):
    async with rig.matcher(
        proxies=[proxy, spare], sockets=False, silence_seconds=0.3, timeout_seconds=2
    ) as matcher:
        old_head = await proxy.ask("eth_getBlockByNumber", "latest", False)

        async def broken(params, forward):
            if fault == "hangs":
                await asyncio.Event().wait()
            if fault == "only errors":
                raise Refusal("internal error")
            return old_head

        proxy.rules["eth_getBlockByNumber"] = broken
        if fault == "down":
            proxy.go_down()
        await rig.trade(2)
        await rig.settled(matcher)
    # The first node gives no new block. It may still take a transaction, if the spare is slow for a moment.
    assert spare.calls["eth_getLogs"]


async def test_a_spare_that_returns_on_another_chain_is_not_used(rig, proxy, spare):
    async def mainnet(params, forward):
        return "0x1"

    spare.go_down()
    async with rig.matcher(proxies=[proxy, spare]) as matcher:
        spare.rules["eth_chainId"] = mainnet
        spare.come_back()
        proxy.go_down()
        await rig.trade(2)
        await until(lambda: spare.calls["eth_chainId"] > 1)
        proxy.come_back()
        await rig.settled(matcher)
    assert set(spare.calls) == {"eth_chainId"}
