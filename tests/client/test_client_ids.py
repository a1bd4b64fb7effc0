import random
import string
from uuid import UUID

import pytest
from eth_utils import keccak

from fairbook import InvalidOrder, Result
from fairbook.protocol.client_ids import former_number, pack_client_id, unpack_client_id
from tests.support.venue import ALICE

M = "WETH/USDC"
A_UUID = "3f2b8c1e-9d4a-4e7b-a6c5-0f1e2d3c4b5a"
LONG = "grid-bot #7 " + A_UUID


def hashed(text):
    return int.from_bytes(keccak(text.encode()))


@pytest.mark.parametrize(
    "client_id",
    [
        *(1, 2**200, 2**255, 2**256 - 1, "a", "bid-7", "007", "é" * 15),
        *(A_UUID, A_UUID.upper(), UUID(A_UUID).hex, "0x" + UUID(A_UUID).hex, "0" * 32, "a" * 36, "/" * 36),
    ],
)
def test_an_id_that_fits_reads_back(client_id):
    assert unpack_client_id(pack_client_id(client_id)) == client_id


def test_any_id_that_binance_takes_reads_back_and_no_hash_reads_as_anything():
    draw = random.Random(1)
    for _ in range(2_000):
        text = "x" + "".join(
            draw.choices(string.ascii_letters + string.digits + "-_.:/", k=draw.randrange(36))
        )
        assert unpack_client_id(pack_client_id(text)) == text
        assert former_number(text) == (hashed(text) if len(text) > 31 else None)
        assert unpack_client_id(hashed(text)) is None


@pytest.mark.parametrize("text", [LONG, "x" * 37, "é" * 16, "a\0b", "9" * 70, "a b" * 11])
def test_other_text_keeps_the_number_that_the_first_release_gave_it(text):
    assert (pack_client_id(text), former_number(text)) == (hashed(text), None)


@pytest.mark.parametrize("client_id", [A_UUID, UUID(A_UUID), LONG])
async def test_a_long_id_reads_back_and_is_never_a_number(connect, alice, matcher, client_id):
    order = await alice.buy(M, 1, 100, client_id=client_id)
    other = await connect(ALICE)

    assert (await order.report()).client_id == str(client_id)
    assert (await other.order(order.id)).client_id == (None if client_id == LONG else A_UUID)
    assert (await other.order(client_id=str(client_id))).client_id == str(client_id)


async def test_an_order_of_the_first_release_is_found_collided_with_and_cancelled(connect, alice, matcher):
    order = await (await connect(ALICE)).buy(M, 1, 100, client_id=hashed(A_UUID))

    assert (await alice.order(order.id)).client_id is None
    found = await alice.order(client_id=A_UUID)
    assert (found.id, found.client_id) == (order.id, A_UUID)
    with pytest.raises(InvalidOrder) as refusal:
        await alice.buy(M, 1, 99, client_id=A_UUID)
    assert refusal.value.code == "ClientIdInUse"
    assert A_UUID in str(refusal.value)
    assert await (await alice.cancel(client_id=A_UUID)).result() is Result.OK
    assert await alice.open_orders() == []
