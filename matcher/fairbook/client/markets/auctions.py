"""A market's round as a trader sees it, and the request that has it cleared."""

from fairbook.client.connection.session import Session
from fairbook.client.types import Round
from fairbook.engine.model import Market, Request
from fairbook.node.transactions import Receipt
from fairbook.protocol.due_round import DueRound, read_due_round
from fairbook.protocol.errors import Refused
from fairbook.units import to_decimal


async def read_round(session: Session, market: Market) -> Round | None:
    if not market.has_auctions:
        return None
    head = await session.head()
    now, view = (
        await session.queue_time(head),
        (await session.exchange.markets(head.number))[market.number - 1],
    )
    due = await read_due_round(session.exchange, view, head.number)
    # One that ended with nothing to trade may never be cleared.
    if not due.amount:
        due = DueRound(market.round_end(now))
    if not due.end_time:
        return None
    return Round(
        market=session.catalog.symbols[market.pair],
        block=head.number,
        end_time=due.end_time,
        price=to_decimal(due.price) or None,
        amount=to_decimal(due.amount),
        has_ended=due.end_time <= now,
    )


async def request_clear(session: Session, market: Market) -> tuple[Request, Receipt]:
    if not market.has_auctions:
        raise Refused(f"{session.catalog.symbols[market.pair]} has no auctions, so no round to clear")
    receipt = await session.transact(session.exchange.keeper.request_clear(market.pair))
    (request,) = (event for _, event in await session.decode(receipt["logs"]) if isinstance(event, Request))
    return request, receipt
