"""Signs bundles for a relay."""

import secrets
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from numbers import Integral
from typing import cast

from fairbook.client.connection.session import Session
from fairbook.engine.model import MOVES, ORDERS, Action
from fairbook.node.blocks import Header
from fairbook.node.signing_key import run_signer
from fairbook.protocol.bundles import Bundle, Domain
from fairbook.protocol.errors import InvalidOrder, OrderNotFound
from fairbook.protocol.instructions import NO_PAIR, Instruction, has_worst_price, pair_id
from fairbook.tasks import PerLoop

VALID_SECONDS = 120


class Signer:
    """Signs bundles with the client's key.

    Its nonces count up from a random start: they meet no other signer's, and 256 share a storage slot.
    `on_signed` gets each bundle, and the chain's time, before anyone else does.
    """

    def __init__(self, session: Session, on_signed: Callable[[Bundle, int], None]) -> None:
        self._on_signed = on_signed
        self._session = session
        # A forked child, which has a loop of its own, must not count along with its parent.
        self._nonces = PerLoop(lambda: count(secrets.randbits(64) << 8))
        deployment = session.exchange.deployment
        self.domain = Domain(deployment.chain_id, session.exchange.gateway.address, session.catalog.symbols)

    def unnamed_markets(self, instructions: Sequence[Instruction]) -> list[bytes]:
        """Returns the ids of the instructions' markets whose symbols are unknown, and so cannot be signed."""
        pairs = {instruction.pair for instruction in instructions} - {NO_PAIR}
        return [pair for pair in pairs if pair_id(self._session.catalog.symbols[pair]) != pair]

    async def sign(
        self, instructions: Sequence[Instruction], valid_for: int, head: Header, nonce: int | None = None
    ) -> Bundle:
        """Returns the instructions as a signed bundle, with the next nonce unless one is given."""
        session, signer = self._session, self._session.key.address
        if not isinstance(valid_for, Integral):
            raise InvalidOrder(f"valid_for must be a whole number of seconds, not {valid_for!r}")
        if unnamed := self.unnamed_markets(instructions):
            raise InvalidOrder(
                f"a signature names its market by symbol, and that of 0x{unnamed[0].hex()} is unknown"
            )
        instructions = await self._with_moves_by_id(instructions, head.number)
        epoch = await session.exchange.signed.epoch(session.trader, signer, head.number)
        deadline = await session.deadline(int(valid_for), head)
        # A renewal of the switch that arrived after its own deadline would void the trader's quotes.
        deadline = min(
            [deadline, *(i.expiry for i in instructions if i.action is Action.CANCEL_AFTER and i.expiry)]
        )
        nonce = next(self._nonces.get()) if nonce is None else nonce
        bundle = Bundle(session.trader, signer, _in_abi_form(instructions), nonce, epoch, deadline)
        bundle = await run_signer(session.key, partial(self.domain.sign, bundle, session.key))
        self._on_signed(bundle, head.timestamp)
        return bundle

    async def _with_moves_by_id(self, instructions: Sequence[Instruction], block: int) -> list[Instruction]:
        """Makes each move name its order by id, unless the bundle itself places that order.

        When a bundle is relayed, a client id may name another order, even of the other side. So it may if the
        bundle's own order is skipped, unless the contracts then skip the move too.
        """
        session, pinned = self._session, list(instructions)
        placed = {0}
        for index, item in enumerate(instructions):
            if item.action in ORDERS:
                placed.add(item.client_id)
            elif item.action in MOVES and item.client_id not in placed:
                (order_id,) = await session.exchange.order_ids(session.trader, [item.client_id], block)
                if not order_id:
                    name = session.client_ids.name(item.client_id)
                    raise OrderNotFound(f"no order has client id {name}", "UnknownClientId")
                pinned[index] = item._replace(order_id=order_id, client_id=0)
            elif item.action in MOVES and item.client_id and not session.exchange.version.bound_moves:
                raise InvalidOrder(
                    f"on version {session.exchange.version.number} contracts, a signed move could reach "
                    "another order if its own were skipped: place the order first, and then move it",
                    "BoundMoveUnsupported",
                )
        return pinned


def _in_abi_form(instructions: Sequence[Instruction]) -> tuple[Instruction, ...]:
    """Drops the field for a worst price if no instruction has one.

    Programs pass a bundle to `Gateway.relay` themselves, so its items keep eleven fields if they can.
    """
    if has_worst_price(instructions):
        return tuple(instructions)
    return cast("tuple[Instruction, ...]", tuple(item.as_v1() for item in instructions))
