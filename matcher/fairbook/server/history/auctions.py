"""Keeps what a clearing depends on, for markets that have auctions. It ignores any other market."""

from fairbook.engine.model import Action, Market
from fairbook.server.history import schema
from fairbook.server.history.changes import Changes
from fairbook.server.history.schema import Row


class Auctions:
    def __init__(self, changes: Changes) -> None:
        self._changes = changes

    def add_market(self, market: Market) -> None:
        if market.has_auctions:
            blank = dict.fromkeys(("oracle_price", "oracle_expiry", "last_priority"), 0)
            self._changes.add(schema.auctions, blank | {"market": market.number, "due_at": market.opens_at})

    def enter_round(self, market: Market, queue_time: int) -> None:
        """Marks the round of `queue_time` as due to be cleared, since a new or moved order is joining it."""
        self._update(market.number, due_at=market.round_end(queue_time))

    def close_round(self, market: int) -> None:
        self._update(market, due_at=0)

    def set_oracle_price(self, market: int, price: int, expiry: int) -> None:
        self._update(market, oracle_price=price, oracle_expiry=expiry)

    def follow_order(self, before: Row, after: Row) -> None:
        """Keeps `auction_orders` in step with a change to a row of `orders`."""
        auction = self._changes.get(schema.auctions, after["market"])
        if auction is None or not (before["in_book"] or after["in_book"]):
            return
        if not after["in_book"]:
            self._changes.remove(schema.auction_orders, after["id"])
        elif placed := self._changes.get(schema.auction_orders, after["id"]):
            self._changes.put(schema.auction_orders, placed | {"amount": after["remaining"]})
        else:
            priority = auction["last_priority"] + 1
            self._update(after["market"], last_priority=priority)
            row = {name: after[name] for name in ("id", "market", "is_ask", "price", "expiry")}
            row |= {"amount": after["remaining"], "is_ioc": after["action"] == Action.IOC}
            self._changes.put(schema.auction_orders, row | {"priority": priority})

    def _update(self, market: int, **values: int) -> None:
        if auction := self._changes.get(schema.auctions, market):
            self._changes.put(schema.auctions, auction | values)
