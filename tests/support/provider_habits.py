"""Known habits of real providers, for a proxy to take on."""

from itertools import count

from aiohttp import web

from tests.support.proxy import Refusal

# Where each method has its block among its parameters.
_BLOCK_AT = {
    "eth_getBlockByNumber": 0,
    "eth_call": 1,
    "eth_estimateGas": 1,
    "eth_getBalance": 1,
    "eth_getCode": 1,
    "eth_getTransactionCount": 1,
}
_LOOKS_TO_SEAL = 3


async def give_receipts_early(proxy):
    """As with Base's Flashblocks: `latest` reaches a receipt's block only a few looks at the head later."""
    sealed, looks, ahead = int(await proxy.ask("eth_blockNumber"), 16), 0, 0

    async def look(*_):
        nonlocal sealed, looks
        if (looks := looks + 1) >= _LOOKS_TO_SEAL:
            looks = 0
            sealed = max(int(await proxy.ask("eth_blockNumber"), 16), sealed)
        return hex(sealed)

    async def receipt(params, forward):
        nonlocal ahead, looks
        if (found := await forward()) and int(found["blockNumber"], 16) > max(sealed, ahead):
            ahead, looks = proxy.fault("early receipt", int(found["blockNumber"], 16)), 0
        return found

    def at_sealed(method, place):
        async def read(params, forward):
            block = params[place] if place < len(params) else "latest"
            if block == "latest":
                block = await look() if method == "eth_getBlockByNumber" else hex(sealed)
            return await proxy.ask(method, *params[:place], block, *params[place + 1 :])

        return read

    proxy.rules |= {method: at_sealed(method, place) for method, place in _BLOCK_AT.items()}
    proxy.rules |= {"eth_blockNumber": look, "eth_getTransactionReceipt": receipt}


def ignore_pending(proxy):
    """Nonces count only what is mined."""
    earlier = proxy.rules.get("eth_getTransactionCount")

    async def nonce(params, forward):
        params = [params[0], "latest" if params[1] == "pending" else params[1]]
        return await (earlier(params, None) if earlier else proxy.ask("eth_getTransactionCount", *params))

    proxy.rules["eth_getTransactionCount"] = nonce


def allow_one_in_flight(proxy, address):
    """As geth does for an account with EIP-7702 code."""

    async def send(params, forward):
        mined, pending = [
            await proxy.ask("eth_getTransactionCount", address, at) for at in ("latest", "pending")
        ]
        if mined != pending:
            raise proxy.fault("second in flight", Refusal("one at a time, please"))
        return await forward()

    proxy.rules["eth_sendRawTransaction"] = send


def throttle(proxy, every):
    """Refuses one request in so many, with a code and words that no list has."""
    requests = count(1)

    def refusal(call):
        return {"jsonrpc": "2.0", "id": call["id"], "error": {"code": -31999, "message": "easy, tiger"}}

    def gate(body):
        if next(requests) % every:
            return None
        answer = refusal(body) if isinstance(body, dict) else list(map(refusal, body))
        return proxy.fault("throttled", web.json_response(answer))

    proxy.gate = gate


def revert_like_nethermind(proxy):
    """A revert's bytes come inside a sentence, under a message that does not mention it."""

    async def wrap(_, forward):
        try:
            return await forward()
        except Refusal as refusal:
            data = f"err: {refusal.args[0]['data']} (supplied gas 36000000)"
            error = {"code": -32015, "message": "VM execution error.", "data": data}
            raise proxy.fault("wrapped revert", Refusal(error)) from None

    proxy.rules |= {"eth_call": wrap, "eth_estimateGas": wrap}


def charge_the_gas_limit(proxy):
    """As on Monad, a receipt counts the whole limit as used."""

    async def receipt(params, forward):
        if found := await forward():
            found["gasUsed"] = (await proxy.ask("eth_getTransactionByHash", *params))["gas"]
        return found

    proxy.rules["eth_getTransactionReceipt"] = receipt
