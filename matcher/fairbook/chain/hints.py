"""The keyed hints that bounded calls take. `contracts/interfaces/IOrderBook.sol` gives the format."""

_FIRED_STOP = 1 << 40
_NEW_REQUEST = 2 << 40


def request_hint(request_id: int, price: int) -> int:
    """For the order that a waiting request places or moves."""
    return request_id << 128 | price


def stop_hint(order_id: int, price: int) -> int:
    """For a waiting stop-limit order that fires and rests."""
    return (_FIRED_STOP | order_id) << 128 | price


def new_request_hint(index: int, price: int) -> int:
    """For a request that the same call queues, by its place among them from 0."""
    return (_NEW_REQUEST | index) << 128 | price
