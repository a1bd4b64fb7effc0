"""What bots do with processes: fork, pickle, interrupt, and leave without closing."""

import asyncio
import multiprocessing
import pickle
import signal
import sys
import textwrap
from asyncio.subprocess import PIPE

import pytest

import fairbook
from fairbook import Client, FairbookError, NodeError, Result
from fairbook.node.errors import RpcError
from tests.support.venue import ALICE
from tests.support.venue import SYMBOL as M
from tests.support.waiting import PATIENCE_SECONDS

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")

FORK = multiprocessing.get_context("fork")


def in_two_processes(work):
    """What `work` returns or raises in each. It gets a function that waits for the other."""
    barrier, results = FORK.Barrier(2, timeout=PATIENCE_SECONDS), FORK.Queue()

    def run():
        try:
            results.put(work(barrier.wait))
        except Exception as error:
            barrier.abort()
            results.put(error)

    children = [FORK.Process(target=run, daemon=True) for _ in range(2)]
    try:
        for child in children:
            child.start()
        return [results.get(timeout=PATIENCE_SECONDS) for _ in children]
    finally:
        for child in children:
            child.kill()
            child.join()


async def start(deployment_file, *arguments):
    environment = {"FAIRBOOK_PRIVATE_KEY": ALICE.key.hex()}
    return await asyncio.create_subprocess_exec(
        sys.executable, *arguments, cwd=deployment_file.parent, env=environment, stdout=PIPE, stderr=PIPE
    )


@pytest.mark.parametrize("route", ["wallet", "instant", "gasless"])
async def test_two_processes_that_send_the_same_order_in_step_get_an_order_each(venue, api, alice, route):
    """They fork from one client that has traded, so they start with all the same state."""
    options = {"api_url": api.url, "instant": route == "instant", "gasless": route == "gasless"}

    def trade():
        with Client(venue.exchange.deployment, ALICE, **options) as client:

            def ten_orders(in_step):
                return [(in_step(), client.buy(M, 1, 100).id)[1] for _ in range(10)]

            return [[client.buy(M, 1, 100).id], *in_two_processes(ten_orders), [client.buy(M, 1, 100).id]]

    before, one, other, after = await asyncio.to_thread(trade)

    assert [type(one), type(other)] == [list, list]
    assert len({*one, *other}) == 20
    assert [order.id for order in await alice.open_orders()] == sorted(before + one + other + after)


@pytest.mark.parametrize("way", ["deposit", "swap"])
async def test_a_payment_whose_allowance_another_program_spends_is_made_once(
    venue, connect, alice, bob, before_the_block, way
):
    await bob.sell(M, 10, 100)
    await venue.drain()
    await alice.mint("USDC", 1_000)
    rival = await connect(ALICE)

    def pay(client):
        return client.deposit("USDC", 100) if way == "deposit" else client.swap(M, 100, "USDC")

    async def after_the_approval():
        before_the_block(lambda: pay(rival))

    before_the_block(after_the_approval)
    await pay(alice)

    assert (await alice.balances())["USDC"].wallet == 800


async def test_a_forked_child_uses_an_asyncio_client_and_a_handle_from_before(alice, matcher):
    order = await alice.buy(M, 1, 100)

    async def trade():
        return await order.result(), await (await alice.buy(M, 1, 99)).result()

    results = await asyncio.to_thread(in_two_processes, lambda _: asyncio.run(trade()))

    assert results == [(Result.OK, Result.OK)] * 2
    assert len(await alice.open_orders()) == 3


async def test_results_survive_pickling_and_a_client_says_why_it_does_not(venue, alice, matcher):
    order = await alice.buy(M, 1, 100)
    values = await order.report(), await alice.depth(M), await alice.balances(), await alice.open_orders()
    assert pickle.loads(pickle.dumps(values)) == values

    with await asyncio.to_thread(Client, venue.exchange.deployment) as blocking:
        for unpicklable in (alice, blocking, order):
            with pytest.raises(TypeError, match="cannot be pickled"):
                pickle.dumps(unpicklable)


def test_every_error_reaches_a_process_pool_whole():
    """A pool waits for ever for an error that it cannot unpickle."""
    kinds = [kind for name in fairbook.__all__ if isinstance(kind := getattr(fairbook, name), type)]
    errors = [kind("cause") for kind in kinds if issubclass(kind, FairbookError)]
    errors += [RpcError("eth_call", {"message": "busy"}), fairbook.InvalidOrder("no", "ZeroPrice", {"a": 1})]

    for error in errors:
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))
    assert NodeError in map(type, errors)


async def test_a_program_that_never_closes_ends_in_silence_and_can_cancel_on_its_way_out(
    deployment_file, node, alice, matcher
):
    program = f"""
        import asyncio, atexit, os, sys
        from fairbook import AsyncClient, Client

        # On a new connection, by a host's name.
        atexit.register(lambda: print(Client("deployment.json", rpc_url=url).open_orders()))
        atexit.register(lambda: print(*(cancel.result().name for cancel in client.cancel_all())))
        url = {node.rpc_url.replace("127.0.0.1", "localhost")!r}
        client = Client("deployment.json")
        changes = client.book_changes({M!r})
        client.buy({M!r}, 1, 100).result()
        next(changes), next(changes)

        async def trade():
            other = await AsyncClient.connect("deployment.json")
            await (await other.buy({M!r}, 1, 99)).result()

        asyncio.run(trade())
    """
    process = await start(deployment_file, "-c", textwrap.dedent(program))

    assert await process.communicate() == (b"OK OK\n[]\n", b"")
    assert process.returncode == 0


@pytest.mark.parametrize(
    "arguments",
    [
        ["-c", f"import fairbook; fairbook.Client('deployment.json').buy({M!r}, 1, 100)"],
        ["-c", "from fairbook.cli.main import main; main()", "buy", M, "1", "--price", "100"],
    ],
    ids=["program", "command"],
)
async def test_ctrl_c_during_an_order_says_that_it_was_sent(
    deployment_file, alice, proxy, unanswered, arguments
):
    deployment_file.write_text(deployment_file.read_text().replace(proxy.node_url, proxy.url))
    process = await start(deployment_file, *arguments)
    await asyncio.wait_for(unanswered.wait(), PATIENCE_SECONDS)

    process.send_signal(signal.SIGINT)
    _, said = await process.communicate()

    assert f"transaction {proxy.sent[0].hash} was sent, and may be mined" in said.decode()
    assert len(await alice.open_orders()) == 1
