"""A deployment's contracts as web3 objects, each with the ABI of the deployment's version."""

import inspect
from collections.abc import Awaitable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload

from fairbook.client.connection.api import fetch_deployment, is_url
from fairbook.client.connection.loop_thread import LoopThread
from fairbook.errors import FairbookError
from fairbook.node.blocks import BlockTag
from fairbook.protocol.abi import Invocation
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.errors import Refused
from fairbook.protocol.spot.discovery import discover

if TYPE_CHECKING:
    from web3 import AsyncWeb3, Web3
    from web3.contract import AsyncContract, Contract

# A deployment names a node, and a server may keep its own secret. Here every call goes through web3.
_UNUSED_RPC_URL = "http://unused.invalid"

_Contract = TypeVar("_Contract")


class Web3Contracts(Generic[_Contract]):
    """An exchange's contracts, by attribute. It has no `Router` if the deployment has none."""

    Sequencer: _Contract
    OrderBook: _Contract
    Account: _Contract
    Gateway: _Contract
    Lens: _Contract
    Router: _Contract

    def __init__(self, by_name: Mapping[str, _Contract]) -> None:
        vars(self).update(by_name)

    def __repr__(self) -> str:
        return f"<Fairbook contracts: {', '.join(vars(self))}>"

    # Hidden from type checkers, which would otherwise accept any misspelt name.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            raise AttributeError(f"this deployment has no {name}; it has {', '.join(vars(self))}")


@overload
def contracts(w3: "Web3", deployment: Deployment | Path | str) -> "Web3Contracts[Contract]": ...
@overload
def contracts(
    w3: "AsyncWeb3[Any]", deployment: Deployment | Path | str
) -> "Awaitable[Web3Contracts[AsyncContract]]": ...
def contracts(w3: object, deployment: Deployment | Path | str) -> object:
    """Returns the exchange's contracts as objects of `w3`. With an `AsyncWeb3`, await the result.

    `deployment` is a `Deployment`, its file, or the URL of its API. The chain is read through `w3` alone, to
    check that it holds these contracts and to learn their version.
    """
    # Slow to import, and nothing else needs it.
    from web3 import AsyncWeb3, Web3

    if isinstance(w3, AsyncWeb3):
        return _bind(w3, deployment)
    if not isinstance(w3, Web3):
        raise FairbookError(f"contracts() takes a Web3 or an AsyncWeb3 first, not a {type(w3).__name__}")
    # On a thread of its own, since the caller's may be running an event loop, as a notebook's does.
    loop = LoopThread()
    try:
        return loop.run(_bind(w3, deployment))
    finally:
        loop.stop()


async def _bind(w3: Any, deployment: Deployment | Path | str) -> Web3Contracts[Any]:
    if is_url(deployment):
        deployment = await fetch_deployment(str(deployment), _UNUSED_RPC_URL)
    elif not isinstance(deployment, Deployment):
        deployment = Deployment.load(deployment)
    version, addresses = await discover(_Web3Node(w3), deployment, "web3's node")
    return Web3Contracts(
        {name: w3.eth.contract(address, abi=version.abi(name)) for name, address in addresses.items()}
    )


class _Web3Node:
    """Reads contracts through a `Web3` or an `AsyncWeb3`. Any failure but a revert stays web3's own error."""

    def __init__(self, w3: Any) -> None:
        self._eth = w3.eth

    async def chain_id(self) -> int:
        return int(await _resolved(self._eth.chain_id))

    async def run(self, calls: Sequence[Invocation], block: BlockTag, _: str | None, /) -> list[bytes]:
        from web3.exceptions import ContractLogicError

        try:
            return [
                bytes(await _resolved(self._eth.call({"to": call.to, "data": call.data}, block)))
                for call in calls
            ]
        except ContractLogicError as revert:
            raise Refused(str(revert)) from None


async def _resolved(answer: Any) -> Any:
    return await answer if inspect.isawaitable(answer) else answer
