"""What a deployment under way asks of its contracts, to find the steps that are left."""

from typing import NamedTuple

from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import NO_ADDRESS, Contract, Invocation
from fairbook.protocol.calls import read
from fairbook.protocol.versions import ContractVersion


class RegisteredMarket(NamedTuple):
    """What never changes about a market. The tokens' addresses are in lower case."""

    base: str
    quote: str
    tick: int
    lot: int
    launch_terms: tuple[int, int, int]


async def missing_wiring(rpc: Rpc, contract: Contract, other: Contract) -> Invocation | None:
    """Returns the call that gives `contract` the address of `other`, or None if it has one."""
    if await read(rpc, contract(other.name[0].lower() + other.name[1:])) != NO_ADDRESS:
        return None
    return contract(f"set{other.name}", other.address)


async def read_registered(
    rpc: Rpc, version: ContractVersion, account: Contract, pair: bytes
) -> RegisteredMarket | None:
    """Returns the market with this id, if there is one. The contracts need not be wired yet."""
    if not await read(rpc, account("marketCount")):
        return None
    lens = version.contract("Lens", await read(rpc, account("lens")))
    for number, its_pair, _, base, quote, _, _, (tick, lot, *_), *_ in await read(rpc, lens("getMarkets")):
        if its_pair == pair:
            (launch_terms,) = await version.read_launch_terms(rpc, account, [number], "latest")
            return RegisteredMarket(base, quote, tick, lot, launch_terms)
    return None


async def has_price_feed(rpc: Rpc, sequencer: Contract, pair: bytes) -> bool:
    _, _, _, feed, _ = await read(rpc, sequencer("getAdmission", pair))
    return bool(feed != NO_ADDRESS)
