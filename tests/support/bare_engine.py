"""The `floor` fixture: the Python engine with no chain, driven and read in human units."""

from fairbook.engine.events import RequestProcessed, Trade
from fairbook.engine.model import ONE, ORDERS, Action, Market, Request, Rules, Stp
from fairbook.engine.reports import Progress, orders_of
from fairbook.engine.state import ExchangeState
from fairbook.protocol.instructions import pair_id
from fairbook.units import to_decimal, to_units

WETH_USDC = Market(1, pair_id("WETH/USDC"), "WETH/USDC", "WETH", "USDC", 18, 6, ONE // 100, ONE // 10_000)
WBTC_USDC = Market(2, pair_id("WBTC/USDC"), "WBTC/USDC", "WBTC", "USDC", 8, 6, ONE // 100, ONE // 10_000)


def fixed(value):
    return to_units(value, "a number")


class Floor:
    """Each request is processed at once. Unless named, every order has a trader of its own."""

    def __init__(self):
        self.state = ExchangeState()
        for market in (WETH_USDC, WBTC_USDC):
            self.state.engine.add_market(market, Rules())
        self.time = 1000
        self.reports = {}
        self.request = None
        self.outcomes = []
        self._requests = {}

    def buy(self, amount, price=0, action=Action.LIMIT, **terms):
        """For an action without a limit, `price` is the average that it is funded for."""
        return self._place(False, amount, price, action, **terms)

    def sell(self, amount, price=0, action=Action.LIMIT, **terms):
        return self._place(True, amount, price, action, **terms)

    def spend(self, budget, worst=0):
        terms = {"funds": fixed(budget) * ONE, "stp": Stp.CANCEL_MAKER, "worst_price": fixed(worst)}
        return self._send(Action.MARKET_BUDGET, "spender", **terms)

    def cancel(self, order_id):
        return self._amend(Action.CANCEL, order_id)

    def reduce(self, order_id, amount):
        return self._amend(Action.REDUCE, order_id, amount=fixed(amount))

    def move(self, order_id, price, top_up=0, action=Action.MOVE):
        return self._amend(action, order_id, price=fixed(price), funds=fixed(top_up) * ONE)

    def replace(self, order_id, price, change, top_up=0):
        """`top_up` is a bid's. An ask locks what it grows by."""
        size = fixed(abs(change)) * (1 if change > 0 else -1)
        funds = max(size, 0) if self._requests[order_id].is_ask else fixed(top_up) * ONE
        return self._amend(Action.REPLACE, order_id, price=fixed(price), size_change=size, funds=funds)

    def remove(self, order_id):
        """A stranger's cancel of an order that looked void."""
        return self._amend(Action.CANCEL, order_id, if_void=True)

    def void_all(self, trader):
        self._send(Action.VOID_ALL, trader, 0)

    def cancel_after(self, trader, deadline):
        self._send(Action.CANCEL_AFTER, trader, 0, expiry=deadline)

    def set_oracle(self, price, expiry=0):
        self._send(Action.PRICE_UPDATE, "owner", price=fixed(price), expiry=expiry)

    def configure(self, **rules):
        self._send(Action.CONFIGURE, "owner", rules=Rules(**rules))

    @property
    def trades(self):
        """Those of the last request: the maker, the price and the amount."""
        trades = (outcome for outcome in self.outcomes if isinstance(outcome, Trade))
        return [(trade.maker_id, to_decimal(trade.price), to_decimal(trade.amount)) for trade in trades]

    def bids(self, market=1):
        return self._side(market, False)

    def asks(self, market=1):
        return self._side(market, True)

    def result(self, order_id):
        return self.reports[order_id].result

    def locked(self, trader, token):
        self.state.totals.setdefault((trader, token), 0)
        return self.state.balances()[trader, token].locked

    def _side(self, market, is_ask):
        side = self.state.engine.books[market].resting[is_ask]
        return [(o.id, to_decimal(o.price), to_decimal(o.amount)) for level in side for o in level]

    def _place(self, is_ask, amount, price, action, trader=None, stp=Stp.DEFAULT, stop=0, worst=0, **terms):
        amount, price = fixed(amount), fixed(price)
        sizes = {"amount": amount, "price": price, "funds": amount if is_ask else amount * price}
        trader = trader or f"trader {self.state.head_id}"
        terms |= {"is_ask": is_ask, "stp": stp.resolved(action), "stop_price": fixed(stop)}
        return self._send(action, trader, **sizes, **terms, worst_price=fixed(worst))

    def _amend(self, action, order_id, **terms):
        """Returns the amendment's own result."""
        order = self._requests[order_id]
        self._send(action, order.trader, order.market, is_ask=order.is_ask, target=order_id, **terms)
        return next(outcome.result for outcome in self.outcomes if isinstance(outcome, RequestProcessed))

    def _send(self, action, trader, market=1, **terms):
        self.request = request = Request(self.state.head_id, action, market, trader, self.time, **terms)
        if action in ORDERS:
            self._requests[request.id], self.reports[request.id] = request, Progress.of(request)
        self.state.queue.append(request)
        self.outcomes = self.state.process_until(request.id + 1)
        book = self.state.engine.books.get(market)
        for outcome in self.outcomes:
            for order_id in orders_of(outcome):
                self.reports[order_id].apply(outcome, book.market, book.rules)
        return request.id
