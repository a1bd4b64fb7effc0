"""Takes everything out of the exchange, with no matcher's help."""

from decimal import Decimal

from fairbook.client.connection.session import Session
from fairbook.client.funds.transfers import Funds
from fairbook.client.markets.books import read_own_orders
from fairbook.client.orders.processing import process_until
from fairbook.client.types import Exit
from fairbook.engine.model import Action
from fairbook.protocol.errors import NotAuthorized, Refused
from fairbook.protocol.instructions import Instruction

REQUESTS_PER_TRANSACTION = 100


async def exit_exchange(session: Session, funds: Funds) -> Exit:
    if session.is_delegate:
        raise NotAuthorized(f"a trading key cannot withdraw for {session.trader}")
    cancelled: list[int] = []
    # A stop or a move in the middle of a sweep is in no list, so the second round finds what it left.
    for _ in range(2):
        block = await session.block()
        ids = [order.id for order in await read_own_orders(session, block)]
        for start in range(0, len(ids), REQUESTS_PER_TRANSACTION):
            chunk = ids[start : start + REQUESTS_PER_TRANSACTION]
            await session.transact(
                session.exchange.enqueue(*(Instruction(Action.CANCEL, order_id=n) for n in chunk))
            )
        cancelled += ids
        holdings, block = [(session.trader, token) for token in session.catalog.tokens], await session.block()
        if any(balance.locked for balance in await session.exchange.balances(holdings, block)):
            await process_until(session, (await session.exchange.queue_bounds(block)).stop)

    withdrawn: dict[str, Decimal] = {}
    failed: dict[str, str] = {}
    for token in session.catalog.tokens.values():
        try:
            if amount := await funds.withdraw(token, None):
                withdrawn[session.catalog.label(token)] = amount
        except Refused as refusal:
            failed[session.catalog.label(token)] = str(refusal)
    return Exit(tuple(cancelled), withdrawn, failed)
