"""Serves a simulated chain over HTTP and a WebSocket, as much of JSON-RPC as a matcher uses."""

import asyncio
import json
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, Self

from aiohttp import web
from eth_utils.crypto import keccak

from benchmarks.simulated_chain import Block, SimulatedChain, number_of
from benchmarks.written_logs import ACCOUNT, BOOK, SEQUENCER, VERSION
from fairbook.node.dev_keys import DEV_CHAIN_ID
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.gas_schedule import gas_probe
from fairbook.sandbox.anvil import HOST

_SECONDS_FOR_A_BATCH = 120


class SimulatedNode:
    """Mines a block as soon as the matcher has sent its batch, so time passes as fast as it can work."""

    def __init__(self, chain: SimulatedChain, port: int) -> None:
        contracts = {each.name: each.address for each in (SEQUENCER, BOOK, ACCOUNT)}
        urls = f"http://{HOST}:{port}", f"ws://{HOST}:{port}", None
        self.deployment = Deployment(DEV_CHAIN_ID, *urls, 1, contracts, (), version=VERSION.number)
        self._chain = chain
        self._pool: asyncio.Queue[str] = asyncio.Queue()
        self._topics: dict[web.WebSocketResponse, list[str]] = {}

    @classmethod
    @asynccontextmanager
    async def start(cls, chain: SimulatedChain) -> AsyncIterator[Self]:
        with socket.create_server((HOST, 0)) as listener:
            node, application = cls(chain, listener.getsockname()[1]), web.Application()
            application.add_routes([web.post("/", node._answer), web.get("/", node._subscribe)])
            runner = web.AppRunner(application, access_log=None)
            await runner.setup()
            try:
                await web.SockSite(runner, listener).start()
                yield node
            finally:
                await runner.cleanup()

    async def mine(self, blocks: int) -> None:
        for _ in range(blocks):
            async with asyncio.timeout(_SECONDS_FOR_A_BATCH):
                batch = await self._pool.get() if self._chain.blocks[self._chain.head].words else None
            block = self._chain.mine(batch)
            for subscriber, topics in list(self._topics.items()):
                for news in (*(entry for entry in block.logs if entry["topics"][0] in topics), block.header):
                    await subscriber.send_json({"method": "eth_subscription", "params": {"result": news}})

    async def _subscribe(self, request: web.Request) -> web.WebSocketResponse:
        subscriber = web.WebSocketResponse()
        await subscriber.prepare(request)
        try:
            async for message in subscriber:
                call = json.loads(message.data)
                await subscriber.send_json({"id": call["id"], "result": hex(call["id"])})
                if call["params"][0] == "logs":
                    (self._topics[subscriber],) = call["params"][1]["topics"]
        finally:
            self._topics.pop(subscriber, None)
        return subscriber

    async def _answer(self, request: web.Request) -> web.Response:
        calls = await request.json()
        answers = [
            {"jsonrpc": "2.0", "id": call["id"], "result": self._result(call["method"], call["params"])}
            for call in (calls if isinstance(calls, list) else [calls])
        ]
        return web.json_response(answers if isinstance(calls, list) else answers[0])

    def _result(self, method: str, params: list[Any]) -> Any:
        request: list[Any] = [method, *params]
        match request:
            case ["eth_chainId"]:
                return hex(DEV_CHAIN_ID)
            case ["eth_getBalance" | "eth_maxPriorityFeePerGas", *_]:
                return hex(10**9)
            case ["eth_estimateGas", call] if "to" not in call:
                return hex(gas_probe()[1])
            case ["eth_getBlockByNumber", tag, _]:
                return self._block(tag).header
            case ["eth_getLogs", {"blockHash": block_hash}]:
                return self._chain.blocks[number_of(block_hash)].logs
            case ["eth_getBlockReceipts", block_hash]:
                return self._chain.blocks[number_of(block_hash)].receipts
            case ["eth_getTransactionCount", _, tag]:
                return hex(self._block(tag).matchers_nonce)
            case ["eth_getTransactionReceipt", name]:
                receipts = (r for block in reversed(self._chain.blocks.values()) for r in block.receipts)
                return next((receipt for receipt in receipts if receipt["transactionHash"] == name), None)
            case ["eth_sendRawTransaction", raw]:
                self._pool.put_nowait(name := "0x" + keccak(hexstr=raw).hex())
                return name
            case ["eth_call", call, tag]:
                return "0x" + self._chain.call(bytes.fromhex(call["data"][2:]), self._block(tag)).hex()
        raise NotImplementedError(f"the simulated node cannot answer {method}")

    def _block(self, tag: str) -> Block:
        return self._chain.blocks[int(tag, 16) if tag.startswith("0x") else self._chain.head]
