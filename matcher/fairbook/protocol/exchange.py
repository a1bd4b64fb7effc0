"""A deployed spot exchange: the one object through which the rest of the package reaches its contracts."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import NO_ADDRESS, Contract, Invocation
from fairbook.protocol.deployment import ROUTER, Deployment
from fairbook.protocol.instructions import Instruction
from fairbook.protocol.logs import LogDecoder
from fairbook.protocol.spot.discovery import discover
from fairbook.protocol.spot.keeper import KeeperCalls
from fairbook.protocol.spot.owner import OwnerCalls
from fairbook.protocol.spot.router import Router
from fairbook.protocol.spot.signed import SignedRequests
from fairbook.protocol.spot.vault import Vault
from fairbook.protocol.spot.views import MarketView, OrderView, Views
from fairbook.protocol.versions.adapter import ContractVersion, SpotContracts

__all__ = ["NO_ADDRESS", "Exchange", "MarketView", "OrderView"]


class Exchange(Views):
    """A connected exchange.

    It reads markets, books and the queue, and makes the calls that queue and process requests.

    Every other job has a group of its own: `vault`, `signed`, `keeper`, `owner`, and `router` if the
    deployment has one. Only this package calls the contracts themselves by a function's name.
    """

    def __init__(
        self, rpc: Rpc, deployment: Deployment, version: ContractVersion, addresses: Mapping[str, str]
    ) -> None:
        self.deployment = deployment
        named = {name: version.contract(name, address) for name, address in addresses.items()}
        self.sequencer, self.order_book, self.account = (
            named["Sequencer"],
            named["OrderBook"],
            named["Account"],
        )
        self.gateway, self.lens = named["Gateway"], named["Lens"]
        contracts = SpotContracts(rpc, self.sequencer, self.order_book, self.account, self.gateway, self.lens)
        super().__init__(contracts, version)

        self.vault = Vault(contracts)
        self.signed = SignedRequests(contracts, version)
        self.keeper = KeeperCalls(contracts, version)
        self.owner = OwnerCalls(self.sequencer, self.account)
        self.router = Router(rpc, named[ROUTER]) if addresses.get(ROUTER) else None
        self._addresses = addresses
        self.swap_emitters = (named[ROUTER],) if self.router else ()
        """The contracts whose logs say who paid for a swap. Matching needs none of them."""

    @classmethod
    async def connect(cls, rpc: Rpc, deployment: Deployment) -> Self:
        """Checks that the node has the deployment's contracts, and chooses the adapter for their version."""
        return cls(rpc, deployment, *await discover(rpc, deployment, rpc.name))

    def through(self, rpc: Rpc) -> Self:
        """Returns the same exchange, reached over another connection to its chain."""
        return type(self)(rpc, self.deployment, self.version, self._addresses)

    @property
    def emitters(self) -> tuple[Contract, ...]:
        """The contracts whose logs tell the exchange's history."""
        return self.sequencer, self.order_book, self.account, self.gateway

    @property
    def log_filter(self) -> dict[str, Any]:
        """A filter that matches every log of the exchange."""
        return {"address": [contract.address for contract in self.emitters]}

    async def decoder(self) -> LogDecoder:
        """Returns a decoder that knows today's markets."""
        return LogDecoder(self.emitters, (view.market for view in await self.markets()))

    def enqueue(self, *instructions: Instruction) -> Invocation:
        """Returns the cheapest call by which a trader's own wallet queues these instructions."""
        self.version.check_instructions(instructions)
        return self.version.enqueue(self.contracts, instructions)

    def enqueue_for(self, trader: str, *instructions: Instruction) -> Invocation:
        """Returns the call by which a trading key of `trader` queues these instructions."""
        self.version.check_instructions(instructions)
        return self.version.enqueue_for(self.contracts, trader, instructions)

    def process(self, first_id: int, hints: Sequence[int]) -> Invocation:
        """Returns the call that processes one request for each hint, with no bound on its work."""
        return self.version.process(self.contracts, first_id, hints)
