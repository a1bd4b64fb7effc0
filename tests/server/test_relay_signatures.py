"""The forms of signature, typed data and deadline that wallets and chains give the relay."""

import json
import time
from types import SimpleNamespace

import eth_abi
import pytest
from eth_keys.constants import SECPK1_N

from fairbook import NewOrder
from fairbook.engine.model import Action
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.spot.signatures import canonical_form
from tests.support.released import on_released_contracts
from tests.support.server import QUICK, RELAYER, serving, signed_json
from tests.support.venue import ALICE, BOB, CAROL, DAVE, SYMBOL

# An account that accepts only signatures of 65 bytes that end in 27 or 28, as OpenZeppelin's ECDSA does.
STRICT_ACCOUNT = "0x60443560411460a43560f81c601a1016631626ba7e0260e01b60005260206000f3"


def with_v(signature, base):
    v = signature[64] - 27 + base
    return signature[:64] + v.to_bytes(max((v.bit_length() + 7) // 8, 1))


def compact(signature):
    return signature[:32] + (int.from_bytes(signature[32:64]) | (signature[64] - 27) << 255).to_bytes(32)


def high_s(signature):
    return (
        signature[:32]
        + (SECPK1_N - int.from_bytes(signature[32:64])).to_bytes(32)
        + bytes([55 - signature[64]])
    )


def wrapped(signature):
    parts = DAVE.address, b"deploy" * 900, signature
    return eth_abi.encode(["address", "bytes", "bytes"], parts) + bytes.fromhex("6492" * 16)


FORMS = [
    lambda signature: with_v(signature, 0),
    lambda signature: with_v(signature, 37),
    lambda signature: with_v(signature, 35 + 2 * 31_337),
    compact,
    high_s,
    lambda signature: with_v(high_s(signature), 0),
    wrapped,
    lambda signature: wrapped(compact(signature)),
]


def reformed(body, form):
    return body | {"signature": "0x" + form(bytes.fromhex(body["signature"][2:])).hex()}


async def status_of(api, body):
    status, answer = await api.ask("relay", body)
    assert status == 202, answer
    return (await api.ended(answer["digest"]))["status"]


@pytest.mark.parametrize("v", [27, 28])
def test_every_form_of_a_keys_signature_has_one_canonical_form(v):
    signature = bytes(range(64)) + bytes([v])
    assert {canonical_form(form(signature)) for form in FORMS[:6]} == {signature}
    for other in (b"", signature[:63], signature[:64] + b"\x1d", signature[:32] + b"\xff" * 32 + b"\x1b"):
        assert canonical_form(other) is None


@on_released_contracts
async def test_the_relay_and_a_client_queue_every_form(venue, api, connect):
    bid, rpc = venue.order("buy", 100, 1), venue.chain.rpc
    # Bob's is an EIP-7702 account whose code accepts nothing, and Carol's a contract that Dave signs for.
    await rpc.call("anvil_setCode", BOB.address, "0xef0100" + venue.exchange.lens.address[2:])
    await rpc.call("anvil_setCode", CAROL.address, STRICT_ACCOUNT)
    bodies = [reformed(signed_json(venue, ALICE, bid, nonce=n), form) for n, form in enumerate(FORMS)]
    bodies += [reformed(signed_json(venue, BOB, bid), FORMS[0])]
    by_wallet = {"trader": CAROL.address, "signer": CAROL.address}
    bodies += [reformed(signed_json(venue, DAVE, bid, nonce=n, **by_wallet), FORMS[n]) for n in (0, 6)]
    shouted = signed_json(venue, DAVE, bid)
    bodies += [shouted | {"signature": shouted["signature"].upper()}]
    assert [await status_of(api, body) for body in bodies] == ["queued"] * len(bodies)

    alice, order = await connect(ALICE), NewOrder(SYMBOL, "buy", 1, 100)
    bundles = [await alice.sign([order]) for _ in FORMS]
    bundles = [b._replace(signature=form(b.signature)) for b, form in zip(bundles, FORMS, strict=True)]
    assert [handle.refusal for (handle,) in await alice.relay(bundles)] == [None] * len(FORMS)


async def test_another_key_an_undeployed_wallet_and_a_broken_wrapper_are_refused(venue, api, connect):
    forged = signed_json(venue, BOB, venue.order("buy", 100, 1), trader=ALICE.address, signer=ALICE.address)
    for form in (*FORMS, lambda signature: wrapped(signature)[40:]):
        status, answer = await api.ask("relay", reformed(forged, form))
        assert (status, answer["error"]["code"]) == (422, "InvalidSignature")
        assert ("is not deployed yet" in answer["error"]["message"]) == (form in FORMS[6:])

    bob = await connect(BOB)
    good = await bob.sign([NewOrder(SYMBOL, "buy", 1, 100)])
    bad = good._replace(trader=ALICE.address, signer=ALICE.address, signature=wrapped(good.signature))
    (refused,), (queued,) = await bob.relay([bad, good])
    assert ("is not deployed yet" in str(refused.refusal), queued.id) == (True, 1)


@pytest.mark.parametrize("worst_price", [0, 99 * 10**8])
async def test_the_typed_data_goes_to_a_wallet_and_the_types_to_a_library(venue, api, worst_price):
    key = dev_account(5)
    await venue.chain.fund(venue.exchange, [key], {venue.market.base: 10**19})
    signing = await api.get(f"accounts/{key.address}/signing", worst_price=str(bool(worst_price)))
    order = venue.order("sell", 0, 1, Action.MARKET, worst_price=worst_price)
    first, second = (signed_json(venue, key, order, nonce=nonce) for nonce in (1, 2))
    del first["signature"], second["signature"]

    typed = signing["typed_data"] | {"message": first}
    assert [field["name"] for field in typed["types"]["EIP712Domain"]] == list(typed["domain"])
    by_wallet = await venue.chain.rpc.call("eth_signTypedData_v4", key.address, json.dumps(typed))
    assert await status_of(api, first | {"signature": by_wallet}) == "queued"
    # ethers and eth-account refuse a type that the message does not use.
    assert signing["types"].keys() == {"Bundle", "Request"}
    by_library = key.sign_typed_data(signing["domain"], signing["types"], second).signature.hex()
    assert await status_of(api, second | {"signature": by_library}) == "queued"


@pytest.mark.parametrize(("skew", "quiet"), [(600, 0), (-600, 0), (0, 3_600), (4_200, 3_600)])
async def test_deadlines_go_by_the_chains_clock(venue, sqlite, connect, monkeypatch, skew, quiet):
    """The machine's clock is `skew` ahead of the latest block, and the chain's is `quiet` ahead of it."""
    rpc, real = venue.chain.rpc, time.time
    clock = SimpleNamespace(time=lambda: real() + skew, monotonic=time.monotonic)
    for module in ("client.connection.session", "server.relay.dispatcher", "daemon.plan.relay_planner"):
        monkeypatch.setattr(f"fairbook.{module}.time", clock)
    async with serving(venue, sqlite, RELAYER, QUICK) as api:
        await rpc.call("evm_increaseTime", quiet)
        now = await rpc.pending_time(await rpc.header())
        assert 0 <= (await api.get(f"accounts/{ALICE.address}/signing"))["time"] - now < 30
        bid = venue.order("buy", 100, 1)
        _, late = await api.ask("relay", signed_json(venue, BOB, bid, deadline=now - 5))
        assert late["error"]["code"] == "SignatureExpired"

        alice = await connect(ALICE, gasless=True, api_url=api.url)
        assert 120 <= (await alice.sign([NewOrder(SYMBOL, "buy", 1, 100)])).deadline - now < 150
        # No matcher runs, so the relay's own simulation must get the time right too.
        assert (await (await alice.buy(SYMBOL, 1, 100)).report(timeout=20)).status == "open"
        assert await status_of(api, signed_json(venue, BOB, bid, deadline=now + 100)) == "queued"
