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
_STOP_SLIPPAGE_PERCENT = 10


class Refusal(Exception):
    """Its argument is the name of the contracts' error."""


class Standing(NamedTuple):
    """An unfinished order, as an amendment finds it."""

    trader: str
    market: int
    action: Action
    is_ask: bool
    price: int
    amount: int
    expiry: int
    traded: bool = False


def _require(condition, error):
    if not condition:
        raise Refusal(error)


class Admission:
    """`seen` counts the rarer rules as they come into play."""

    def __init__(self, world, seen):
        self._seen = seen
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
        self._moving_bids = {}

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
                view.action,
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
            may_cross = market.has_auctions and (await exchange.auction(market.pair)).in_auction
            for is_ask in (False, True):
                depth = [] if may_cross else await exchange.depth(market.pair, is_ask, _BUDGET_LEVELS)
                self._depth[market.number, is_ask] = depth

    def admit(self, trader, item):
        request = Request(self.next_id, item.action, 0, trader, self.now)
        if item.action in ORDERS:
            self._order(request, item)
        else:
            self._amendment(request, item)
        return self._push(request)

    def admit_parameter(self, market, action, **fields):
        return self._push(Request(self.next_id, action, market.number, NOBODY, self.now, **fields))

    def is_in_round(self, market):
        return bool(market.auction_seconds) or self.now < market.opens_at

    def _push(self, request):
        self.next_id += 1
        self.waiting.append(request)
        return request

    def _order(self, request, item):
        market, action = self._by_pair[item.pair], item.action
        _require(not self.views[market.number].cancel_only, "CancelOnly")
        _require(not item.worst_price or action not in WITH_LIMIT, "UnexpectedField")
        _require(action is not Action.TOP_N or 1 <= item.levels <= _MAX_LEVELS, "InvalidLevels")
        _require(not item.expiry or item.expiry > self.now, "InvalidExpiry")
        _require(action in (Action.LIMIT, Action.IOC) or not self.is_in_round(market), "MarketInAuction")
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
        self.orders[request.id] = Standing(request.trader, market.number, action, *terms)

    def _size_budget(self, request, item, market):
        _require(item.amount, "ZeroAmount")
        request.worst_price = _worst_price(market, item)
        self._check_minimum(market, item.amount * ONE)
        self._check_maximum(market, item.amount * ONE)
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
        request.worst_price = _worst_price(market, item)
        request.price, request.amount, request.expiry = item.price, item.amount, item.expiry

        view = self.views[market.number]
        mark = (view.oracle_price or view.last_price) // market.tick * market.tick
        expected = item.price or self._expected_price(market, item, MAX_TICKS * market.tick)
        if valuation := expected or mark:
            self._check_minimum(market, valuation * item.amount)
        if item.is_ask:
            self._check_sell_maximum(market, valuation, item.amount)
            request.funds = item.amount
            enough = self.available[request.trader, market.base] >= market.base_units(item.amount)
            _require(enough, "InsufficientBalance")
            return

        worst = request.worst_price or MAX_TICKS * market.tick
        within = min(item.price, worst) or self._expected_price(market, item, worst)
        self._check_maximum(market, (within if expected else mark) * item.amount)
        least = max(1, within // market.tick)
        most = least if item.price else self._default_funding(market, item.amount, within, worst)
        ticks = self._affordable(request.trader, market, item.amount * market.tick)
        _require(ticks >= least, "InsufficientBalance")
        request.price = min(ticks, most) * market.tick
        request.funds = request.price * item.amount
        self._seen["rule", "asks beyond the worst price are left out"] += within < expected and not item.price

    def _default_funding(self, market, amount, expected, worst):
        """The most ticks to fund a buy for.

        At any price, that is a margin over what the book suggests. With a worst price, or nothing to go by,
        it is also all that the maximum notional allows.
        """
        most = -(-expected * _BUDGET_PERCENT // (100 * market.tick))
        if worst < MAX_TICKS * market.tick or not expected:
            self._check_maximum(market, amount * market.tick)
            maximum = self.views[market.number].max_notional
            most = max(most, 1, maximum * ONE // (amount * market.tick) if maximum else MAX_TICKS)
        return min(most, worst // market.tick)

    def _expected_price(self, market, item, highest):
        """The average over the levels that it may take, the last of them bottomless, rounded up to a tick."""
        if item.is_ask and item.stop_price:
            return item.stop_price
        reach = 1 if item.is_ask or item.action is Action.OPPONENT else item.levels or _BUDGET_LEVELS
        levels = [
            level for level in self._depth[market.number, not item.is_ask][:reach] if level.price <= highest
        ]
        missing, cost = item.amount, 0
        for level in levels:
            taken = missing if level is levels[-1] else min(missing, level.amount)
            missing, cost = missing - taken, cost + taken * level.price
        return max(-(-cost // (item.amount * market.tick)) * market.tick, min(item.stop_price, highest))

    def _amendment(self, request, item):
        trader, target = request.trader, item.order_id
        _require(not item.worst_price, "UnexpectedField")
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
        if order.is_ask:
            self._check_sell_maximum(market, price, order.amount)
        else:
            self._check_maximum(market, price * order.amount)
        self._check_no_new_dust(market, order, price * order.amount)
        request.price, request.amount = price, order.amount
        if not order.is_ask:
            self._fund_bid(request, order, market)

    def _fund_bid(self, request, order, market):
        """It locks the rise from any price that the moves still waiting may leave the bid at."""
        price = request.price
        lowest, highest, last_move = self._moving_bids.get(request.target, (0, 0, 0))
        if last_move < self.head_id:
            is_unpriced = order.action is Action.OPPONENT and request.target >= self.head_id
            lowest, highest = market.tick if is_unpriced else order.price, order.price
        affordable = self._affordable(order.trader, market, order.amount * market.tick) * market.tick
        _require(affordable >= price - highest, "InsufficientBalance")
        rise = max(0, min(affordable, price - lowest))
        request.funds = rise * order.amount
        self._lock(request, market)

        is_sure = request.action is Action.MOVE and order.action not in STOPS and lowest + rise >= price
        prices = [price] if is_sure else [lowest, highest, price]
        self._moving_bids[request.target] = min(prices), max(prices), request.id
        self._seen["rule", "a move follows a waiting move"] += last_move >= self.head_id
        self._seen["rule", "a bid's price is in doubt"] += lowest < highest

    def _check_minimum(self, market, cost):
        _require(cost // ONE >= self.views[market.number].min_notional, "BelowMinNotional")

    def _check_maximum(self, market, cost):
        _require(not 0 < self.views[market.number].max_notional < cost // ONE, "AboveMaxNotional")

    def _check_sell_maximum(self, market, price, amount):
        self._check_maximum(market, price * amount)
        for best_bid in self._depth[market.number, False][:1]:
            try:
                self._check_maximum(market, best_bid.price * amount)
            except Refusal:
                self._seen["rule", "a sell is too large at the best bid"] += 1
                raise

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


def _worst_price(market, item):
    """A stop that names none has one all the same, rounded to a tick in its trader's favour."""
    if item.worst_price:
        _check_price(market, item.worst_price)
    if item.worst_price or item.action is not Action.STOP_MARKET:
        return item.worst_price
    stop = item.stop_price // market.tick
    if item.is_ask:
        return -(-stop * (100 - _STOP_SLIPPAGE_PERCENT) // 100) * market.tick
    return max(min(stop * (100 + _STOP_SLIPPAGE_PERCENT) // 100, MAX_TICKS) * market.tick, item.price)


def _check_price(market, price):
    _require(price, "ZeroPrice")
    _require(price // market.tick <= MAX_TICKS, "PriceTooLarge")
    _require(price % market.tick == 0, "PriceOffTick")


def _check_amount(market, amount):
    _require(amount, "ZeroAmount")
    _require(amount // market.lot <= MAX_LOTS, "AmountTooLarge")
    _require(amount % market.lot == 0, "AmountOffLot")
