"""A revert reads the same, however a node or a provider wraps it."""

import json
from dataclasses import replace

import pytest

from fairbook import InsufficientFunds, Refused
from fairbook.node.errors import Cause, RpcError
from fairbook.node.rpc import Rpc
from fairbook.protocol.calls import reverts_decoded
from fairbook.protocol.exchange import Exchange
from tests.support.provider_habits import revert_like_nethermind
from tests.support.server import RELAYER, serving
from tests.support.venue import ALICE
from tests.support.venue import SYMBOL as M

HASH = "0x" + "ab" * 32
FAILED = "VM Exception while processing transaction: revert"


def nethermind(data):
    return {"code": -32015, "message": "VM execution error.", "data": data}


def internal(data):
    return {"code": -32603, "message": "Internal JSON-RPC error.", "data": data}


def geth(data):
    return {"code": 3, "message": "execution reverted", "data": data}


SHAPES = {
    "geth, reth, Erigon, Arbitrum": geth,
    "Besu": lambda data: {"code": -32000, "message": "Execution reverted", "data": data},
    "no prefix": lambda data: geth(data[2:]),
    "Nethermind": lambda data: nethermind(f"err: {data} (supplied gas 36000000)"),
    "older Nethermind": lambda data: nethermind(f"Reverted {data}"),
    "revert and a colon": lambda data: nethermind(f"revert: {data}"),
    "Hardhat": lambda data: internal({"message": FAILED, "txHash": HASH, "data": data}),
    "Hardhat's message": lambda data: {"message": f"reverted with a custom error (return data: {data})"},
    "Ganache 7": lambda data: {"message": FAILED, "data": {"hash": HASH, "result": data, "reason": None}},
    "Ganache 6": lambda data: {"message": FAILED, "data": {HASH: {"error": "revert", "return": data}}},
    "original error": lambda data: internal({"originalError": geth(data)}),
    "cause": lambda data: internal({"cause": geth(data)}),
    "list": lambda data: internal([geth(data)]),
    "upstream's body": lambda data: internal({"body": json.dumps({"error": geth(data)})}),
    "message alone": lambda data: {"code": -32000, "message": f"execution reverted: {data}"},
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("data", ["0xdf2d9b42", "0xfb8f41b2" + "00" * 95 + "07"])
def test_the_bytes_are_found(shape, data):
    error = RpcError("eth_call", SHAPES[shape](data))
    assert (error.cause, error.data.hex(), error.is_final) == (Cause.REVERTED, data[2:], True)


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (nethermind("revert"), Cause.REVERTED),
        (nethermind("err: revert (supplied gas 36000000)"), Cause.REVERTED),
        (nethermind("err: OutOfGas (supplied gas 21000)"), Cause.CANNOT_RUN),
        (nethermind("BadInstruction"), Cause.CANNOT_RUN),
        (nethermind("err: insufficient funds for transfer (supplied gas 1)"), Cause.NO_MONEY),
        ({"message": "out of gas", "data": "0x"}, Cause.CANNOT_RUN),
        ({"code": 3, "message": "reserve balance violation"}, Cause.BELOW_RESERVE),
        ({"message": f"execution reverted: 0x{'12' * 20} is blocked"}, Cause.REVERTED),
        (internal(HASH), Cause.UNKNOWN),
        (internal("12345678"), Cause.UNKNOWN),
        (internal({"requestId": "deadbeef"}), Cause.UNKNOWN),
        (internal("{" * 5000), Cause.UNKNOWN),
    ],
)
def test_other_text_is_not_taken_for_bytes(error, cause):
    found = RpcError("eth_call", error)
    assert (found.cause, found.data) == (cause, b"")


@pytest.mark.parametrize(
    "error",
    [
        nethermind("err: insufficient balance (supplied gas 1)"),
        nethermind("revert: insufficient balance"),
        {"message": "execution reverted: insufficient balance"},
    ],
)
def test_a_reason_given_as_text_is_kept(error):
    with pytest.raises(Refused, match=r"reverted with Error\(insufficient balance\)"), reverts_decoded():
        raise RpcError("eth_call", error)


async def test_the_sdk_gives_the_contracts_refusal_behind_nethermind(connect, proxy):
    revert_like_nethermind(proxy)
    client = await connect(ALICE, rpc_url=proxy.url)
    with pytest.raises(InsufficientFunds, match="needs 10001 WETH, and the vault has 10000"):
        await client.sell(M, 10_001, 100)
    # Once at the latest block and once at a known one, and no retry.
    assert proxy.faults["wrapped revert"] == 2


async def test_so_does_the_relay(venue, connect, proxy, sqlite):
    revert_like_nethermind(proxy)
    async with Rpc(proxy.url) as rpc:
        exchange = await Exchange.connect(rpc, replace(venue.exchange.deployment, rpc_url=proxy.url))
        async with serving(replace(venue, exchange=exchange), sqlite, RELAYER) as api:
            with pytest.raises(InsufficientFunds, match="10001"):
                await (await connect(ALICE, gasless=True, api_url=api.url)).sell(M, 10_001, 100)
    assert proxy.faults["wrapped revert"]
