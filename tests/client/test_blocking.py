import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest

from fairbook import AsyncClient, Client, FairbookError, InvalidOrder, Result
from tests.support.venue import ALICE, BOB
from tests.support.venue import SYMBOL as M


def test_both_clients_have_the_same_methods():
    def public(kind):
        return {name for name in vars(kind) if not name.startswith("_")}

    assert public(AsyncClient) - public(Client) == {"connect"}
    assert public(Client) <= public(AsyncClient)


async def test_threads_share_a_blocking_client(deployment_file, matcher):
    def trade():
        with Client(deployment_file, ALICE.key.hex()) as alice, Client(deployment_file, BOB) as bob:
            trades = bob.trades(M)
            with ThreadPoolExecutor(4) as pool:
                quotes = list(pool.map(lambda price: alice.sell(M, 1, price), range(100, 104)))
            assert [quote.result() for quote in quotes] == [Result.OK] * 4
            assert bob.buy(M, 2).report().average_price * 2 == 201
            assert [next(trades).price, next(trades).price] == [100, 101]
            with pytest.raises(InvalidOrder):
                bob.buy(M, 0)
        with pytest.raises(FairbookError, match="closed"):
            bob.depth(M)

    await asyncio.to_thread(trade)
