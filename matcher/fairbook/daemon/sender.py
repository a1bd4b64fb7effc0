"""Gets the matcher's transactions mined: nonces, fees under a ceiling, and replacements."""

import asyncio
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from eth_account.signers.local import LocalAccount

from fairbook.chain.abi import Invocation
from fairbook.chain.calls import estimate_gas
from fairbook.chain.devkeys import refuse_dev_key
from fairbook.chain.rpc import NodeError, NodeUnreachable, Rpc, RpcError
from fairbook.chain.transactions import Fees, Receipt, market_fees, sign
from fairbook.daemon.settings import Settings

_PRICE_ATTEMPTS = 8

log = logging.getLogger(__name__)


class CannotSend(NodeError):
    """The node takes no transaction just now, at any price that the settings allow."""


@dataclass(slots=True, eq=False)
class Flight:
    """A transaction and its replacements.

    `land` gets its receipt, or None if it will not be mined as far as this sender knows. While `is_needed`
    says no, it is not worth a higher fee.
    """

    call: Invocation
    gas: int
    land: Callable[[Receipt | None], None]
    is_needed: Callable[[], bool] = lambda: True
    nonce: int = 0
    fees: Fees = field(default_factory=lambda: Fees(0, 0))
    hashes: list[str] = field(default_factory=list)
    sent_at: float = 0.0


class Sender:
    """It counts nonces from what is mined, never from a node's pool.

    So whatever an earlier run, a reorg or a dropped transaction left behind is replaced, not waited for.
    """

    def __init__(self, rpc: Rpc, key: LocalAccount, chain_id: int, settings: Settings) -> None:
        refuse_dev_key(key.address, chain_id)
        self.address: str = key.address
        self.flights: list[Flight] = []
        self.replacements = 0
        self._rpc = rpc
        self._key = key
        self._chain_id = chain_id
        self._settings = settings
        self._lock = asyncio.Lock()

    @property
    def has_room(self) -> bool:
        return len(self.flights) < self._settings.max_in_flight

    @property
    def next_review(self) -> float | None:
        """When the oldest transaction counts as stuck, on the monotonic clock."""
        times = [flight.sent_at + self._settings.replace_after_seconds for flight in self.flights]
        return min(times, default=None)

    async def estimate(self, call: Invocation) -> int:
        return await estimate_gas(self._rpc, call, self.address)

    async def send(self, flight: Flight) -> None:
        async with self._lock:
            if self.flights:
                flight.nonce, fees = self.flights[-1].nonce + 1, await market_fees(self._rpc)
            else:
                flight.nonce, fees = await asyncio.gather(self._nonce_at("latest"), market_fees(self._rpc))
            await self._broadcast(flight, fees)
            self.flights.append(flight)

    async def review(self, block: int) -> None:
        """Lands what is mined up to `block`, and prices again what has waited too long."""
        async with self._lock:
            if not self.flights:
                return
            mined = await self._nonce_at(hex(block))
            await self._land([flight for flight in self.flights if flight.nonce < mined])

            overdue = time.monotonic() - self._settings.replace_after_seconds
            if not any(flight.sent_at <= overdue for flight in self.flights):
                return
            if await self._nonce_at("latest") < self.flights[0].nonce:
                log.warning("nonce gap", extra={"nonce": self.flights[0].nonce})
                self.abandon()
                return
            while self.flights and self.flights[-1].sent_at <= overdue and not self.flights[-1].is_needed():
                self.flights.pop().land(None)
            fees = await market_fees(self._rpc)
            for flight in self.flights:
                if flight.sent_at <= overdue:
                    await self._replace(flight, fees)

    def abandon(self) -> None:
        """Forgets every transaction in flight. The next ones take their nonces."""
        flights, self.flights = self.flights, []
        for flight in flights:
            flight.land(None)

    async def _land(self, flights: list[Flight]) -> None:
        hashes = [transaction for flight in flights for transaction in flight.hashes]
        answers = await self._rpc.batch(
            [("eth_getTransactionReceipt", (transaction,)) for transaction in hashes]
        )
        receipts = dict(zip(hashes, answers, strict=True))
        for flight in flights:
            if flight in self.flights:
                self.flights.remove(flight)
                flight.land(next((receipts[key] for key in flight.hashes if receipts[key]), None))

    async def _replace(self, flight: Flight, market: Fees) -> None:
        raised = _raised(flight.fees)
        wanted = Fees(max(raised.cap, market.cap), max(raised.tip, market.tip))
        # At the ceiling it goes out again unchanged, in case the node dropped it.
        affordable = raised.cap <= self._settings.max_fee_wei
        self.replacements += affordable
        log.warning("transaction stuck", extra={"nonce": flight.nonce, "at_fee_ceiling": not affordable})
        await self._broadcast(flight, wanted if affordable else flight.fees)

    async def _broadcast(self, flight: Flight, fees: Fees) -> None:
        ceiling = self._settings.max_fee_wei
        for _ in range(_PRICE_ATTEMPTS):
            fees = Fees(min(fees.cap, ceiling), min(fees.tip, ceiling))
            signed = sign(self._key, self._chain_id, flight.nonce, flight.call, flight.gas, fees)
            try:
                await self._rpc.call("eth_sendRawTransaction", signed.raw)
            except NodeUnreachable:
                # It may have arrived. If not, it is sent again when it counts as stuck.
                log.warning("no answer to a transaction", extra={"nonce": flight.nonce})
            except RpcError as error:
                reason = error.reason.lower()
                if any(words in reason for words in ("underpriced", "too cheap", "base fee", "fee too low")):
                    if fees.cap == ceiling:
                        break
                    fees = _raised(fees)
                    continue
                if "insufficient funds" in reason:
                    raise CannotSend(f"{self.address} has too little of the chain's coin for gas") from None
                # "Nonce too low" means that something of ours is mined: the next review finds out what.
                if not any(words in reason for words in ("already", "known transaction", "nonce too low")):
                    raise
            flight.fees, flight.sent_at = fees, time.monotonic()
            if signed.hash not in flight.hashes:
                flight.hashes.append(signed.hash)
            return
        raise CannotSend(f"the node wants more than {fees.cap} wei a gas, and the ceiling is {ceiling}")

    async def _nonce_at(self, block: str) -> int:
        return await self._rpc.number("eth_getTransactionCount", self.address, block)


def _raised(fees: Fees) -> Fees:
    """Nodes want a tenth more, on both prices, to replace a transaction."""
    return Fees(fees.cap + fees.cap // 4 + 1, fees.tip + fees.tip // 4 + 1)
