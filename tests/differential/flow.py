"""Random instructions, aimed at the book as it will be once the queue is processed."""

from itertools import islice, product

from fairbook.engine.model import (
    BPS,
    MAX_LOTS,
    MAX_TICKS,
    MAX_TIME,
    MOVES,
    ONE,
    ORDERS,
    REPLACES,
    STOPS,
    WITH_LIMIT,
    Action,
    Stp,
)
from fairbook.engine.taking import FOK_MAX_MAKERS
from fairbook.protocol.instructions import NO_PAIR, Instruction, cancel_after, replace_order, void_all
from tests.differential.world import MAX_LOTS_AT_MID, MID_TICKS, MIN_LOTS, POOR, RICH, TRADERS

_WEIGHTS = {
    Action.LIMIT: 36,
    Action.IOC: 4,
    Action.FOK: 5,
    Action.POST_ONLY: 7,
    Action.MARKET: 4,
    Action.MARKET_BUDGET: 2,
    Action.TOP_N: 3,
    Action.OPPONENT: 4,
    Action.STOP_MARKET: 4,
    Action.STOP_LIMIT: 5,
    Action.CANCEL: 8,
    Action.REDUCE: 6,
    Action.MOVE: 6,
    Action.MOVE_POST_ONLY: 3,
    Action.REPLACE: 6,
    Action.REPLACE_POST_ONLY: 3,
    Action.VOID_ALL: 0.5,
    Action.CANCEL_AFTER: 1.5,
}
_CROWDED = 120
_CLIENT_IDS = 12
_MORE_THAN_ONE_CALL = 280


def limit_order(market, is_ask, ticks, lots):
    return Instruction(Action.LIMIT, market.pair, is_ask, ticks * market.tick, lots * market.lot)


def _lots_at_the_edges(fee_per_lot):
    """Sizes at which the division by BPS leaves nothing, the least that it can, and the most."""
    by_remainder = {lots * fee_per_lot % BPS: lots for lots in range(MIN_LOTS, MIN_LOTS + BPS)}
    remainders = sorted(by_remainder)
    return [by_remainder[remainder] for remainder in (*remainders[:2], remainders[-1])]


