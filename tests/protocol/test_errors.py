import eth_abi.abi as eth_abi
import pytest
from eth_utils.crypto import keccak

from fairbook.engine.model import ONE
from fairbook.protocol.abi import erc20, signatures
from fairbook.protocol.errors import (
    InsufficientFunds,
    InvalidOrder,
    MarketUnavailable,
    NotAuthorized,
    OrderNotFound,
    Refused,
    decode_revert,
)
from tests.support.venue import ALICE

SAMPLES = {"address": "0x" + "11" * 20, "bytes32": b"\x22" * 32, "string": "text", "bool": True}


def test_every_error_of_the_contracts_has_a_message_of_its_own():
    unexplained = set()
    for contract in ("Sequencer", "OrderBook", "Account", "Gateway", "Lens"):
        for error in signatures(contract, "error").values():
            values = [SAMPLES.get(kind, 7) for kind in error.inputs]
            refusal = decode_revert(error.selector + eth_abi.encode(error.inputs, values))
            if refusal.code != error.name or "the call reverted" in str(refusal):
                unexplained.add(error.name)
    assert unexplained == set()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "the call reverted with no reason"),
        (b"\xde\xad\xbe\xef", "the call reverted with 0xdeadbeef"),
        (bytes.fromhex("4e487b71"), "the call reverted with 0x4e487b71"),
        (bytes.fromhex("4e487b71") + (17).to_bytes(32), "the call reverted with Panic(17)"),
        (
            bytes.fromhex("08c379a0") + eth_abi.encode(["string"], ["a\nb"]),
            "the call reverted with Error(a b)",
        ),
    ],
)
def test_a_strangers_revert_is_still_one_line(data, message):
    refusal = decode_revert(data)
    assert (type(refusal), str(refusal)) == (Refused, message)


async def test_real_reverts_become_typed_errors_in_human_units(venue):
    sequencer, enqueue = venue.exchange.sequencer, venue.exchange.enqueue
    cases = [
        (enqueue(venue.order("buy", "1.005", 1)), InvalidOrder, "1.005 is not a multiple of the tick, 0.01"),
        (enqueue(venue.order("buy", 1, "0.5")), InvalidOrder, "worth 0.5, below the market's minimum of 1"),
        (enqueue(venue.order("sell", 1, 10_001)), InsufficientFunds, f"and {10**22} are available"),
        (sequencer("placeMarketOrder", bytes(32), True, ONE), MarketUnavailable, "there is no market"),
        (sequencer("requestRemoveOrder", 9), OrderNotFound, "there is no order 9"),
        (sequencer("setCancelOnly", venue.market.pair, True), NotAuthorized, "only the owner"),
    ]
    for call, kind, message in cases:
        with pytest.raises(kind, match=message):
            await venue.send(ALICE, call)


async def test_a_deposit_says_whether_the_allowance_or_the_balance_is_short(venue):
    vault, token = venue.exchange.account, venue.market.base
    with pytest.raises(InsufficientFunds, match="approve the vault first"):
        await venue.send(ALICE, vault("deposit", token, 1))
    await venue.send(ALICE, erc20(token)("approve", vault.address, 1))
    with pytest.raises(InsufficientFunds, match="holds too little"):
        await venue.send(ALICE, vault("deposit", token, 1))


@pytest.mark.parametrize("name", ["ERC20InsufficientAllowance", "ERC20InsufficientBalance"])
def test_the_standard_token_errors_are_understood(name):
    selector = keccak(text=f"{name}(address,uint256,uint256)")[:4]
    refusal = decode_revert(
        selector + eth_abi.encode(["address", "uint256", "uint256"], [ALICE.address, 3, 5])
    )
    assert (type(refusal), refusal.details["needed"]) == (InsufficientFunds, 5)
