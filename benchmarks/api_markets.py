"""What one API request costs with 20 markets and with 200, each with a token of its own, a trade and quotes.

Requests go straight to the application, with no indexer running, so all that is counted is theirs. Each list
is asked for after a new block, so that it has to read the markets again.
"""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from eth_utils.address import to_checksum_address
from sqlalchemy import Engine, event
from starlette.types import Message

from benchmarks.report import Report
from fairbook.client.connection.catalog import Catalog
from fairbook.daemon.settings import Settings
from fairbook.engine.model import ONE, Action
from fairbook.node.dev_keys import dev_account
from fairbook.node.endpoint import Call
from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import creation
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.instructions import Instruction, pair_id
from fairbook.sandbox.local import OWNER, LocalChain, trader_keys
from fairbook.server.api.app import build_app
from fairbook.server.api.context import Context
from fairbook.server.history import queries
from fairbook.server.history.database import Database
from fairbook.server.history.indexer import Indexer
from fairbook.server.settings import Limits, ServerSettings, sqlite_url
from fairbook.tasks import until_first_ends

FEW, MANY = 20, 200

_MAKER, _TAKER = trader_keys(2)
LISTS = (
    "/api/v1/markets",
    "/api/v1/tickers",
    f"/api/v1/accounts/{_MAKER.address}/balances",
    "/api/v3/exchangeInfo",
    "/api/v3/ticker/24hr",
)
"""The requests that return a row for each market or token."""
SINGLES = (
    "/api/v1/deployment",
    "/api/v1/health",
    "/api/v1/depth?market=t1/usdc",
    "/api/v1/ticker?market=T1/USDC",
    "/api/v1/ticker?market=NO/SUCH",
    f"/api/v1/accounts/{_MAKER.address}/orders?limit=1",
    "/api/v3/exchangeInfo?symbol=T1USDC",
    "/api/v3/depth?symbol=NOSUCH",
)

_LIST_ROUNDS = 15
_SINGLE_ROUNDS = 201
# Processor time is noisy, and counts as the same while it stays within this factor.
_SAME = 1.25
_MARKET_PARAMETERS = ONE // 100, 0, ONE, 0, 5, 10, 0, 0


class Cost(NamedTuple):
    node_calls: int
    queries: int
    seconds: float


class CountingRpc(Rpc):
    """Counts each item of a batch as one call."""

    calls = 0

    async def batch(self, calls: Sequence[Call]) -> list[Any]:
        self.calls += len(calls)
        return await super().batch(calls)


class Api:
    """The API of a history that has been indexed, without a socket."""

    def __init__(self, rpc: CountingRpc, context: Context) -> None:
        self._rpc = rpc
        self._app = build_app(context)

    @classmethod
    @asynccontextmanager
    async def of(cls, exchange: Exchange, url: str) -> AsyncIterator["Api"]:
        with closing(Database(url)) as database:
            await database.prepare(exchange.deployment, migrate=True)
            await _index(exchange, database)
            async with CountingRpc(exchange.deployment.rpc_url) as rpc:
                counted = exchange.through(rpc)
                settings = ServerSettings(url, limits=Limits(10**9), health_seconds=60)
                yield cls(rpc, Context(counted, await Catalog.load(counted), database, settings))

    async def get(self, target: str) -> tuple[Any, Cost]:
        statements, sent = [], list[Message]()

        def count(*_: object) -> None:
            statements.append(1)

        async def receive() -> Message:
            return {"type": "http.request"}

        async def send(message: Message) -> None:
            sent.append(message)

        path, _, query = target.partition("?")
        scope = {"type": "http", "method": "GET", "path": path, "raw_path": path.encode(), "headers": []}
        event.listen(Engine, "before_cursor_execute", count)
        calls, start = self._rpc.calls, time.process_time()
        await self._app(scope | {"query_string": query.encode()}, receive, send)
        cost = Cost(self._rpc.calls - calls, len(statements), time.process_time() - start)
        event.remove(Engine, "before_cursor_execute", count)
        return json.loads(sent[1]["body"]), cost