class Flow:
    """Its scenes yield a trader and an instruction at a time, and see the effect of each on the next."""

    def __init__(self, random, admission, engine):
        self._random = random
        self._admission = admission
        self._engine = engine
        self._drift = random.randint(-4, 4)
        self._has_sent_zero_price = False

    def mixed(self, size):
        """Every kind of request, in runs by one trader so that they can go in bulk."""
        random = self._random
        while size > 0:
            trader, run = random.choice(TRADERS), min(size, random.choice((1, 2, 6, 12, 24)))
            size -= run
            for _ in range(run):
                yield trader, self._spoil(self._instruction(trader.address))

    def wall(self, size):
        """More makers than one call can meet, then orders at the limits of what may take them."""
        random, market, is_ask = self._random, self._market(), self._chance(50)
        taker, *makers = random.sample(RICH, len(RICH))
        sign, levels = 1 if is_ask else -1, random.choice((3, 40, 250))
        for index in range(_MORE_THAN_ONE_CALL):
            price = (MID_TICKS + sign * (8 + random.randrange(levels))) * market.tick
            order = Instruction(Action.LIMIT, market.pair, is_ask, price, 4 * MIN_LOTS * market.lot)
            yield makers[index * len(makers) // _MORE_THAN_ONE_CALL], order

        side = self._engine.books[market.number].resting[is_ask]
        far = (MID_TICKS + sign * 300) * market.tick
        reach = [order for level in side for order in level][:FOK_MAX_MAKERS]
        tradable = [o for o in reach if o.trader != taker.address and not o.lapse(self._admission.now)]
        most = sum(order.amount for order in tradable)
        fok = Instruction(Action.FOK, market.pair, not is_ask, far, most, stp=Stp.CANCEL_MAKER)
        yield taker, fok._replace(amount=most + market.lot)
        if self._chance(30):
            yield taker, fok
        sweep = Instruction(Action.MARKET, market.pair, not is_ask, amount=2 * most)
        yield taker, sweep._replace(action=Action.LIMIT, price=far) if self._chance(50) else sweep
        yield from self.mixed(size)

    def cascade(self, size):
        """Stops that fire one another for longer than one call, and rest all over the book."""
        random, market, is_ask = self._random, self._market(), self._chance(50)
        maker, starter, *stoppers = random.sample(RICH, len(RICH))
        sign, amount = -1 if is_ask else 1, 2 * MIN_LOTS * market.lot

        def price(ticks):
            return (MID_TICKS + sign * ticks) * market.tick

        for ticks in range(15, 40):
            yield maker, Instruction(Action.LIMIT, market.pair, not is_ask, price(ticks), 2 * amount)
        for stopper in stoppers:
            for _ in range(90):
                stop = random.randrange(15, 22)
                limit = price(random.choice((stop + 8, -random.randrange(5, 90))))
                yield stopper, Instruction(Action.STOP_LIMIT, market.pair, is_ask, limit, amount, price(stop))
        yield starter, Instruction(Action.IOC, market.pair, is_ask, price(16), 150 * amount)
        yield from self.mixed(size)

    def volley(self, size):
        """One trade fires a few stops, and each opens a level of its own behind a ladder."""
        market, amount = self._market(), 2 * MIN_LOTS
        yield from self._clear_the_middle(market)
        yield RICH[1], limit_order(market, True, MID_TICKS - 1, amount)
        yield RICH[2], Instruction(Action.MARKET, market.pair, amount=amount * market.lot)
        for ticks in range(MID_TICKS - 100, MID_TICKS - 40):
            yield RICH[1], limit_order(market, False, ticks, amount)
        for ticks in self._random.sample(range(MID_TICKS - 160, MID_TICKS - 100), 6):
            stop = limit_order(market, False, ticks, amount)
            yield RICH[3], stop._replace(action=Action.STOP_LIMIT, stop_price=MID_TICKS * market.tick)
        yield RICH[1], limit_order(market, True, MID_TICKS, amount)
        yield RICH[2], Instruction(Action.MARKET, market.pair, amount=amount * market.lot)
        yield from self.mixed(size)

    def requote(self, size):
        """A bid may go down, and then goes up again while its owner's money is elsewhere."""
        market = self._market()
        bid_id, lots = self._admission.next_id, 2 * MIN_LOTS
        bid = Instruction(Action.LIMIT, market.pair, False, (MID_TICKS - 30) * market.tick, lots * market.lot)
        yield POOR, bid
        yield POOR, Instruction(Action.MOVE_POST_ONLY, price=bid.price - 20 * market.tick, order_id=bid_id)
        rest = self._admission.available[POOR.address, market.quote] * ONE // 10**market.quote_decimals
        yield POOR, Instruction(Action.MARKET_BUDGET, market.pair, amount=rest)
        yield POOR, Instruction(Action.MOVE, price=bid.price - 5 * market.tick, order_id=bid_id)
        yield from self.mixed(size)

    def chains(self, size):
        """Bids of every kind that can rest, each moved or resized again and again before any is processed."""
        random, market = self._random, self._market()
        for action, trader in product((Action.LIMIT, Action.OPPONENT, Action.STOP_LIMIT), (RICH[0], POOR)):
            bid_id, bid = self._admission.next_id, limit_order(market, False, MID_TICKS - 20, 4 * MIN_LOTS)
            if action is Action.OPPONENT:
                yield RICH[1], limit_order(market, True, MID_TICKS - 4, 2 * MIN_LOTS)
                bid = bid._replace(price=random.choice((0, (MID_TICKS + 20) * market.tick)))
            elif action is Action.STOP_LIMIT:
                bid = bid._replace(stop_price=self._price(market, self._chance(50)))
            yield trader, bid._replace(action=action)
            for _ in range(random.randint(2, 6)):
                price = (MID_TICKS - random.randint(-5, 40)) * market.tick
                change = random.choice((0, 0, 0, -MIN_LOTS, MIN_LOTS, 9 * MIN_LOTS)) * market.lot
                terms = {"order_id": bid_id, "post_only": self._chance(33)}
                yield trader, replace_order(market.pair, False, price, change, **terms)
        yield from self.mixed(size)

    def nudges(self, size):
        """So many moves of one trader's newest bid."""
        trader, orders = RICH[3], self._admission.orders
        bids = [key for key, order in orders.items() if order.trader == trader.address and not order.is_ask]
        if not bids:
            bids = [self._admission.next_id]
            yield trader, limit_order(self._market(), False, MID_TICKS - 50, 4 * MIN_LOTS)
        market = self._admission.markets[orders[max(bids)].market]
        for _ in range(size):
            price = (MID_TICKS - self._random.randint(20, 90)) * market.tick
            yield trader, Instruction(Action.MOVE, price=price, order_id=max(bids))

    def crumbs(self, size):
        """Fills of one lot at a few ticks, whose fees would pass the cap if they were rounded up."""
        maker, taker = self._random.sample(RICH, 2)
        for market in self._admission.markets.values():
            for _ in range(2):
                yield (
                    RICH[0],
                    limit_order(market, True, 1, 10**6)._replace(action=Action.IOC, stp=Stp.CANCEL_MAKER),
                )
            for ticks, is_ask in product((1, 14, 15, 99, 100, 101), (False, True)):
                lots = MIN_LOTS * MID_TICKS // ticks + 2
                yield maker, limit_order(market, is_ask, ticks, lots)
                yield from [
                    (taker, limit_order(market, not is_ask, ticks, lots - 1)._replace(action=Action.IOC))
                ] * 2
        yield from self.mixed(size)

    def reached_stops(self, size):
        """Stops that any price near the middle fires."""
        for market, is_ask in product(self._admission.markets.values(), (False, True)):
            stop_price = (MID_TICKS + (30 if is_ask else -30)) * market.tick
            order = limit_order(market, is_ask, MID_TICKS, 2 * MIN_LOTS)._replace(stop_price=stop_price)
            yield RICH[1], order._replace(action=Action.STOP_LIMIT)
            yield RICH[2], order._replace(action=Action.STOP_MARKET, price=0)
        yield from self.mixed(size)

    def large_asks(self, size):
        """With a bid in each market, and asks that a maximum notional would refuse."""
        for market in self._admission.markets.values():
            yield RICH[0], limit_order(market, False, MID_TICKS - 12, 2 * MIN_LOTS)
            yield RICH[1], limit_order(market, True, MID_TICKS + 30, 2 * MAX_LOTS_AT_MID)
        yield from self.mixed(size)

    def typing_errors(self, size):
        """Sells, and moves of asks, that are within the maximum notional only at their own low price."""
        for market in self._admission.markets.values():
            low = limit_order(market, True, MID_TICKS // 4, 2 * MAX_LOTS_AT_MID)
            yield RICH[2], low
            yield RICH[2], low._replace(action=Action.STOP_MARKET, price=0, stop_price=low.price)
            for order_id, order in list(self._admission.orders.items()):
                if order[:2] == (RICH[1].address, market.number) and order.amount == low.amount:
                    yield RICH[1], Instruction(Action.MOVE, price=low.price, order_id=order_id)
        yield from self.mixed(size)

    def rush(self, size):
        """A round that crosses deeply, on many levels, with orders that expire about its end."""
        random, now = self._random, self._admission.now
        market = random.choice([m for m in self._admission.markets.values() if m.round_end(now)])
        end = market.round_end(now)
        for trader in random.choices(TRADERS, k=1 + size // 8):
            for _ in range(min(size, 12)):
                order = limit_order(
                    market, self._chance(50), MID_TICKS + random.randint(-30, 30), self._lots()
                )
                expiry = random.choice((end - 1, end, end + 1)) if self._chance(20) else 0
                action = Action.IOC if self._chance(30) else Action.LIMIT
                yield trader, order._replace(action=action, expiry=expiry)

    def gaps(self, size):
        """The first market's round could clear at any price near the middle, so the mark decides."""
        book, keys = self._engine.books[1], {trader.address: trader for trader in TRADERS}
        resting = [order for side in book.resting for level in side for order in level]
        for order in sorted(resting, key=lambda order: order.trader):
            yield keys[order.trader], Instruction(Action.CANCEL, order_id=order.id)
        yield RICH[0], limit_order(book.market, False, MID_TICKS + 40, 2 * MIN_LOTS)
        yield RICH[1], limit_order(book.market, True, MID_TICKS - 40, 2 * MIN_LOTS)
        yield from self.mixed(size)

    def run(self, size):
        """So many requests of one trader."""
        trader = self._random.choice(TRADERS)
        for _ in range(size):
            yield trader, self._spoil(self._instruction(trader.address))

    def whipsaw(self, size):
        """A trade reaches two stops, and the first of them sends the mark back before the second fires."""
        market, amount = self._market(), 2 * MIN_LOTS
        first, second, third = self._random.sample(RICH, 3)
        for is_ask in (False, True):
            back = 4 if is_ask else -4
            yield from self._clear_the_middle(market)
            yield first, limit_order(market, is_ask, MID_TICKS + back, amount)
            yield second, limit_order(market, not is_ask, MID_TICKS + back, amount)
            stop = limit_order(market, is_ask, MID_TICKS, amount)
            yield from [(third, stop._replace(action=Action.STOP_LIMIT, stop_price=stop.price))] * 2
            yield first, limit_order(market, is_ask, MID_TICKS, amount)
            yield second, limit_order(market, not is_ask, MID_TICKS + back, 3 * amount)
        yield from self.mixed(size)

    def rounding(self, size):
        """Fills whose fee or rebate is a whole number of units, or as close to one as can be."""
        maker, taker = self._random.sample(RICH, 2)
        for book in self._engine.books.values():
            market, ticks = book.market, MID_TICKS + 1
            lot_value = market.quote_units(ticks * market.tick * market.lot)
            yield from self._clear_the_middle(market)
            for bps in (book.rules.taker_fee_bps, book.rules.maker_fee_bps):
                for lots, is_ask in product(_lots_at_the_edges(lot_value * bps), (False, True)):
                    yield maker, limit_order(market, is_ask, ticks, lots)
                    yield taker, limit_order(market, not is_ask, ticks, lots)
        yield from self.mixed(size)

    def _clear_the_middle(self, market):
        """Twice, since the first time sets off stops."""
        for is_ask in (False, True) * 2:
            order = limit_order(market, is_ask, MID_TICKS + (-5 if is_ask else 5), 100_000)
            yield RICH[0], order._replace(action=Action.IOC, stp=Stp.CANCEL_MAKER)

    def _instruction(self, trader):
        (action,) = self._random.choices(list(_WEIGHTS), list(_WEIGHTS.values()))
        if len(self._engine.orders) > _CROWDED and self._chance(30):
            action = Action.CANCEL
        if action is Action.VOID_ALL:
            return void_all()
        if action is Action.CANCEL_AFTER:
            seconds = self._random.choice((-5, 0, 1, 1, 2, 3, 10, 100, 100))
            return cancel_after(self._admission.now + seconds if self._chance(85) else 0)
        return self._order(action) if action in ORDERS else self._amendment(action, trader)

    def _order(self, action):
        random, market = self._random, self._market()
        if self._admission.is_in_round(market) and action is not Action.LIMIT and self._chance(90):
            action = random.choice((Action.LIMIT, Action.IOC))
        fields = {}
        if self._chance(40):
            fields["stp"] = random.choice(list(Stp))
        if self._chance(15):
            fields["client_id"] = random.randint(1, _CLIENT_IDS)
        is_ask = action is not Action.MARKET_BUDGET and self._chance(50)
        if action not in WITH_LIMIT and self._chance(60):
            fields["worst_price"] = self._worst_price(market, is_ask)
        if action is Action.MARKET_BUDGET:
            cost = self._lots() * self._price(market, False) * market.lot // ONE
            return Instruction(action, market.pair, amount=cost + random.choice((0, 0, 1, 999)), **fields)

        if self._chance(20):
            fields["expiry"] = self._admission.now + random.choice((1, 1, 2, 3, 10, 100))
        if action in WITH_LIMIT or (not is_ask and self._chance(30)):
            # Orders that never rest lean towards the other side.
            fields["price"] = self._price(market, is_ask != (action in (Action.IOC, Action.FOK)))
            if is_ask and self._chance(4):
                fields["price"] = self._mistyped(market)
        if action in STOPS:
            fields["stop_price"] = self._price(market, not is_ask)
        if action is Action.TOP_N:
            fields["levels"] = random.choice((1, 2, 2, 3, 5, 10, 50))
        amount = self._lots() * market.lot
        if action in (Action.FOK, Action.TOP_N) and self._chance(50):
            amount = self._amount_of_best_makers(market, not is_ask) + random.choice((0, market.lot))
        return Instruction(action, market.pair, is_ask, amount=amount, **fields)

    def _amendment(self, action, trader):
        random, admission = self._random, self._admission
        own = [order.id for order in self._engine.orders.values() if order.trader == trader]
        void = [key for key, order in admission.orders.items() if 0 < order.void_time <= admission.now]
        if void and action is Action.CANCEL and self._chance(30):
            target = random.choice(void)
        elif own and self._chance(75):
            target = random.choice(own if self._chance(70) else own[-3:])
        else:
            target = max(0, admission.next_id - random.choice((0, 1, 1, 2, 3, 5, 20, 200)))
        order = admission.orders.get(target)
        market = admission.markets[order.market] if order else self._market()

        fields = {"client_id": random.randint(1, _CLIENT_IDS)} if self._chance(10) else {"order_id": target}
        live, is_ask = self._engine.orders.get(target), bool(order and order.is_ask)
        amount = live.amount if live and self._chance(20) else self._lots() // 2 * market.lot
        if action not in MOVES:
            return Instruction(action, amount=amount if action is Action.REDUCE else 0, **fields)

        price = self._mistyped(market) if is_ask and self._chance(8) else self._price(market, is_ask)
        named = (market.pair, is_ask) if action in REPLACES or self._chance(60) else (NO_PAIR, False)
        if self._chance(5):
            named = random.choice((NO_PAIR, market.pair, self._market().pair)), self._chance(50)
        if action not in REPLACES:
            return Instruction(action, *named, price, **fields)
        price = live.price if live and live.price and self._chance(30) else price
        change = random.choice((amount, amount, -amount, -amount, -market.lot, 0))
        return replace_order(*named, price, change, **fields)._replace(action=action)

    def _spoil(self, item):
        """Now and then, a field that the Sequencer must refuse."""
        faults = [("amount", value) for value in (0, item.amount ^ 1, MAX_LOTS * ONE) if item.amount]
        faults += [("price", value) for value in (0, item.price + 1, 10 * MAX_TICKS * ONE) if item.price]
        faults += [("expiry", value) for value in (self._admission.now, MAX_TIME + 1) if item.expiry]
        faults += [("levels", 51)] * bool(item.levels)
        wrong_prices = (item.worst_price + 1, 10 * MAX_TICKS * ONE) if item.worst_price else (ONE + 1,)
        faults += [("worst_price", value) for value in wrong_prices]
        if not self._chance(3):
            return item
        fault = self._random.choice(faults)
        # Chance alone may never give a short run this one.
        if item.action is Action.LIMIT and not self._has_sent_zero_price:
            fault, self._has_sent_zero_price = ("price", 0), True
        return item._replace(**dict([fault]))

    def _amount_of_best_makers(self, market, is_ask):
        makers = (order for level in self._engine.books[market.number].resting[is_ask] for order in level)
        return sum(order.amount for order in islice(makers, self._random.randint(1, 6)))

    def _market(self):
        return self._random.choice(list(self._admission.markets.values()))

    def _price(self, market, is_ask):
        away = self._random.randint(-3, 10)
        return (MID_TICKS + self._drift + (away if is_ask else -away)) * market.tick

    def _worst_price(self, market, is_ask):
        """Most often among the levels that the order would take, and now and then at an end of the range."""
        ticks = self._random.choice((1, MID_TICKS - 60, MID_TICKS + 60, MAX_TICKS - 1, MAX_TICKS))
        return self._price(market, not is_ask) if self._chance(80) else ticks * market.tick

    def _mistyped(self, market):
        return MID_TICKS // 2 * market.tick

    def _lots(self):
        return self._random.randint(MIN_LOTS, self._random.choice((8, 8, 20, 20, 20, 40, 120)))

    def _chance(self, percent):
        return self._random.randrange(100) < percent
