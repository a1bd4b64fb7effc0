"""The whole exchange at one point of its queue: books, waiting requests and money."""

from collections import Counter, deque
from collections.abc import Iterable
from typing import NamedTuple

from fairbook.engine.book import Order, Stop
from fairbook.engine.events import MarketConfigured, Outcome, Trade
from fairbook.engine.fees import settle
from fairbook.engine.matching import Engine
from fairbook.engine.model import Request, Rules

Holding = tuple[str, str]
"""A trader and a token."""


class Balance(NamedTuple):
    available: int
    locked: int


class ExchangeState:
    """The books, the queue and every balance.

    `totals` follow transfers and trades alone, and what is locked follows from the orders and the queue.

    So no refund rule of the contracts is repeated here, and a lock that they stranded would show. `fees` is
    all that the vault keeps for the owner and the matchers together.
    """

    def __init__(self, engine: Engine | None = None) -> None:
        self.engine = engine or Engine()
        self.head_id = 1
        self.queue: deque[Request] = deque()
        self.totals: Counter[Holding] = Counter()
        self.fees: Counter[str] = Counter()

    def process_until(self, head_id: int) -> list[Outcome]:
        """Processes the waiting requests that come before `head_id`."""
        outcomes: list[Outcome] = []
        while self.head_id < head_id:
            request = self.queue.popleft()
            self.head_id += 1
            # A request may clear a round, and then change the rules or trade by new ones.
            rules = self.engine.books[request.market].rules if request.market else Rules()
            for outcome in self.engine.process(request):
                outcomes.append(outcome)
                if isinstance(outcome, Trade):
                    self._pay(outcome, rules)
                elif isinstance(outcome, MarketConfigured):
                    rules = outcome.rules
        return outcomes

    def balances(self) -> dict[Holding, Balance]:
        locked: Counter[Holding] = Counter()
        for trader, market_number, is_ask, funds in self._locks():
            market = self.engine.books[market_number].market
            if is_ask:
                locked[trader, market.base] += market.base_units(funds)
            else:
                locked[trader, market.quote] += market.quote_units(funds)
        return {key: Balance(total - locked[key], locked[key]) for key, total in self.totals.items()}

    def copy(self) -> "ExchangeState":
        clone = ExchangeState(copy_engine(self.engine))
        clone.head_id = self.head_id
        clone.queue = self.queue.copy()
        clone.totals = self.totals.copy()
        clone.fees = self.fees.copy()
        return clone

    def dismantle(self) -> None:
        """Frees a copy's memory now. Otherwise its books wait for a rare full garbage collection."""
        for book in self.engine.books.values():
            for side in book.resting + book.stops:
                side.dismantle()
        self.engine.orders.clear()

    def _locks(self) -> Iterable[tuple[str, int, bool, int]]:
        for order in self.engine.orders.values():
            side = order.level.side
            yield order.trader, side.book.market.number, side.is_ask, order.funds
        for request in self.queue:
            if request.funds:
                yield request.trader, request.market, request.is_ask, request.funds

    def _pay(self, trade: Trade, rules: Rules) -> None:
        settlement = settle(self.engine.books[trade.market].market, rules, trade)
        self.totals[trade.taker, settlement.bought_token] += settlement.bought - settlement.taker_fee
        self.totals[trade.maker, settlement.bought_token] += settlement.rebate - settlement.bought
        self.totals[trade.taker, settlement.paid_token] -= settlement.paid
        self.totals[trade.maker, settlement.paid_token] += settlement.paid - settlement.maker_fee
        self.fees[settlement.bought_token] += settlement.taker_fee - settlement.rebate
        self.fees[settlement.paid_token] += settlement.maker_fee


def copy_engine(engine: Engine) -> Engine:
    clone = Engine()
    for number, book in engine.books.items():
        clone.books[number] = cloned_book = book.without_orders()
        for side, cloned_side in zip(
            book.resting + book.stops, cloned_book.resting + cloned_book.stops, strict=True
        ):
            for level in side:
                for order in level:
                    clone.orders[order.id] = cloned_order = _copy_order(order)
                    cloned_side.link(cloned_order, level.price)
    return clone


def _copy_order(order: Order) -> Order:
    terms = (order.id, order.trader, order.amount, order.expiry, order.stp)
    return (
        Stop(*terms, order.becomes, order.limit, order.worst_price)
        if isinstance(order, Stop)
        else Order(*terms)
    )
