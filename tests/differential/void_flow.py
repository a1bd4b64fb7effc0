"""The staged scenes of void orders, the dead man's switch and replaces."""

from fairbook.engine.model import Action, Stp
from fairbook.protocol.instructions import Instruction, cancel_after, move_order, replace_order, void_all
from tests.differential.flow import Flow, limit_order
from tests.differential.world import MID_TICKS, MIN_LOTS, RICH

TAKER, RENEWER, DEAD, OTHER = RICH

_LOTS = 2 * MIN_LOTS
# Times a price near the middle, this is more atoms than a request's word holds.
_HUGE_LOTS = 1 << 33
_CLIENT_ID = 99


class VoidFlow(Flow):
    def guarded_quotes(self, deadline):
        """Two makers quote under a switch. One also has a stop, which a trade above the middle fires."""
        market = self._admission.markets[1]
        for _ in range(2):
            yield (
                TAKER,
                limit_order(market, False, MID_TICKS + 60, 100_000)._replace(
                    action=Action.IOC, stp=Stp.CANCEL_MAKER
                ),
            )
        yield from self._clear_the_middle(market)
        yield from self._trade(market, MID_TICKS)
        yield RENEWER, cancel_after(deadline)
        for ticks in (20, 21):
            yield RENEWER, limit_order(market, True, MID_TICKS + ticks, _LOTS)
        yield DEAD, cancel_after(deadline)
        for ticks in range(1, 12):
            yield DEAD, limit_order(market, True, MID_TICKS + ticks // 2 + 1, _LOTS)
        stop = limit_order(market, True, MID_TICKS + 9, _LOTS)
        yield DEAD, stop._replace(action=Action.STOP_LIMIT, stop_price=(MID_TICKS - 2) * market.tick)

    def renewal(self, _):
        yield RENEWER, cancel_after(self._admission.now + 1000)

    def after_the_deadline(self, _):
        """A stranger removes a quote of each. Others meet the void ones, and the stop that survives them."""
        market, orders = self._admission.markets[1], self._admission.orders
        for maker in (RENEWER, DEAD):
            asks = [
                key
                for key, order in orders.items()
                if order[:4] == (maker.address, market.number, Action.LIMIT, True)
            ]
            yield from ((OTHER, Instruction(Action.CANCEL, order_id=key)) for key in sorted(asks)[-1:])
        yield TAKER, limit_order(market, False, MID_TICKS + 3, _LOTS)._replace(action=Action.FOK)
        bid_id = self._admission.next_id
        yield TAKER, limit_order(market, False, MID_TICKS - 1, _LOTS)
        price = (MID_TICKS + 3) * market.tick
        yield TAKER, move_order(market.pair, False, price, order_id=bid_id, post_only=True)
        yield TAKER, Instruction(Action.CANCEL, order_id=bid_id)
        yield from self._trade(market, MID_TICKS - 2)
        yield TAKER, limit_order(market, False, MID_TICKS + 9, MIN_LOTS)._replace(action=Action.IOC)

    def resizes(self, size):
        """A bid grows hugely and shrinks again, and amendments name an order whose placement fails."""
        market = self._market()
        price = (MID_TICKS - 70) * market.tick
        bid_id, bid = self._admission.next_id, limit_order(market, False, MID_TICKS - 70, _LOTS)
        yield OTHER, bid
        for change in (_HUGE_LOTS, -_HUGE_LOTS):
            yield OTHER, replace_order(market.pair, False, price, change * market.lot, order_id=bid_id)
        for trader in RICH * 3:
            yield trader, bid._replace(client_id=_CLIENT_ID)
            yield trader, move_order(market.pair, False, price - market.tick, client_id=_CLIENT_ID)
        # Alone, each can go by a function of its own.
        for trader, item in zip(RICH * 4, (void_all(), cancel_after(0)) * 8, strict=True):
            yield trader, item
        yield from self.mixed(size)

    def voids_in_time(self, _):
        """In the first market's last second, all cross. Two are void by its end, and one a second later."""
        market, end = self._admission.markets[1], self._admission.now + 1
        voidings = cancel_after(0), void_all(), cancel_after(end), cancel_after(end + 1)
        for trader, voiding in zip(RICH, voidings, strict=True):
            for _ in range(self._random.randrange(4)):
                yield trader, void_all()
            for is_ask, action in ((False, Action.LIMIT), (True, Action.IOC), (False, Action.IOC)):
                ticks = MID_TICKS + self._random.randint(20, 30) * (-1 if is_ask else 1)
                yield trader, limit_order(market, is_ask, ticks, self._lots())._replace(action=action)
            yield trader, voiding

    def voids_too_late(self, _):
        """None of these names a market, so the round stays due."""
        for trader in RICH:
            for _ in range(self._random.randint(1, 4)):
                yield trader, void_all()
            yield trader, cancel_after(0)

    def _trade(self, market, ticks):
        yield OTHER, limit_order(market, False, ticks, _LOTS)
        yield TAKER, limit_order(market, True, ticks, _LOTS)
