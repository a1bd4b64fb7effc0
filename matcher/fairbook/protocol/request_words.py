"""Unpacks the one-word requests of the queue. `contracts/types/Request.sol` draws the layout."""

from collections.abc import Mapping

from fairbook.engine.model import MAX_LOTS, MAX_TICKS, Action, Market, Request, Rules, Stp

_ACTIONS = tuple(Action)
_STP_MODES = tuple(Stp)
_PAYLOAD = (1 << 80) - 1
_ID = (1 << 40) - 1
# Set in a word that holds something which version 1 contracts lack: a worst price, or a price's expiry.
# It also marks a request in an auction's round, which the request's time tells as well.
_EXTENDED = 1 << 7


def request_time(word: int) -> int:
    """Returns the time of the block that queued the request."""
    return word >> 224


def unpack_request(request_id: int, trader: str, word: int, markets: Mapping[int, Market]) -> Request:
    """Returns the request that a word of the queue holds.

    A stop's worst price is not in its word, and is left at 0.
    """
    action, is_ask, number = _ACTIONS[word & 15], word & 16 != 0, word >> 8 & 0xFFFF
    payload = word >> 144 & _PAYLOAD
    request = Request(request_id, action, number, trader, word >> 224, is_ask)
    if not number:
        request.target = payload & _ID
        return request

    market = markets[number]
    request.price = (word >> 56 & MAX_TICKS) * market.tick
    request.amount = (word >> 96 & MAX_LOTS) * market.lot
    request.stp = _STP_MODES[word >> 5 & 3]
    if action is Action.MARKET_BUDGET:
        request.funds = payload * market.tick * market.lot
        if word & _EXTENDED:
            request.worst_price, request.price = request.price, 0
    elif action <= Action.STOP_LIMIT:
        request.funds = request.amount if is_ask else request.amount * request.price
        request.expiry = payload & 0xFFFFFFFF
        request.stop_price = (payload >> 32 & MAX_TICKS) * market.tick
        request.levels = payload >> 72
        if word & _EXTENDED and action is not Action.STOP_MARKET:
            request.worst_price, request.stop_price = request.stop_price, 0
    elif action <= Action.MOVE_POST_ONLY:
        request.target = payload & _ID
        request.funds = (payload >> 40) * market.tick * request.amount
    elif action is Action.PRICE_UPDATE:
        request.price = payload
        if word & _EXTENDED:
            request.expiry, request.amount = word >> 96 & MAX_LOTS, 0
    else:
        maker_fee = (payload & 0xFF) - (payload >> 8 & 0xFF)
        request.rules = Rules(maker_fee, payload >> 16 & 0xFF, payload >> 24 & 0xFFFF, payload >> 40)
    return request
