"""Follows one order through its events, and describes each of its fills."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from fairbook.client.connection.session import Session
from fairbook.client.tracking.log_search import IncompleteLogs, LogSearch
from fairbook.client.tracking.openings import Openings
from fairbook.client.tracking.placements import read_placements
from fairbook.client.tracking.request_history import log_position
from fairbook.client.types import Fill, side_of
from fairbook.engine.events import OrderRested, Outcome, Trade
from fairbook.engine.model import WITH_LIMIT, Market, Request, Rules
from fairbook.engine.reports import Progress
from fairbook.node.blocks import Log
from fairbook.protocol.topics import Topic
from fairbook.units import to_decimal


@dataclass(slots=True)
class FollowedOrder:
    """An order so far. `limit` is its limit price now; it and `client_id` are 0 for none."""

    progress: Progress
    market: Market
    is_ask: bool
    limit: int
    client_id: int | None = 0
    has_rested: bool = False

    @classmethod
    def of(cls, session: Session, request: Request, client_id: int = 0) -> Self:
        market, limit = (
            session.decoder().markets[request.market],
            request.price * (request.action in WITH_LIMIT),
        )
        return cls(Progress.of(request), market, request.is_ask, limit, client_id)

    @property
    def decimals(self) -> tuple[int, int]:
        """The decimals of the token that it receives, and of the one that it gives."""
        pair = self.market.base_token_decimals, self.market.quote_decimals
        return (pair[1], pair[0]) if self.is_ask else pair

    async def find_move(self, session: Session, outcome: Outcome, log: Log, openings: Openings) -> None:
        """Looks up the order's new limit, if this is a trade that it took after a move.

        No log that names the order has that price. The move is the last amendment that was processed.
        """
        takes = isinstance(outcome, Trade) and outcome.taker_id == self.progress.id
        if not (takes and self.has_rested) or openings.in_auction(self.market):
            return
        search, topics = LogSearch(session.exchange), [Topic.REQUEST_PROCESSED.hex]
        position = block, _ = log_position(log)
        logs = [each for each in await search.read(topics, block, block) if log_position(each) < position]
        logs = logs or await search.read_last(topics, session.exchange.deployment.start_block, block - 1)
        move_id = int(logs[-1]["topics"][1], 16) if logs else 0
        move = (await read_placements(session, [move_id], block))[move_id].request if move_id else None
        if move is None or move.target != self.progress.id:
            raise IncompleteLogs(f"the node has no log of the move of order {self.progress.id}")
        self.limit, self.has_rested = move.price, False

    def apply(
        self, session: Session, outcome: Outcome, log: Log, rules: Rules, openings: Openings, time: int
    ) -> Fill | None:
        """Applies an outcome, and returns the fill if it is a trade. `time` is then that of its block."""
        progress, (block, index) = self.progress, log_position(log)
        fee, rebate = progress.fee, progress.rebate
        progress.apply(outcome, self.market, rules)
        if isinstance(outcome, OrderRested):
            self.limit, self.has_rested = outcome.price, True
        if not isinstance(outcome, Trade):
            return None
        is_maker = outcome.maker_id == progress.id and not openings.in_auction(self.market)
        self.limit = outcome.price if is_maker else self.limit
        received, given = self.decimals
        fill_id = f"{block}-{index}-{progress.id}"
        return Fill(
            order_id=progress.id,
            price=to_decimal(outcome.price),
            amount=to_decimal(outcome.amount),
            is_maker=is_maker,
            fee=to_decimal(progress.fee - fee, received),
            rebate=to_decimal(progress.rebate - rebate, given),
            block=block,
            transaction=log["transactionHash"],
            id=fill_id,
            time=time,
            market=session.catalog.symbols[self.market.pair],
            side=side_of(self.is_ask),
            client_id=session.client_ids.name(self.client_id or 0),
            limit_price=to_decimal(self.limit) or None,
        )


async def block_times(session: Session, logs: Iterable[Log]) -> dict[int, int]:
    """Returns the time of each log's block, by number. The log or the socket mostly has it already."""
    times: dict[int, int] = {}
    for log in logs:
        time = int(log.get("blockTimestamp") or "0", 16) or session.listener.block_time(log["blockHash"])
        block, _ = log_position(log)
        times[block] = times.get(block) or time
    unknown = [block for block, time in times.items() if not time]
    return times | {header.number: header.timestamp for header in await session.rpc.headers(unknown)}
