"""A market's present round, which follows from the history and the clock."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import Connection, select

from fairbook.client.connection.session import next_block_time
from fairbook.engine.model import Market
from fairbook.server.api import models
from fairbook.server.api.views import optional
from fairbook.server.history import queries, schema
from fairbook.server.history.clearings import trial_clearing
from fairbook.server.history.schema import Row
from fairbook.units import to_text

_SUMMARY = select(*schema.clearings.c["market", "end_time", "has_begun", "price", "amount"])


class Rounds(NamedTuple):
    """Some markets' rounds at one moment. `clearings` lacks the markets that have nothing to clear."""

    block: int
    now: int
    clearings: dict[int, Row]

    @classmethod
    def read(cls, connection: Connection, markets: Iterable[int]) -> "Rounds":
        at = queries.position(connection)
        found = queries.rows(connection, _SUMMARY.where(schema.clearings.c.market.in_(markets)))
        return cls(at.block, next_block_time(at.tip) if at.tip else 0, {row["market"]: row for row in found})

    def of(self, market: Market, symbol: str) -> models.Round:
        """Returns the market's present round.

        Nobody clears a round that has nothing to clear, so it simply gives way to the next.
        """
        open_until = market.round_end(self.now) or None
        clearing = self.clearings.get(market.number)
        status: models.RoundStatus
        if clearing is None:
            clearing = {"end_time": open_until, "price": 0, "amount": 0}
            status = "open" if open_until else "continuous"
        elif clearing["has_begun"]:
            status = "clearing"
        else:
            status = "open" if self.now < clearing["end_time"] else "ended"
        return models.Round(
            market=symbol,
            block=self.block,
            status=status,
            end_time=clearing["end_time"],
            price=optional(clearing["price"]),
            amount=to_text(clearing["amount"]),
            open_until=open_until,
        )


def preview(
    connection: Connection, market: Market, symbol: str, account: str | None, order: Row | None
) -> models.RoundPreview:
    """Returns how the round would clear with `order` in it, and what the account's orders would fill.

    `order` has `is_ask`, `price` and `amount`. A round that is not open takes no more.
    """
    present = Rounds.read(connection, [market.number]).of(market, symbol)
    shown = models.RoundPreview(**present.model_dump(), filled=None, fills=[])
    if present.end_time is None:
        return shown
    # No real order has the id 0.
    newcomer = order | {"id": 0, "expiry": 0} if order and present.status == "open" else None
    clearing, fills = trial_clearing(connection, market.number, present.end_time, newcomer)
    if newcomer:
        shown.price, shown.amount = optional(clearing.price), to_text(clearing.amount)
        shown.filled = to_text(fills.get(0, 0))
    if account:
        own = select(schema.orders.c.id).filter_by(trader=account, market=market.number, is_open=True)
        ids = sorted(fills.keys() & connection.scalars(own))
        shown.fills = [models.RoundFill(order_id=each, amount=to_text(fills[each])) for each in ids]
    return shown
