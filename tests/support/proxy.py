"""A provider that misbehaves on request, on loopback, in front of a real node."""

import asyncio
import json
from collections import Counter
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass

import aiohttp
from aiohttp import web
from eth_account.typed_transactions import TypedTransaction
from eth_utils import keccak
from hexbytes import HexBytes

from tests.support.ports import HOST

SECRET = "0123456789abcdef0123456789abcdef"
"""The API key in the proxy's URLs."""


class Refusal(Exception):
    """Becomes a JSON-RPC error."""


class HangUp(Exception):
    """Closes the connection without an answer."""


def fields_of(raw):
    """Decodes a signed transaction."""
    return TypedTransaction.from_bytes(HexBytes(raw)).as_dict()


@dataclass(frozen=True)
class Sent:
    hash: str
    nonce: int
    cap: int
    tip: int

    @classmethod
    def parse(cls, raw):
        fields = fields_of(raw)
        prices = fields["maxFeePerGas"], fields["maxPriorityFeePerGas"]
        return cls("0x" + keccak(hexstr=raw).hex(), fields["nonce"], *prices)


class Proxy:
    """It is always as strict as geth about replacements and about a `toBlock` past the head.

    `rules` maps a method to a coroutine function of the parameters and of `forward`, which asks the node.
    `gate` sees each HTTP body first, and may give the response. `faults` counts what was done, by name.
    """

    def __init__(self, node_url, session):
        self.node_url = node_url
        self.rules = {}
        self.gate = lambda body: None
        self.notify = lambda message: [message]
        self.calls = Counter()
        self.faults = Counter()
        self.sent = []
        self.sockets_opened = 0
        self.answering = 0
        self._session = session
        self._sockets = {}
        self._muted = set()

    @classmethod
    @asynccontextmanager
    async def start(cls, node_url):
        async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(force_close=True)) as session:
            proxy = cls(node_url, session)
            application = web.Application(client_max_size=1 << 26)
            application.add_routes(
                [web.post(f"/{SECRET}", proxy._http), web.get(f"/{SECRET}", proxy._socket)]
            )
            runner = web.AppRunner(application, access_log=None, shutdown_timeout=0.1)
            await runner.setup()
            await web.TCPSite(runner, HOST, 0).start()
            place = f"{HOST}:{runner.addresses[0][1]}/{SECRET}"
            proxy.url, proxy.ws_url = f"http://{place}", f"ws://{place}"
            try:
                yield proxy
            finally:
                proxy.cut_sockets()
                await runner.cleanup()

    @property
    def listeners(self):
        """How many sockets are subscribed and not muted."""
        return len(self._sockets.keys() - self._muted)

    def cut_sockets(self):
        for transport in self._sockets.values():
            transport.abort()
        self._sockets.clear()

    def mute_sockets(self):
        """Those now open stay open, answer pings and say nothing."""
        self._muted |= self._sockets.keys()

    def go_down(self, status=502):
        self.gate = lambda body: self.fault("down", web.Response(status=status))

    def come_back(self):
        self.gate = lambda body: None

    def fault(self, name, result=None):
        self.faults[name] += 1
        return result

    async def ask(self, method, *params):
        request = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        async with self._session.post(self.node_url, json=request) as response:
            answer = await response.json()
        if "error" in answer:
            raise Refusal(answer["error"])
        return answer["result"]

    async def _http(self, request):
        body = await request.json()
        self.answering += 1
        try:
            if (response := self.gate(body)) is not None:
                return response
            if isinstance(body, dict):
                return web.json_response(await self._answer(body))
            # The standard allows any order.
            return web.json_response([await self._answer(call) for call in body][::-1])
        except HangUp:
            request.transport.abort()
            return web.Response()
        except aiohttp.ClientError:
            return self.fault("no node", web.Response(status=502))
        finally:
            self.answering -= 1

    async def _answer(self, call):
        method, params = call["method"], call["params"]
        self.calls[method] += 1

        async def forward():
            if method == "eth_sendRawTransaction":
                return await self._send_strictly(*params)
            if method == "eth_getLogs" and "toBlock" in params[0]:
                await self._check_range(params[0])
            return await self.ask(method, *params)

        try:
            rule = self.rules.get(method)
            outcome = {"result": await (rule(params, forward) if rule else forward())}
        except Refusal as refusal:
            (error,) = refusal.args
            outcome = {"error": error if isinstance(error, dict) else {"code": -32000, "message": error}}
        return {"jsonrpc": "2.0", "id": call["id"], **outcome}

    async def _check_range(self, query):
        if int(query["toBlock"], 16) > int(await self.ask("eth_blockNumber"), 16):
            raise self.fault("past the head", Refusal("block range extends beyond current head block"))

    async def _send_strictly(self, raw):
        new = Sent.parse(raw)
        for old in self.sent:
            too_cheap = new.cap * 10 < old.cap * 11 or new.tip * 10 < old.tip * 11
            if old.nonce == new.nonce and old != new and too_cheap:
                known = await self.ask("eth_getTransactionByHash", old.hash)
                if known and known["blockNumber"] is None:
                    raise self.fault("underpriced", Refusal("replacement transaction underpriced"))
        result = await self.ask("eth_sendRawTransaction", raw)
        self.sent.append(new)
        return result

    async def _socket(self, request):
        try:
            upstream = await self._session.ws_connect(self.node_url)
        except aiohttp.ClientError:
            return web.Response(status=502)
        client = web.WebSocketResponse()

        async def pass_down():
            with suppress(ConnectionError):
                async for frame in upstream:
                    message = json.loads(frame.data)
                    if client not in self._muted:
                        for copy in [message] if "id" in message else self.notify(message):
                            await client.send_json(copy)
                    if message.get("id") == 2 and request.transport:
                        self._sockets[client] = request.transport
                        self.sockets_opened += 1
                await client.close()

        passing = None
        try:
            await client.prepare(request)
            passing = asyncio.create_task(pass_down())
            async for frame in client:
                if frame.type is aiohttp.WSMsgType.TEXT:
                    await upstream.send_str(frame.data)
        except ConnectionError:
            pass
        finally:
            self._sockets.pop(client, None)
            if passing:
                passing.cancel()
            await upstream.close()
        return client
