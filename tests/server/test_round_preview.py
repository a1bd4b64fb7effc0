"""A round's trial clearing says what the contracts then do."""

from collections import Counter
from random import Random

import pytest

from fairbook.engine.events import Trade
from fairbook.units import to_text
from tests.support.auctions import WHOLE, auction_venue, clear, end_round, now
from tests.support.venue import ALICE, BOB, CAROL, SYMBOL

M = "WETH/USDC-A"


@pytest.fixture
def round_terms():
    return WHOLE


async def test_a_preview_gives_the_fills_of_the_clearing(venue, api):
    rounds, random, own = await auction_venue(venue), Random(15), set()

    def any_order():
        return random.choice(["buy", "sell"]), random.randint(48, 52), random.randint(1, 6)

    partial = 0
    for _ in range(6):
        end = rounds.market.round_end(await now(rounds))
        for key in (BOB, ALICE, BOB):
            orders = [rounds.order(*any_order(), expiry=random.choice([0, 0, end])) for _ in range(3)]
            ids = await rounds.enqueue(key, *orders)
            own.update(ids if key is ALICE else ())
        await rounds.drain()
        await api.synced()
        side, price, amount = order = any_order()
        query = {"market": M, "account": ALICE.address}
        preview = await api.get("round/preview", **query, side=side, price=price, amount=amount)

        (last,) = await rounds.enqueue(CAROL, rounds.order(*order))
        trades = [event for event in await clear(rounds) if isinstance(event, Trade)]
        fills = Counter()
        for trade in trades:
            fills.update({trade.maker_id: trade.amount, trade.taker_id: trade.amount})
        assert preview["price"] == (to_text(trades[0].price) if trades else None)
        assert preview["amount"] == to_text(sum(trade.amount for trade in trades))
        assert preview["filled"] == to_text(fills[last])
        assert preview["fills"] == [
            {"order_id": each, "amount": to_text(fills[each])} for each in sorted(own) if fills[each]
        ]
        partial += preview["filled"] != str(amount)
    assert 0 < partial < 6


async def test_only_a_whole_order_joins_and_only_an_open_round(venue, api):
    rounds = await auction_venue(venue)
    bid, _ = await rounds.enqueue(ALICE, rounds.order("buy", 50, 2), rounds.order("sell", 50, 1))
    await rounds.drain()
    await end_round(rounds)
    await api.synced()
    order = {"side": "sell", "price": "50", "amount": "1"}
    late = await api.get("round/preview", market=M, account=ALICE.address, **order)
    assert (late["amount"], late["filled"], late["fills"][0]) == ("1", None, {"order_id": bid, "amount": "1"})
    plain = await api.get("round/preview", market=SYMBOL, **order)
    assert (plain["price"], plain["filled"], plain["fills"]) == (None, None, [])

    for wrong in ({"side": "buy"}, order | {"price": "50.001"}, order | {"amount": "0"}):
        status, answer = await api.ask("round/preview", market=M, **wrong)
        assert (status, answer["error"]["code"]) == (400, "InvalidParameter")
