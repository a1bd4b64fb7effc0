"""The checks on an order's logs refuse no true history, even in the middle of a paused request."""

import random
from contextlib import suppress

import pytest

from fairbook import Cancel, Move, NewOrder, Reduce
from fairbook.client.tracking import request_search
from fairbook.engine.events import Outcome
from fairbook.engine.model import ORDERS, Request, Rules
from fairbook.engine.reports import Progress, orders_of
from fairbook.protocol.errors import Refused
from fairbook.protocol.exchange import NO_ADDRESS
from fairbook.units import to_decimal
from tests.support.venue import SYMBOL as M


def any_request(chance, ids):
    side, amount, price = chance.choice(["buy", "sell"]), chance.choice([1, 1, 2, 6]), chance.randint(98, 102)
    stp = chance.choice([None, "cancel_maker", "cancel_taker"])
    target = chance.choice(ids or [0])
    return chance.choice(
        [
            *[NewOrder(M, side, amount, price, stp=stp)] * 5,
            NewOrder(M, side, amount, price, type=chance.choice(["ioc", "fok", "post_only"])),
            NewOrder(M, side, amount, price, stop_price=chance.randint(98, 102)),
            NewOrder(M, side, amount, stop_price=price),
            NewOrder(M, side, amount),
            NewOrder(M, "buy", 250, type="market_budget"),
            *[Move(target, price=price)] * 2,
            Reduce(target, by="0.5"),
            Cancel(target),
        ]
    )


@pytest.mark.parametrize("seed", [2])
async def test_every_report_is_that_of_the_whole_log(venue, alice, bob, monkeypatch, seed):
    monkeypatch.setattr(request_search, "RETRY_SECONDS", 0)
    chance, exchange = random.Random(seed), venue.exchange
    own, orders = {alice: [], bob: []}, {}
    for _ in range(50):
        client = chance.choice([alice, bob])
        with suppress(Refused):
            request = any_request(chance, own[client])
            (handle,) = await client.submit([request])
            own[client] += [handle.id] * isinstance(request, NewOrder)
            decoded = (await exchange.decoder()).decode(handle._receipt["logs"])
            orders |= {r.id: Progress.of(r) for r in decoded if isinstance(r, Request) and r.action in ORDERS}
        while waiting := await exchange.queue_bounds():
            call = exchange.order_book("processBounded", waiting.start, 1, 60, [], NO_ADDRESS)
            touched = set()
            for event in await venue.send(venue.chain.owner.key, call):
                for order_id in orders_of(event) if isinstance(event, Outcome) else ():
                    orders[order_id].apply(event, venue.market, Rules())
                    touched.add(order_id)
            for order_id in touched:
                report, truth = await alice.order(order_id), orders[order_id]
                amounts = to_decimal(truth.filled), to_decimal(truth.remaining)
                assert (report.status, report.filled, report.remaining) == (truth.status, *amounts)
    assert sum(bool(order.filled) for order in orders.values()) > 3
