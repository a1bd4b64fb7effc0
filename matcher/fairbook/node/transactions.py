"""Signs transactions, and reads their receipts."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from fairbook.node.errors import understood
from fairbook.node.signing_key import SigningKey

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


class Payload(Protocol):
    """What a call or a transaction does. `to` is None for a contract's creation, and `value` in wei."""

    @property
    def to(self) -> str | None: ...
    @property
    def data(self) -> bytes: ...
    @property
    def value(self) -> int: ...


def as_json(call: Payload, sender: str | None = None, gas: int | None = None) -> dict[str, str]:
    fields = {"from": sender, "to": call.to, "data": "0x" + call.data.hex()}
    fields |= {name: hex(amount) for name, amount in (("value", call.value), ("gas", gas)) if amount}
    return {name: value for name, value in fields.items() if value is not None}


def with_margin(estimate: int) -> int:
    """Returns a gas limit with room for a change of state, after which a request may need a fresh slot."""
    limit = estimate + estimate // 4 + 50_000
    # A node that estimates more than Ethereum's cap is on a chain without it.
    return limit if estimate > TRANSACTION_GAS_CAP else min(limit, TRANSACTION_GAS_CAP)


def sign(key: SigningKey, chain_id: int, nonce: int, call: Payload, gas: int, fees: Fees) -> Signed:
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


def block_of(receipt: Receipt) -> int:
    with understood("receipt"):
        return int(receipt["blockNumber"], 16)


def gas_used(receipt: Receipt) -> int:
    return int(receipt["gasUsed"], 16)


def fee_paid(receipt: Receipt) -> int:
    """Returns what the transaction cost in all, in wei.

    The OP stack charges two fees beside gas; Arbitrum's L1 cost is in `gasUsed` already.
    """
    gas = _quantity(receipt, "gasUsed")
    scaled = gas * _quantity(receipt, "operatorFeeScalar")
    # The Jovian upgrade changed the operator fee's unit, and only its receipts have this field.
    scaled = scaled // 10**6 if receipt.get("daFootprintGasScalar") is None else scaled * 100
    operator_fee = scaled + _quantity(receipt, "operatorFeeConstant")
    return gas * _quantity(receipt, "effectiveGasPrice") + _quantity(receipt, "l1Fee") + operator_fee


def _quantity(receipt: Receipt, field: str) -> int:
    """Returns a receipt's number, or 0 if it is absent or unreadable, which must not stop a matcher."""
    try:
        return max(0, int(str(receipt.get(field)), 0))
    except ValueError:
        return 0
