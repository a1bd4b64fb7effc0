"""Signs bundles for a relay."""

import secrets
from collections.abc import Sequence
from itertools import count
from typing import cast

from fairbook.chain.bundles import Bundle, Domain
from fairbook.chain.calls import read
from fairbook.chain.instructions import NO_PAIR, Instruction, has_worst_price, pair_id
from fairbook.chain.reverts import InvalidOrder
from fairbook.client.session import Session

VALID_SECONDS = 120


class Signer:
    """Its nonces count up from a random start: they meet no other signer's, and 256 share a storage slot."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._nonces = count(secrets.randbits(64) << 8)
        deployment = session.exchange.deployment
        self.domain = Domain(deployment.chain_id, session.exchange.gateway.address, session.catalog.symbols)

    async def sign(self, instructions: Sequence[Instruction], valid_for: int) -> Bundle:
        session, signer = self._session, self._session.key.address
        for pair in {instruction.pair for instruction in instructions} - {NO_PAIR}:
            if pair_id(session.catalog.symbols[pair]) != pair:
                raise InvalidOrder(
                    f"a signature names its market by symbol, and that of 0x{pair.hex()} is unknown"
                )
        epoch = await read(session.rpc, session.exchange.gateway("getEpoch", session.trader, signer))
        terms = _in_abi_form(instructions), next(self._nonces), epoch, await session.now() + valid_for
        return self.domain.sign(Bundle(session.trader, signer, *terms), session.key)


def _in_abi_form(instructions: Sequence[Instruction]) -> tuple[Instruction, ...]:
    """Programs pass a bundle to `Gateway.relay` themselves, so its items keep eleven fields if they can."""
    if has_worst_price(instructions):
        return tuple(instructions)
    return cast("tuple[Instruction, ...]", tuple(item.as_v1() for item in instructions))
