"""Prices and signs transactions."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from eth_account.signers.local import LocalAccount

from fairbook.chain.abi import Invocation
from fairbook.chain.rpc import Rpc, RpcError, understood

TRANSACTION_GAS_CAP = 16_777_216

Receipt = dict[str, Any]
"""A receipt as JSON-RPC gives it."""


class Fees(NamedTuple):
    """EIP-1559 prices, in wei a gas."""

    cap: int
    tip: int


@dataclass(frozen=True, slots=True)
class Signed:
    hash: str
    raw: str


async def market_fees(rpc: Rpc) -> Fees:
    """Fees that stay good while the base fee doubles."""
    try:
        block, tip = await rpc.batch(
            [("eth_getBlockByNumber", ("latest", False)), ("eth_maxPriorityFeePerGas", ())]
        )
    except RpcError:
        block, tip = await rpc.batch([("eth_getBlockByNumber", ("latest", False)), ("eth_gasPrice", ())])
    with understood("block or gas price"):
        return Fees(2 * int(block.get("baseFeePerGas") or "0x0", 16) + int(tip, 16), int(tip, 16))


def with_margin(estimate: int) -> int:
    """A gas limit that still does if the state changes first: a request may need a fresh slot after all."""
    return max(estimate, min(estimate + estimate // 4 + 50_000, TRANSACTION_GAS_CAP))


def sign(key: LocalAccount, chain_id: int, nonce: int, call: Invocation, gas: int, fees: Fees) -> Signed:
    fields: dict[str, Any] = {
        "type": 2,
        "chainId": chain_id,
        "nonce": nonce,
        "to": bytes.fromhex(call.to[2:]) if call.to else b"",
        "data": call.data,
        "value": call.value,
        "gas": gas,
        "maxFeePerGas": fees.cap,
        "maxPriorityFeePerGas": fees.tip,
    }
    signed = key.sign_transaction(fields)
    return Signed("0x" + bytes(signed.hash).hex(), "0x" + bytes(signed.raw_transaction).hex())


def succeeded(receipt: Receipt) -> bool:
    return int(receipt["status"], 16) == 1


def gas_used(receipt: Receipt) -> int:
    return int(receipt["gasUsed"], 16)
