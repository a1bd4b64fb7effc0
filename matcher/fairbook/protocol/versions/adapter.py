"""The interface of an adapter: everything in which versions of the spot contracts differ."""

import copy
import logging
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

from fairbook.engine.model import MOVES, ORDERS, REPLACES, VOIDINGS, Action, Market, Request
from fairbook.engine.voids import VoidState
from fairbook.node.blocks import BlockTag
from fairbook.node.rpc import Rpc
from fairbook.protocol import steps
from fairbook.protocol.abi import Abi, Contract, Invocation, Signature, signatures
from fairbook.protocol.artifacts import load_artifact
from fairbook.protocol.bundles import Bundle
from fairbook.protocol.calls import read_past
from fairbook.protocol.errors import InvalidOrder
from fairbook.protocol.instructions import NO_PAIR, Instruction, is_bound_move
from fairbook.protocol.steps import VersionSteps

FEATURES = (
    *("worst_prices", "capped_fees", "expiring_prices", "bounded_calls", "instant", "market_terms"),
    *("void_orders", "replace", "bound_moves"),
)
"""The adapters' flags. The API publishes these names, in this order."""

EVERY_CONTRACT = "*"

# Less than resuming a request costs, and more than the one byte by which the two calls differ.
_RESUMING_GAS = 10_000

log = logging.getLogger(__name__)


@dataclass(slots=True)
class SpotContracts:
    """The contracts of one spot exchange, and the node that they are read through."""

    rpc: Rpc
    sequencer: Contract
    order_book: Contract
    account: Contract
    gateway: Contract
    lens: Contract


class AuctionState(NamedTuple):
    """Where a market's auction stands, as of the head of the queue.

    `due_at` is the end of the round that waits to be cleared, or 0. `maker_fee_bps` is for continuous
    trading, and None where the market's rules give it.
    """

    in_auction: bool = False
    due_at: int = 0
    maker_fee_bps: int | None = None


class PausedRequest(NamedTuple):
    """How far a half-processed request has come.

    `order_id` is the order that it has in hand: 0 for none, and None where the contracts do not say. If it
    `can_restart`, it has only removed or cleared other orders, and goes on as if it began now.
    """

    order_id: int | None = None
    can_restart: bool = False


class BatchPlan(NamedTuple):
    """How to process some requests, in the forms of every version.

    `hints` has one price for each request from `first_id` on, and serves a call that takes no bound. A
    bounded call takes `max_steps` and `keyed_hints` instead.
    """

    first_id: int
    hints: Sequence[int]
    max_steps: int = 0
    keyed_hints: Sequence[int] = ()


