"""All that happens around the orders: transfers, the oracle and the owner's changes."""

from dataclasses import replace

from fairbook.engine.model import BPS, ONE, Action
from fairbook.protocol.abi import erc20
from tests.differential.admission import NOBODY
from tests.differential.enqueuing import Transaction
from tests.differential.world import (
    FEED_DECIMALS,
    MATCHERS,
    MAX_LOTS_AT_MID,
    MID_TICKS,
    MIN_LOTS,
    OWNER_KEY,
    POOR,
    TRADERS,
)

MAX_AGE = 50


class Surroundings:
    """Each change yields its transactions, and tells the admission and the referee of its effect."""

    def __init__(self, world, admission, referee):
        self._world = world
        self._sequencer = world.exchange.sequencer
        self._admission = admission
        self._referee = referee
        self._answers = {}

    def changes(self, random):
        chances = {
            self._transfer: 50,
            self._price_update: 70,
            self._oracle: 8,
            self._fees: 15,
            self._band: 15,
            self._notional_limits: 12,
            self._cancel_only: 4,
        }
        for market in self._world.markets:
            if market.has_auctions and random.randrange(4) == 0:
                yield self._clear_request(random, market)
            if self._admission.views[market.number].cancel_only:
                yield from self._cancel_only(random, market)
            for change, percent in chances.items():
                if random.randrange(100) < percent:
                    yield from change(random, market)

    def lift_restrictions(self, random):
        """A band, an oracle or a maximum would spoil most of the scenes that are staged."""
        for market in self._world.markets:
            view = self._admission.views[market.number]
            if view.cancel_only:
                yield from self._cancel_only(random, market)
            if view.feed:
                yield from self._oracle(random, market)
            yield self._limit_notional(market, view.min_notional, 0)
            yield self._configure(market, self._sequencer("setPriceBand", market.pair, 0), band_bps=0)

    def fresh_prices(self, random):
        """Every market gets a feed, if it has none, and a price from it."""
        for market in self._world.markets:
            if self._admission.views[market.number].cancel_only:
                yield from self._cancel_only(random, market)
            if self._admission.views[market.number].feed:
                yield from self._price_update(random, market, is_new=True)
            else:
                yield from self._oracle(random, market)

    def clear_requests(self, random):
        for market in self._world.markets:
            yield self._clear_request(random, market)

    def prices_between_ticks(self, random):
        """Fresh ones, each as near to the tick above as to the one below."""
        yield from self.fresh_prices(random)
        for market in self._world.markets:
            yield self._answer(random, market, MID_TICKS * market.tick + market.tick // 2)
            call = self._sequencer("requestPriceUpdate", market.pair)
            yield Transaction(MATCHERS[0], call, self._queue_price(market))

    def steep_fees(self, random):
        for market in self._world.markets:
            maker, taker = (random.choice((1, 50, 99, 100)) for _ in range(2))
            yield self._set_fees(market, maker, taker, random.randrange(BPS))

    def maximum_notionals(self, _):
        for market in self._world.markets:
            yield self._limit_notional(
                market, 0, MAX_LOTS_AT_MID * MID_TICKS * market.tick * market.lot // ONE
            )

    def halt(self, random):
        market = random.choice(self._world.markets)
        if not self._admission.views[market.number].cancel_only:
            yield from self._cancel_only(random, market)

    def pocket_money(self, _):
        for token, units in self._world.pocket_money.items():
            yield from self._deposit(POOR, token, units)

    def _clear_request(self, random, market):
        call = self._sequencer("requestClear", market.pair)
        return Transaction(random.choice((*MATCHERS, POOR)), call, self._queue(market, Action.CANCEL))

    def _deposit(self, trader, token, units):
        vault = self._world.exchange.account
        self._admission.available[trader.address, token] += units
        yield Transaction(trader, erc20(token)("mint", trader.address, units))
        yield Transaction(trader, erc20(token)("approve", vault.address, units))
        yield Transaction(trader, vault("deposit", token, units))

    def _transfer(self, random, market):
        trader, token = random.choice((POOR, *TRADERS)), random.choice((market.base, market.quote))
        vault, available = self._world.exchange.account, self._admission.available
        units, free = random.randint(1, self._world.pocket_money[token]), available[trader.address, token]
        if random.randrange(3):
            yield from self._deposit(trader, token, units)
            return
        yield Transaction(trader, vault("withdraw", token, free + 1), refusal="InsufficientBalance")
        if free:
            available[trader.address, token] -= min(units, free)
            yield Transaction(trader, vault("withdraw", token, min(units, free)))

    def _price_update(self, random, market, is_new=False):
        view = self._admission.views[market.number]
        if not view.feed:
            return
        if is_new or random.randrange(5):
            yield self._new_answer(random, market)
        _, updated_at = self._answers[market.number]
        sending = random.choice(MATCHERS), self._sequencer("requestPriceUpdate", market.pair)
        if view.cancel_only or self._admission.now - updated_at > MAX_AGE:
            yield Transaction(*sending, refusal="CancelOnly" if view.cancel_only else "StaleOraclePrice")
        else:
            yield Transaction(*sending, self._queue_price(market))

    def _oracle(self, random, market):
        feed = None
        if not self._admission.views[market.number].feed:
            yield self._new_answer(random, market)
            feed = self._world.feeds[market.number].address
        self._note(market, feed=feed)
        call = self._sequencer("setOracle", market.pair, feed or NOBODY, MAX_AGE)
        yield Transaction(OWNER_KEY, call, self._queue_price(market))

    def _queue_price(self, market):
        if not self._admission.views[market.number].feed:
            return self._queue(market, Action.PRICE_UPDATE)
        price, updated_at = self._answers[market.number]
        return self._queue(market, Action.PRICE_UPDATE, price=price, expiry=updated_at + MAX_AGE + 1)

    def _new_answer(self, random, market):
        ticks = MID_TICKS + random.choice((random.randint(-9, 9), random.randint(-25, 25)))
        price = ticks * market.tick + random.choice((0, 0, 1, -1, market.tick // 2))
        return self._answer(random, market, price)

    def _answer(self, random, market, price):
        self._answers[market.number] = price, self._admission.now
        answer = price * 10 ** (FEED_DECIMALS - market.base_exponent) // ONE + random.randrange(1000)
        return Transaction(OWNER_KEY, self._world.feeds[market.number]("setAnswer", answer))

    def _fees(self, random, market):
        taker = random.choice((0, 100, random.randint(1, 99), random.randint(1, 99)))
        maker = random.choice((-taker, random.randint(-taker, 0), random.randint(0, 100)))
        yield self._set_fees(market, maker, taker, random.choice((0, BPS, random.randrange(BPS))))

    def _set_fees(self, market, maker, taker, share):
        call = self._sequencer("setFees", market.pair, maker, taker, share)
        return self._configure(
            market, call, maker_fee_bps=maker, taker_fee_bps=taker, matcher_share_bps=share
        )

    def _band(self, random, market):
        band = random.choice((0, 0, 0, 25, random.randint(1, 150), random.randint(1, 150), BPS - 1))
        yield self._configure(market, self._sequencer("setPriceBand", market.pair, band), band_bps=band)

    def _notional_limits(self, random, market):
        lot = MID_TICKS * market.tick * market.lot // ONE
        least, most = random.choice((0, MIN_LOTS * lot)), random.choice((0, MAX_LOTS_AT_MID * lot))
        yield self._limit_notional(market, least, most)

    def _limit_notional(self, market, least, most):
        self._note(market, min_notional=least, max_notional=most)
        return Transaction(OWNER_KEY, self._sequencer("setNotionalLimits", market.pair, least, most))

    def _cancel_only(self, _, market):
        halted = not self._admission.views[market.number].cancel_only
        self._note(market, cancel_only=halted)
        yield Transaction(OWNER_KEY, self._sequencer("setCancelOnly", market.pair, halted))

    def _configure(self, market, call, **changes):
        rules = replace(self._referee.engine.books[market.number].continuous_rules, **changes)
        return Transaction(OWNER_KEY, call, self._queue(market, Action.CONFIGURE, rules=rules))

    def _queue(self, market, action, **fields):
        request = self._admission.admit_parameter(market, action, **fields)
        self._referee.expect(request)
        return [request]

    def _note(self, market, **changes):
        self._admission.views[market.number] = replace(self._admission.views[market.number], **changes)
