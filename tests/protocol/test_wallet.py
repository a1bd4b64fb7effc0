from tests.support.venue import ALICE


async def test_a_send_that_reaches_the_node_twice_places_one_order(venue, monkeypatch):
    rpc = venue.chain.rpc
    call = rpc.call_once

    async def repeating_sends(method, *params):
        if method == "eth_sendRawTransaction":
            await call(method, *params)
        return await call(method, *params)

    monkeypatch.setattr(rpc, "call_once", repeating_sends)

    assert await venue.enqueue(ALICE, venue.order("buy", 100, 1)) == [1]
    assert await venue.exchange.queue_bounds() == range(1, 2)
