"""The real `fairbook run`."""

import asyncio
import json
from contextlib import suppress

import aiohttp
from prometheus_client.parser import text_string_to_metric_families

from tests.support.ports import HOST, free_port
from tests.support.proxy import SECRET, Refusal
from tests.support.venue import OPERATOR
from tests.support.waiting import until


async def fetch(port, path):
    with suppress(aiohttp.ClientConnectionError):
        async with aiohttp.request("GET", f"http://{HOST}:{port}{path}") as response:
            return response.status, await response.text()
    return None, ""


async def test_after_a_sigkill_with_batches_in_flight_another_run_finishes(rig, proxy):
    snapshot = rig.folder / "data/matcher.snapshot"
    with rig.command("run", "--data-dir", "data", snapshot_seconds=0.01, reorg_depth=2) as first:
        await rig.trade()
        await rig.settled()
        await until(snapshot.exists)
        await rig.stop_mining()
        sent = len(proxy.sent)
        await rig.queue_at_once(12)
        await until(lambda: len(proxy.sent) == sent + 4)
        first.process.kill()

    with rig.command("run", "--data-dir", "data", batch_size=7) as second:
        await until(lambda: len(proxy.sent) > sent + 4)
        await rig.resume_mining()
        await rig.trade()
        await rig.settled()
        done = await asyncio.to_thread(second.stop)
    assert done.returncode == 0
    assert [path.name for path in snapshot.parent.iterdir()] == [snapshot.name]


async def test_status_logs_and_shutdown_through_an_outage(rig, proxy, venue):
    async def is_ready(status):
        return (await fetch(port, "/ready"))[0] == status

    async def echo(params, forward):
        raise Refusal(f"project {SECRET} is over its quota")

    async def metrics():
        families = text_string_to_metric_families((await fetch(port, "/metrics"))[1])
        return {
            (s.name.removeprefix("fairbook_"), *s.labels.values()): s.value
            for f in families
            for s in f.samples
        }

    async def has_counted_all():
        found = await metrics()
        return found["latency_seconds_count",] == 18 and not found["transactions_in_flight",] and found

    port = free_port()
    (rig.folder / "matcher.toml").write_text(f"status_port = {port}\nsilence_seconds = 3600\n")
    await venue.chain.owner.transact(rig.exchange.sequencer("setFees", venue.market.pair, 5, 10, 5000))
    await venue.drain()
    with rig.command("run", "--config", "matcher.toml", "--data-dir", "data", silence_seconds=0.3) as command:
        await until(lambda: is_ready(200))
        proxy.rules["eth_getBlockByNumber"] = echo
        proxy.cut_sockets()
        await until(lambda: "over its quota" in command.stderr)
        proxy.go_down()
        await until(lambda: is_ready(503))
        assert await fetch(port, "/health") == (200, '{"alive": true}')
        await rig.trade(6)
        proxy.rules.clear()
        proxy.come_back()
        await rig.settled()
        await until(lambda: is_ready(200))
        found = await until(has_counted_all)
        done = await asyncio.to_thread(command.stop)

    for name in ("queue_depth", "queue_age_seconds", "lag_blocks", "plan_mismatches"):
        assert found[name,] == 0
    assert found["reverts_total", "batch"] == 0
    assert found["gas_limit_total", "batch"] > found["gas_used_total", "batch"] > 0
    assert min(found["key_balance_wei",], found["fees_earned_units_total", venue.market.quote]) > 0

    events = [json.loads(line)["event"] for line in done.stderr.splitlines()]
    assert (done.returncode, done.stdout, events[0], events[-1]) == (
        0,
        "",
        "matcher started",
        "matcher stopped",
    )
    assert {"socket lost", "cannot follow the chain", "batch mined"} <= set(events)
    assert SECRET not in done.stderr
    assert OPERATOR.key.hex() not in done.stderr
    assert (rig.folder / "data/matcher.snapshot").exists()


async def test_a_spare_url_on_another_chain_stops_the_start_in_one_line(rig, proxy, spare):
    async def mainnet(params, forward):
        return "0x1"

    spare.rules["eth_chainId"] = mainnet
    done = await rig.outcome_of("run", rpc_urls=f"{proxy.url},{spare.url}")
    place = spare.url.removesuffix(f"/{SECRET}")
    assert (done.returncode, done.stderr) == (
        1,
        f"fairbook: {place} is chain 1, and the deployment is for 31337\n",
    )
