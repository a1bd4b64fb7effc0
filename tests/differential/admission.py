"""What the Sequencer must make of an instruction: the exact request, or the reason to refuse it.

The engine starts from requests, so without this model a fault at enqueue would go unseen.
"""

from collections import deque
from typing import NamedTuple

from fairbook.engine.model import (
    MAX_LOTS,
    MAX_TICKS,
    MOVES,
    ONE,
    ORDERS,
    STOPS,
    WITH_LIMIT,
    Action,
    Request,
    Stp,
)
from fairbook.engine.reports import Status

NOBODY = "0x" + "0" * 40

_BUDGET_LEVELS = 16
_BUDGET_PERCENT = 110
_MAX_LEVELS = 50
_FLOOR_MARKS = 176


class Refusal(Exception):
    """Its argument is the name of the contracts' error."""


class Standing(NamedTuple):
    """An unfinished order, as an amendment finds it."""

    trader: str
    market: int
    is_ask: bool
    price: int
    amount: int
    expiry: int
    traded: bool = False


def _require(condition, error):
    if not condition:
        raise Refusal(error)


class Admission:
    def __init__(self, world):
        self._exchange = world.exchange
        self.markets = {market.number: market for market in world.markets}
        self._by_pair = {market.pair: market for market in world.markets}
        self.now = 0
        self.head_id = self.next_id = 1
        self.waiting = deque()
        self.orders = {}
        self.available = {}
        self.client_ids = {}
        self.views = {}
        self._depth = {}
        self._bid_floors = {}

    async def refresh(self, now, holdings):
        """Reads what admission depends on. The engine cannot give it while a request is half processed."""
        exchange = self._exchange
        self.now = now
        self.head_id = (await exchange.queue_bounds()).start
        while self.waiting and self.waiting[0].id < self.head_id:
            self.waiting.popleft()

        processed = [order_id for order_id in self.orders if order_id < self.head_id]
        for order_id in processed:
            del self.orders[order_id]
        for view in await exchange.orders(processed):
            terms = (
                view.is_ask,
                view.price,
                view.remaining,
                view.expiry,
                view.status is Status.PARTIALLY_FILLED,
            )
            self.orders[view.id] = Standing(view.trader, self._by_pair[view.pair].number, *terms)

        balances = await exchange.balances(holdings)
        self.available = {key: balance.available for key, balance in zip(holdings, balances, strict=True)}
        self.views = {view.market.number: view for view in await exchange.markets()}
        for market in self.markets.values():
            for is_ask in (False, True):
                self._depth[market.number, is_ask] = await exchange.depth(market.pair, is_ask, _BUDGET_LEVELS)

    def admit(self, trader, item):
        request = Request(self.next_id, item.action, 0, trader, self.now)
        if item.action in ORDERS:
            self._order(request, item)
        else:
            self._amendment(request, item)
        return self._push(request)

    def admit_parameter(self, market, action, **fields):
        return self._push(Request(self.next_id, action, market.number, NOBODY, self.now, **fields))

    def _push(self, request):
        self.next_id += 1
        self.waiting.append(request)
        return request

    def _order(self, request, item):
        market, action = self._by_pair[item.pair], item.action
        _require(not self.views[market.number].cancel_only, "CancelOnly")
        _require(action is not Action.TOP_N or 1 <= item.levels <= _MAX_LEVELS, "InvalidLevels")
        _require(not item.expiry or item.expiry > self.now, "InvalidExpiry")
        request.market, request.is_ask, request.levels = market.number, item.is_ask, item.levels
        request.stop_price = item.stop_price
        default = Stp.CANCEL_TAKER if action in (Action.IOC, Action.FOK) else Stp.CANCEL_MAKER
        request.stp = item.stp or default

        if action is Action.MARKET_BUDGET:
            self._size_budget(request, item, market)
        else:
            self._size_quantity(request, item, market)
        client = request.trader, item.client_id
        _require(self.client_ids.get(client) not in self.orders, "ClientIdInUse")

        self._lock(request, market)
        if item.client_id:
            self.client_ids[client] = request.id
        terms = request.is_ask, request.price, request.amount or MAX_LOTS * market.lot, request.expiry
        self.orders[request.id] = Standing(request.trader, market.number, *terms)

    def _size_budget(self, request, item, market):
        _require(item.amount, "ZeroAmount")
        self._check_notional(market, item.amount * ONE)
        atom = market.tick * market.lot
        request.funds = item.amount * ONE // atom * atom
        _require(request.funds, "BelowMinNotional")
        _require(self._affordable(request.trader, market, request.funds), "InsufficientBalance")

    def _size_quantity(self, request, item, market):
        if item.action in STOPS:
            _check_price(market, item.stop_price)
        if item.price or item.action in WITH_LIMIT:
            _check_price(market, item.price)
        _check_amount(market, item.amount)
        expected = item.price or self._expected_price(market, item)
        view = self.views[market.number]
        if valuation := expected or (view.oracle_price or view.last_price) // market.tick * market.tick:
            self._check_notional(market, valuation * item.amount)

        request.price, request.amount, request.expiry = item.price, item.amount, item.expiry
        if item.is_ask:
            request.funds = item.amount
            enough = self.available[request.trader, market.base] >= market.base_units(item.amount)
            _require(enough, "InsufficientBalance")
            return
        most = item.price // market.tick or self._default_funding(market, item.amount, expected)
        ticks = self._affordable(request.trader, market, item.amount * market.tick)
        _require(ticks >= max(1, expected // market.tick), "InsufficientBalance")
        request.price = min(ticks, most) * market.tick
        request.funds = request.price * item.amount

    def _default_funding(self, market, amount, expected):
        """The most ticks to fund a buy for. With no price to go by, what the maximum notional allows."""
        if expected:
            return -(-expected * _BUDGET_PERCENT // (100 * market.tick))
        maximum = self.views[market.number].max_notional
        _require(not 0 < maximum < amount * market.tick // ONE, "AboveMaxNotional")
        return max(1, maximum * ONE // (amount * market.tick)) if maximum else MAX_TICKS

    def _expected_price(self, market, item):
        """The average over the levels that it may take, the last of them bottomless, rounded up to a tick."""
        if item.is_ask and item.stop_price:
            return item.stop_price
        reach = 1 if item.is_ask or item.action is Action.OPPONENT else item.levels or _BUDGET_LEVELS
        levels = self._depth[market.number, not item.is_ask][:reach]
        missing, cost = item.amount, 0
        for level in levels:
            taken = missing if level is levels[-1] else min(missing, level.amount)
            missing, cost = missing - taken, cost + taken * level.price
        return max(-(-cost // (item.amount * market.tick)) * market.tick, item.stop_price)

    def _amendment(self, request, item):
        trader, target = request.trader, item.order_id
        if item.client_id:
            target = self.client_ids.get((trader, item.client_id))
            _require(target, "UnknownClientId")
        _require(0 < target < self.next_id, "UnknownOrder")
        order = self.orders.get(target)
        if order and order.trader != trader:
            _require(item.action is Action.CANCEL and 0 < order.expiry <= self.now, "NotOrderOwner")
        _require(item.action is not Action.REDUCE or item.amount, "ZeroAmount")
        _require(item.action not in MOVES or item.price, "ZeroPrice")

        request.target, request.trader = target, order.trader if order else NOBODY
        if not order:
            return
        request.market, request.is_ask = order.market, order.is_ask
        market = self.markets[order.market]
        if item.action in MOVES:
            self._move(request, item.price, order, market)
        elif item.action is Action.REDUCE:
            request.amount = min(item.amount, order.amount)
            if request.amount < order.amount:
                _check_amount(market, item.amount)
                self._check_no_new_dust(market, order, (order.amount - item.amount) * order.price)

    def _move(self, request, price, order, market):
        view = self.views[market.number]
        _require(not view.cancel_only, "CancelOnly")
        _check_price(market, price)
        _require(not 0 < view.max_notional < price * order.amount // ONE, "AboveMaxNotional")
        self._check_no_new_dust(market, order, price * order.amount)
        request.price, request.amount = price, order.amount
        if order.is_ask:
            return

        # If a waiting move may have lowered this bid, the lock reaches down to the lowest of such moves.
        key, mark = (order.trader, market.number), request.target % _FLOOR_MARKS
        floor, last_id, marks = self._bid_floors.get(key, (0, 0, set()))
        if last_id < self.head_id:
            floor, marks = MAX_TICKS * market.tick, set()
        lowest = min(floor, order.price) if mark in marks else order.price
        if price > lowest:
            rise = self._affordable(order.trader, market, order.amount * market.tick) * market.tick
            _require(rise >= price - order.price, "InsufficientBalance")
            request.funds = min(rise, price - lowest) * order.amount
            self._lock(request, market)
        if price < order.price:
            self._bid_floors[key] = min(floor, price), request.id, marks | {mark}

    def _check_notional(self, market, cost):
        view = self.views[market.number]
        _require(cost // ONE >= view.min_notional, "BelowMinNotional")
        _require(not 0 < view.max_notional < cost // ONE, "AboveMaxNotional")

    def _check_no_new_dust(self, market, order, cost):
        minimum = self.views[market.number].min_notional
        becomes_dust = cost // ONE < minimum <= order.price * order.amount // ONE
        _require(order.traded or not becomes_dust, "BelowMinNotional")

    def _affordable(self, trader, market, cost):
        """How many times the free quote balance covers `cost`."""
        return self.available[trader, market.quote] // market.quote_units(cost)

    def _lock(self, request, market):
        if request.is_ask:
            self.available[request.trader, market.base] -= market.base_units(request.funds)
        else:
            self.available[request.trader, market.quote] -= market.quote_units(request.funds)


def _check_price(market, price):
    _require(price, "ZeroPrice")
    _require(price // market.tick <= MAX_TICKS, "PriceTooLarge")
    _require(price % market.tick == 0, "PriceOffTick")


def _check_amount(market, amount):
    _require(amount, "ZeroAmount")
    _require(amount // market.lot <= MAX_LOTS, "AmountTooLarge")
    _require(amount % market.lot == 0, "AmountOffLot")
