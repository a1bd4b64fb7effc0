from eth_utils import keccak

from fairbook.protocol.client_ids import pack_client_id
from tests.support.venue import ALICE

A_UUID = "3f2b8c1e-9d4a-4e7b-a6c5-0f1e2d3c4b5a"
OF_THE_FIRST_RELEASE = "7c9e6679-7425-40de-944b-e07fc1f90ae7"
LONG = "grid-bot #7 " + A_UUID


async def test_a_long_client_id_finds_its_order_and_is_never_shown_as_a_number(venue, api):
    numbers = pack_client_id(A_UUID), int.from_bytes(keccak(text=OF_THE_FIRST_RELEASE)), pack_client_id(LONG)
    ids = await venue.enqueue(ALICE, *(venue.order("buy", 100, 1, client_id=number) for number in numbers))
    await api.synced()

    assert [(await api.get(f"orders/{n}"))["client_id"] for n in ids] == [A_UUID, None, None]
    for order_id, client_id in zip(ids, (A_UUID, OF_THE_FIRST_RELEASE, LONG), strict=True):
        (found,) = await api.items(f"accounts/{ALICE.address}/orders", client_id=client_id)
        assert (found["id"], found["client_id"]) == (order_id, client_id)