async def add_markets(chain: LocalChain, exchange: Exchange, quote: str, numbers: range) -> None:
    """Lists T1/USDC and so on. Each trades once at its number, and has a bid at 1 and an ask 1 above."""
    owner = dev_account(OWNER)
    created = await chain.mine(((owner, creation("TestToken", "", f"T{n}", 18)) for n in numbers), 3_000_000)
    bases = [to_checksum_address(receipt["contractAddress"]) for receipt in created]
    await chain.mine(
        (owner, exchange.account("registerMarket", f"T{n}/USDC", base, quote, _MARKET_PARAMETERS))
        for n, base in zip(numbers, bases, strict=True)
    )
    await chain.fund(exchange, [_MAKER], dict.fromkeys((quote, *bases), 10**20))
    await chain.fund(exchange, [_TAKER], {quote: 10**20})

    def order(number: int, is_ask: bool, price: int) -> Instruction:
        return Instruction(Action.LIMIT, pair_id(f"T{number}/USDC"), is_ask, price * ONE, ONE)

    await chain.mine(
        sending
        for n in numbers
        for sending in (
            (_MAKER, exchange.enqueue(order(n, True, n))),
            (_TAKER, exchange.enqueue(order(n, False, n))),
            (_MAKER, exchange.enqueue(order(n, False, 1), order(n, True, n + 1))),
        )
    )
    while waiting := await exchange.queue_bounds():
        await chain.owner.transact(exchange.process(waiting.start, [0] * min(len(waiting), 40)))


async def calls_to_connect(exchange: Exchange) -> int:
    """Returns the node calls with which the SDK and the server learn the contracts and the markets."""
    async with CountingRpc(exchange.deployment.rpc_url) as rpc:
        await Catalog.load(await Exchange.connect(rpc, exchange.deployment))
        return rpc.calls


async def markets(report: Report, _: Path | None) -> None:
    async with LocalChain.start() as chain, AsyncExitStack() as stack:
        apis, connecting = [], []
        for count in (FEW, MANY):
            exchange, quote = await chain.deploy(), await chain.token("USDC", 6)
            await add_markets(chain, exchange, quote, range(1, count + 1))
            connecting.append(await calls_to_connect(exchange))
            apis.append(Api.of(exchange, sqlite_url(Path(stack.enter_context(TemporaryDirectory())))))
        opened = [await stack.enter_async_context(api) for api in apis]
        costs = {target: await _costs(chain, opened, target) for target in (*SINGLES, *LISTS)}

    columns = "node calls", "queries", "processor, ms", "ratio", "budget", ""
    report.table(f"One request, with {FEW} markets and with {MANY}", "", *columns)
    for target in (*LISTS, *SINGLES):
        few, many = costs[target]
        ratio, budget = many.seconds / few.seconds, MANY / FEW * _SAME if target in LISTS else _SAME
        met = many.node_calls <= few.node_calls and many.queries <= few.queries and ratio <= budget
        counts = f"{few.node_calls}, {many.node_calls}", f"{few.queries}, {many.queries}"
        times = f"{few.seconds * 1000:.1f}, {many.seconds * 1000:.1f}", f"{ratio:.2f}", f"{budget:g}"
        report.row(target.replace(_MAKER.address, "…"), *counts, *times, report.verdict(met))
    verdict = report.verdict(connecting[1] <= connecting[0])
    report.row("connecting", ", ".join(map(str, connecting)), *[None] * 4, verdict)


async def _costs(chain: LocalChain, apis: list[Api], target: str) -> list[Cost]:
    """Asks the APIs in turns, so that noise falls on both, and returns each one's median cost."""
    rounds = []
    for _ in range(_LIST_ROUNDS if target in LISTS else _SINGLE_ROUNDS):
        if target in LISTS:
            await chain.rpc.call("evm_mine")
        rounds.append([(await api.get(target))[1] for api in apis])
    return [
        sorted(costs, key=lambda cost: cost.seconds)[len(rounds) // 2] for costs in zip(*rounds, strict=True)
    ]


async def _index(exchange: Exchange, database: Database) -> None:
    indexer, head = Indexer(exchange, database, Settings()), await exchange.rpc.block_number()

    async def reach_head() -> None:
        while not (at := await database.read(queries.position)).is_built or at.block < head:
            await asyncio.sleep(0.05)

    await indexer.start()
    await until_first_ends(indexer.run(), reach_head())
