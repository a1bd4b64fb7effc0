from dataclasses import replace
from random import Random

import pytest

from fairbook.engine.excerpt import excerpt
from fairbook.engine.matching import Engine
from fairbook.engine.model import MOVES, ONE, STOPS, Action, Request, Rules, Stp
from fairbook.engine.state import copy_engine
from fairbook.protocol.hints.keyed import keyed_hints
from tests.support.bare_engine import WETH_USDC

LEVELS = 400
ACTIONS = [Action.LIMIT, Action.STOP_LIMIT, Action.MOVE, Action.CANCEL] * 2 + [
    Action.OPPONENT,
    Action.MARKET,
    Action.REDUCE,
    Action.REPLACE,
]


def order(number, action, is_ask, price, amount=ONE, **terms):
    funds = amount if is_ask else amount * price
    return Request(
        number, action, 1, f"trader {number}", 0, is_ask, price, amount, funds, Stp.CANCEL_MAKER, **terms
    )


def deep_engine(market=WETH_USDC):
    engine = Engine()
    engine.add_market(market, Rules())
    for number in range(1, 2 * LEVELS + 1):
        is_ask = number % 2 == 0
        engine.process(order(number, Action.LIMIT, is_ask, (1000 + (number if is_ask else -number)) * ONE))
    return engine


def random_request(random, engine, number):
    """Most of them are about a few levels, deep in the book, so that they meet each other."""
    action, is_ask = random.choice(ACTIONS), random.random() < 0.5
    if random.random() < 0.1:
        return Request(
            number, Action.VOID_ALL, 0, f"trader {random.choice((random.randint(1, 9), number - 1))}", 0
        )
    depth = random.choice((random.randint(-4, 4), random.randint(600, 612), random.randint(600, 612)))
    if action >= Action.CANCEL:
        target = random.choice((max(depth, 1), number - random.randint(1, 10)))
        is_ask = engine.orders[target].level.side.is_ask if target in engine.orders else is_ask
    price = (1000 + (depth if is_ask else -depth)) * ONE
    if action < Action.CANCEL:
        stop_price = (1000 + random.randint(-9, 9)) * ONE if action in STOPS else 0
        return order(
            number, action, is_ask, 2000 * ONE if action is Action.MARKET else price, stop_price=stop_price
        )
    change = random.choice((ONE, -ONE // 4)) if action is Action.REPLACE else 0
    top_up = 1000 * ONE * ONE if action in MOVES and not is_ask else 0
    return Request(
        number, action, 1, "", 0, is_ask, price, ONE // 2, top_up, target=target, size_change=change
    )


def contents(engine):
    book = engine.books[1]
    return [[(o.id, o.amount) for level in side for o in level] for side in (*book.resting, *book.stops)]


@pytest.mark.parametrize("seed", range(5))
def test_requests_get_the_same_outcomes_and_hints_from_an_excerpt_and_leave_the_original_alone(seed):
    random, engine, first = Random(seed), deep_engine(), 2 * LEVELS + 1
    for _ in range(12):
        ahead, requests, expected = copy_engine(engine), [], []
        for number in range(first, first + 30):
            requests.append(random_request(random, ahead, number))
            expected.append(ahead.process(requests[-1]))

        before, part = contents(engine), excerpt(engine, requests, reach=60)
        assert len(part.orders) < len(engine.orders) / 2
        for request, outcomes in zip(requests, expected, strict=True):
            tried = part.process(request)
            assert (tried, keyed_hints(request, tried)) == (outcomes, keyed_hints(request, outcomes))
        assert contents(engine) == before
        engine, first = ahead, first + 30


@pytest.mark.parametrize("seed", range(3))
def test_an_excerpt_clears_a_round_as_the_whole_book_does(seed):
    random, engine = Random(seed), deep_engine(WETH_USDC.with_terms(10, 0, 0))
    requests = []
    for number in range(2 * LEVELS + 1, 2 * LEVELS + 61):
        is_ask, depth = random.random() < 0.5, random.choice((-9, 600)) + random.randint(0, 12)
        price = (1000 + (depth if is_ask else -depth)) * ONE
        requests.append(order(number, random.choice((Action.LIMIT, Action.IOC)), is_ask, price))
    for request in requests[:40]:
        engine.process(request)
    later = [replace(request, time=10) for request in requests[40:]]

    part = excerpt(engine, later, reach=60)
    tried = [part.process(request) for request in later]
    assert len(part.orders) < len(engine.orders) / 2
    for request, outcomes in zip(later, tried, strict=True):
        expected = engine.process(request)
        assert (outcomes, keyed_hints(request, outcomes)) == (expected, keyed_hints(request, expected))
    assert len(tried[0]) > 10
