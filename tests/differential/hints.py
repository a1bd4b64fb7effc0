"""Bounds and keyed hints as callers good, careless and hostile would give them."""

from fairbook.protocol import steps
from fairbook.protocol.hints.keyed import request_hint

_PRICE = (1 << 128) - 1


def any_bound(random):
    return random.choice((1, 19, 20, 60, 200, 700, 3000, steps.PER_CALL, 2**256 - 1))


def any_hints(random, right):
    """The right ones, or some of them, or in any order, or with other prices, or among useless ones."""
    kind = random.choice(("right", "right", "none", "some", "shuffled", "wrong", "padded"))
    if kind == "none":
        return []
    if kind == "some":
        return [hint for hint in right if random.randrange(2)]
    if kind == "shuffled":
        return random.sample(right, len(right))
    if kind == "wrong":
        prices = [0, 1, _PRICE, *(hint & _PRICE for hint in right)]
        return [hint & ~_PRICE | random.choice(prices) for hint in right]
    if kind == "padded":
        return [request_hint(0, 1), 2**256 - 1] * 40 + right + right
    return right
