"""Any eth-account `BaseAccount` is a key, however slow it is."""

import asyncio
import threading

import pytest
from eth_account.signers.base import BaseAccount

from fairbook import FairbookError, Result
from tests.support.proxy import HangUp
from tests.support.venue import ALICE
from tests.support.venue import SYMBOL as M


class Kms(BaseAccount):
    """Has only the abstract methods. Each waits for the event loop, and so fails if it blocks the loop."""

    def __init__(self):
        self.loop, self.calls = asyncio.get_running_loop(), []

    def remotely(self, name, result):
        loop_ran = threading.Event()
        self.loop.call_soon_threadsafe(loop_ran.set)
        assert loop_ran.wait(20), "the event loop is blocked"
        self.calls.append(name)
        return result

    @property
    def address(self):
        return self.remotely("address", ALICE.address)

    def sign_message(self, signable_message):
        return self.remotely("message", ALICE.sign_message(signable_message))

    def sign_transaction(self, transaction_dict):
        return self.remotely("transaction", ALICE.sign_transaction(transaction_dict))

    def unsafe_sign_hash(self, message_hash):
        raise AssertionError("a bare hash is never signed")


async def test_it_signs_transactions_permits_and_bundles_off_the_event_loop(connect, api):
    kms = Kms()
    client = await connect(kms, instant=True)
    await client.withdraw("USDC", 10)
    assert await client.deposit("USDC", 10, permit=True) == 10
    assert await (await client.buy(M, 1, 90)).result() is Result.OK
    assert kms.calls == ["address", "transaction", "message", "transaction", "transaction"]

    gasless = await connect(kms := Kms(), gasless=True, api_url=api.url, idempotent=True)
    await gasless.buy(M, 1, 91, client_id="signed")
    assert kms.calls == ["address", "message"]
    assert [order.price for order in await client.open_orders()] == [90, 91]


async def test_a_transaction_that_is_sent_again_is_not_signed_again(connect, proxy):
    async def lose_once(params, forward):
        del proxy.rules["eth_sendRawTransaction"]
        raise HangUp

    client = await connect(kms := Kms(), rpc_url=proxy.url)
    proxy.rules["eth_sendRawTransaction"] = lose_once
    await client.buy(M, 1, 90)

    assert (proxy.calls["eth_sendRawTransaction"], kms.calls.count("transaction")) == (2, 1)


async def test_a_signers_own_error_reaches_the_caller_and_uses_no_nonce(connect, monkeypatch):
    def deny(_):
        raise PermissionError("denied")

    client = await connect(kms := Kms())
    with monkeypatch.context() as patch, pytest.raises(PermissionError):
        patch.setattr(kms, "sign_transaction", deny)
        await client.buy(M, 1, 90)
    await client.buy(M, 1, 91)

    assert [order.price for order in await client.open_orders()] == [91]


@pytest.mark.parametrize("key", [b"\x01" * 32, 5, object()])
async def test_what_is_no_key_is_named_by_its_type_alone(connect, key):
    with pytest.raises(FairbookError, match=f"or an eth-account account, not {type(key).__name__}$"):
        await connect(key)