class ContractVersion(ABC):
    """An adapter. Other code calls its methods, and never compares `number`.

    A method with a body here is what versions 1 and 2 have in common.
    """

    number: ClassVar[int]
    added: ClassVar[Mapping[str, Collection[str]]]
    """By contract, the names of the ABI entries that the version before lacks."""
    code_sizes: ClassVar[Mapping[str, int]]
    """The bytes of code in each wired contract, by which an unfinished deployment is recognised."""
    periphery: ClassVar[Mapping[str, str]] = {}
    """The contracts to create once the others are wired: each one's name in a deployment, and in the build.

    Each takes the Account's address.
    """
    advisory: ClassVar[str | None] = None
    """What these contracts do not protect against, if any fault of theirs is known."""

    worst_prices: ClassVar[bool] = False
    """An order without a limit can carry a worst price."""
    capped_fees: ClassVar[bool] = False
    """A fee is rounded down where rounding up would pass the cap."""
    expiring_prices: ClassVar[bool] = False
    """An oracle price expires, and an uptime feed can be set."""
    bounded_calls: ClassVar[bool] = False
    """A call takes a bound on its steps, and hints for the stops that it fires."""
    instant: ClassVar[bool] = False
    """One transaction can queue requests and process them."""
    market_terms: ClassVar[bool] = False
    """A market can trade in auctions, and count its base by a power of ten."""
    void_orders: ClassVar[bool] = False
    """One request can void all of a trader's orders, at once or by a dead man's switch."""
    replace: ClassVar[bool] = False
    """A move can also change its order's size."""
    bound_moves: ClassVar[bool] = False
    """A move can name its market and side, and is then refused for an order that has others."""

    def __init__(self, later: Sequence[type["ContractVersion"]]) -> None:
        self.is_latest = not later
        self._later = later
        self._signatures: dict[tuple[str, str], Mapping[str, Signature]] = {}

    def __repr__(self) -> str:
        return f"<version {self.number} contracts>"

    @property
    def features(self) -> list[str]:
        return [name for name in FEATURES if getattr(self, name)]

    @property
    def step_costs(self) -> VersionSteps:
        return VersionSteps(fok_maker=steps.WALK, void_check=0)

    def with_own_rules(self, market: Market) -> Market:
        """Returns a market with the rules of matching and fees that these contracts have."""
        # Post-only moves began to evict along with void orders, which would otherwise block them.
        return replace(market, capped_fees=self.capped_fees, moves_evict=self.void_orders)

    def log_advisory(self) -> None:
        if self.advisory:
            log.warning(
                self.advisory, extra={"remedy": 'see "Moving to newer contracts" in docs/versions.md'}
            )

    # The ABI

    def contract(self, name: str, address: str) -> Contract:
        """Returns a contract that encodes only the functions which this version has."""
        return VersionedContract(name, address, self)

    def abi(self, contract: str) -> Abi:
        """Returns a contract's ABI in this version. ABIs only grow, so it is today's less what came later."""
        later = self._added_later(contract)
        entries = load_artifact(contract).abi
        return [copy.deepcopy(entry) for entry in entries if entry.get("name", entry["type"]) not in later]

    def signatures(self, contract: str, kind: str) -> Mapping[str, Signature]:
        """Returns a contract's functions, events or errors in this version, by name."""
        if (contract, kind) not in self._signatures:
            later, today = self._added_later(contract), signatures(contract, kind)
            self._signatures[contract, kind] = {name: today[name] for name in today if name not in later}
        return self._signatures[contract, kind]

    def _added_later(self, contract: str) -> set[str]:
        lists = (later.added.get(key, ()) for later in self._later for key in (contract, EVERY_CONTRACT))
        return {name for names in lists for name in names}

    # Refusing what the contracts lack

    def check_instructions(self, instructions: Sequence[Instruction]) -> None:
        """Raises InvalidOrder for an instruction that these contracts cannot take as it is."""
        for item in instructions:
            if item.action in VOIDINGS and not self.void_orders:
                lack = "have no void orders and no dead man's switch: cancel orders, or give them an expiry"
                code = "VoidOrdersUnsupported"
            elif item.action in REPLACES and not self.replace:
                lack, code = (
                    "take no replace: move the order, or cancel it and place another",
                    "ReplaceUnsupported",
                )
            elif is_bound_move(item) and not self.bound_moves:
                lack, code = "take no market or side in a move: leave both out", "BoundMoveUnsupported"
            else:
                continue
            raise InvalidOrder(f"version {self.number} contracts {lack}", code)

    def check_bundle(self, instructions: Sequence[Instruction]) -> None:
        """Raises InvalidOrder for a bundle that these contracts cannot take, or could turn on its trader.

        Older contracts skip a placement whose client id has come into use since it was signed. They then
        apply a move by that id to the other order, whatever its market and side.
        """
        self.check_instructions(instructions)
        if self.bound_moves:
            return
        placed = set()
        for item in instructions:
            if item.action in ORDERS and item.client_id:
                placed.add(item.client_id)
            elif item.action in MOVES and item.client_id in placed:
                raise InvalidOrder(
                    f"on version {self.number} contracts, a move by the client id of an order that the same "
                    "bundle places could reach another order: place it at the final price, or move it once "
                    "it is queued",
                    "UnsafeMove",
                )

    def adapt_instructions(self, instructions: Iterable[Instruction]) -> tuple[Instruction, ...]:
        """Returns the instructions as these contracts take them, or raises InvalidOrder.

        A move loses its market and side if they cannot check those. So call it before signing.
        """
        adapted = tuple(
            item._replace(pair=NO_PAIR, is_ask=False)
            if item.action in MOVES and not self.bound_moves
            else item
            for item in instructions
        )
        self.check_instructions(adapted)
        return adapted

    @abstractmethod
    def check_launch_terms(self, symbol: str) -> None:
        """Raises unless the market `symbol` can have auctions and a base unit."""

    @abstractmethod
    def check_uptime_feed(self) -> None:
        """Raises unless these contracts can have an uptime feed."""

    @abstractmethod
    def check_restart(self, created: Collection[str]) -> None:
        """Raises unless a deployment that `created` only these contracts may start afresh unasked."""

    # Queueing

    @abstractmethod
    def unbounded_stop_price(self, is_ask: bool, tick: int) -> int:
        """Returns the worst price to give a `stop_market` order that accepts any price."""

    @abstractmethod
    def lacks_worst_price(self, request: Request) -> bool:
        """Whether a request that was decoded from logs should have a worst price, and has none."""

    def enqueue(self, contracts: SpotContracts, instructions: Sequence[Instruction]) -> Invocation:
        """Returns the cheapest call by which a trader's own wallet queues these instructions."""
        sequencer = contracts.sequencer
        if len(instructions) == 1:
            (item,) = instructions
            if item == Instruction(Action.LIMIT, item.pair, item.is_ask, item.price, item.amount):
                return sequencer("placeLimitOrder", item.pair, item.is_ask, item.price, item.amount)
            if item == Instruction(Action.MARKET, item.pair, item.is_ask, amount=item.amount):
                return sequencer("placeMarketOrder", item.pair, item.is_ask, item.amount)
            if item == Instruction(Action.CANCEL, order_id=item.order_id):
                return sequencer("requestRemoveOrder", item.order_id)
        return sequencer("submit", instructions)

    def enqueue_for(
        self, contracts: SpotContracts, trader: str, instructions: Sequence[Instruction]
    ) -> Invocation:
        """Returns the call by which one of the trader's trading keys queues these instructions."""
        return contracts.gateway("submitFor", trader, instructions)

    def relay(self, contracts: SpotContracts, bundles: Sequence[Bundle]) -> Invocation:
        """Returns the call that queues signed bundles, in a form that explorers can decode if one fits."""
        return contracts.gateway("relay", bundles)

    @abstractmethod
    def relay_cheaply(self, contracts: SpotContracts, bundles: Sequence[Bundle]) -> Invocation:
        """Returns the call that queues signed bundles for the least gas."""

    # Processing

    @abstractmethod
    def relay_and_process(
        self, contracts: SpotContracts, bundles: Sequence[Bundle], plan: BatchPlan, min_gas: int
    ) -> Invocation:
        """Returns the call that queues signed bundles and processes them, keeping `min_gas` for that."""

    def process(self, contracts: SpotContracts, first_id: int, hints: Sequence[int]) -> Invocation:
        """Returns the call that processes one request for each hint, with no bound on its work."""
        ids = list(range(first_id, first_id + len(hints)))
        # It claims no level's last order, which could only make it revert.
        return contracts.order_book("batchProcessRequests", ids, hints, [0] * len(hints))

    @abstractmethod
    def process_bounded(self, contracts: SpotContracts, plan: BatchPlan) -> Invocation:
        """Returns the call that processes the plan's requests, within its steps if the contracts can."""

    # Views

    @abstractmethod
    async def read_launch_terms(
        self, rpc: Rpc, account: Contract, markets: Sequence[int], block: BlockTag
    ) -> list[tuple[int, int, int]]:
        """Returns each market's round length, opening time and base exponent. Each is 0 for none."""

    @abstractmethod
    async def read_auction(self, contracts: SpotContracts, pair: bytes, block: BlockTag) -> AuctionState:
        """Returns where a market's auction stands."""

    @abstractmethod
    async def read_oracle_expiry(self, contracts: SpotContracts, pair: bytes, block: BlockTag) -> int:
        """Returns when a market's oracle price expires, or 0 for never."""

    @abstractmethod
    async def read_worst_prices(
        self, contracts: SpotContracts, pages: Sequence[Sequence[int]], block: BlockTag
    ) -> list[int]:
        """Returns the worst price of each order in these pages of ids, or 0 for none."""

    async def read_void_states(
        self, contracts: SpotContracts, traders: Sequence[str], block: BlockTag
    ) -> list[VoidState]:
        """Returns each trader's void state at the head of the queue, without its survivors."""
        return [VoidState() for _ in traders]

    async def read_void_times(
        self, contracts: SpotContracts, pages: Sequence[Sequence[int]], block: BlockTag
    ) -> list[int]:
        """Returns the time from which each order in these pages of ids is void, or 0 for never."""
        return [0 for page in pages for _ in page]

    async def read_void_in_round(
        self, contracts: SpotContracts, pages: Sequence[Sequence[int]], block: BlockTag
    ) -> list[bool]:
        """Returns whether each order in these pages of ids is void at the end of the round that is due."""
        return [False for page in pages for _ in page]

    async def read_best_order(
        self, contracts: SpotContracts, pair: bytes, is_ask: bool
    ) -> tuple[Any, int] | None:
        """Returns the Lens's row for a side's first order in the latest block, and its void time.

        It asks no question twice, and gives None if the node fails or the order moves between two calls.
        """
        rpc, lens = contracts.rpc, contracts.lens
        if not (levels := await read_past(rpc, lens("getDepth", pair, is_ask, False, 0, 1), "latest")):
            return None
        ((price, _, _, first_id),) = levels
        if row := await read_past(rpc, lens("getOrder", first_id), "latest"):
            _, _, _, its_pair, _, its_side, its_price, *_ = row
            if (its_pair, its_side, its_price) == (pair, is_ask, price):
                return row, 0
        return None

    async def read_paused(self, contracts: SpotContracts, pair: bytes, block: int) -> PausedRequest | None:
        """Returns how far the head request has come, if it is of this market and half done.

        Without a view for that, it goes by the gas of `matchAll`, which otherwise returns at once.
        """
        calls = [contracts.order_book("matchAll", pair, makers) for makers in (0, 1)]
        idle, resuming = [await contracts.rpc.estimate_gas(call, None, block) for call in calls]
        return PausedRequest() if resuming - idle > _RESUMING_GAS else None


@dataclass(frozen=True, slots=True)
class VersionedContract(Contract):
    """A contract with the ABI of one version."""

    version: ContractVersion = field(compare=False, repr=False)

    @property
    def title(self) -> str:
        return f"the version {self.version.number} {self.name}"

    def signatures(self, kind: str) -> Mapping[str, Signature]:
        return self.version.signatures(self.name, kind)
