"""Keeps track of the orders that a client has sent or signed, and has not seen queued."""

import asyncio
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from fairbook.client.connection.api import RelayUnavailable
from fairbook.engine.model import ORDERS
from fairbook.protocol.bundles import Bundle
from fairbook.protocol.errors import Refused
from fairbook.protocol.instructions import Instruction


@dataclass(eq=False)
class OrderCall:
    """A call that places orders in `markets`, and the `bundles` that it signed and that may yet be queued.

    A call that `is_revoked` signs no other.
    """

    markets: set[str | bytes]
    is_relayed: bool
    bundles: list[Bundle] = field(default_factory=list)
    is_revoked: bool = False
    has_ended: bool = False
    process: int = field(default_factory=os.getpid)
    loop: asyncio.AbstractEventLoop = field(default_factory=asyncio.get_running_loop)

    @property
    def is_under_way(self) -> bool:
        # A forked child has a copy of its parent's calls, which never ends.
        return not self.has_ended and self.process == os.getpid() and self.loop.is_running()


_current: ContextVar[OrderCall | None] = ContextVar("order_call", default=None)


class Unqueued:
    """A client's calls that are under way, or have left a bundle behind. Threads may share it."""

    def __init__(self) -> None:
        self._calls: dict[OrderCall, None] = {}

    @property
    def calls(self) -> list[OrderCall]:
        return list(self._calls.copy())

    @contextmanager
    def track(
        self, markets: Iterable[str | bytes], is_relayed: bool = False, gives_out: bool = False
    ) -> Iterator[None]:
        """Tracks a call. Its bundles are kept if it `gives_out` one, or fails with the outcome unknown."""
        call = OrderCall(set(markets), is_relayed)
        if call.markets:
            self._calls[call] = None
        token, may_be_queued = _current.set(call), True
        try:
            yield
            may_be_queued = gives_out
        except (Refused, RelayUnavailable) as error:
            may_be_queued = isinstance(error, RelayUnavailable) and error.outcome_unknown
            raise
        finally:
            call.has_ended = True
            if not (may_be_queued and call.bundles):
                call.bundles = []
                self.forget(call)
            _current.reset(token)

    def note_signed(self, bundle: Bundle, now: int) -> None:
        """Adds a bundle to the call that signed it, and forgets those that had expired by `now`."""
        for old in self.calls:
            if old.has_ended and all(each.deadline < now for each in old.bundles):
                self.forget(old)
        if call := _current.get():
            # An idempotent call takes a revoked nonce for a lost race, and would try the next.
            if call.is_revoked:
                raise Refused("cancel_all revoked this order before it was queued", "Revoked")
            call.bundles.append(bundle)

    def forget(self, call: OrderCall) -> None:
        self._calls.pop(call, None)


def markets_in(bundles: Iterable[Bundle], trader: str) -> set[bytes]:
    """Returns the ids of the markets in which these bundles place orders for a trader."""
    own = (bundle for bundle in bundles if bundle.trader.lower() == trader.lower())
    items = (Instruction(*item) for bundle in own for item in bundle.instructions)
    return {item.pair for item in items if item.action in ORDERS}
