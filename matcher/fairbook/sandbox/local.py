"""An exchange on a development chain: test tokens, funded traders, and transactions in bulk."""

from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import Any, Self

from eth_account.signers.local import LocalAccount

from fairbook.deploy.deployer import create, deploy
from fairbook.deploy.listings import Listing
from fairbook.engine.model import Market
from fairbook.errors import FairbookError
from fairbook.node.dev_keys import dev_account, require_dev_chain
from fairbook.node.retry import Backoff
from fairbook.node.rpc import Rpc
from fairbook.node.transactions import Fees, Receipt, sign, succeeded
from fairbook.protocol import tokens
from fairbook.protocol.abi import Invocation
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.wallet import RECEIPT_SECONDS, NotMined, Wallet
from fairbook.sandbox.anvil import Anvil
from fairbook.sandbox.binary import install_anvil

OWNER, MATCHER = 0, 1
"""Indexes of development accounts that Anvil funds."""

FIRST_TRADER = 100

_GAS_MONEY = 10**24
# More than the vault can hold of a token.
_BACKING = 2**128
_GAS = 1_000_000
_FEES = Fees(cap=1000 * 10**9, tip=1)

Sending = tuple[LocalAccount, Invocation]


class LocalChain:
    """A development node. Its transactions take effect in the order sent."""

    def __init__(self, rpc: Rpc, chain_id: int, ws_url: str | None) -> None:
        require_dev_chain(chain_id)
        self.rpc = rpc
        self.chain_id = chain_id
        self.ws_url = ws_url
        self.owner = self.wallet(dev_account(OWNER))

    @classmethod
    @asynccontextmanager
    async def start(cls, **options: Any) -> AsyncIterator[Self]:
        """Runs an Anvil, with `options` for it, for as long as the context lasts."""
        extra_args = ("--order", "fifo", *options.pop("extra_args", ()))
        await install_anvil()
        with Anvil(extra_args=extra_args, **options) as anvil:
            async with Rpc(anvil.rpc_url, timeout=300) as rpc:
                yield cls(rpc, anvil.chain_id, anvil.ws_url)

    def wallet(self, key: LocalAccount) -> Wallet:
        return Wallet(self.rpc, key, self.chain_id)

    async def token(self, symbol: str, decimals: int) -> str:
        """Creates a new token that anyone may mint."""
        return (await create(self.owner, "TestToken", f"Test {symbol}", symbol, decimals)).address

    async def wrapped_coin(self) -> str:
        """Creates a new WETH that anyone may mint too, with the coin to unwrap what is minted."""
        token = await create(self.owner, "TestWrappedCoin", "Test WETH", "WETH")
        await self.rpc.call("anvil_setBalance", token.address, hex(_BACKING))
        return token.address

    async def deploy(self, *listings: Listing, wrapped_coin: str | None = None) -> Exchange:
        deployment = await deploy(self.owner, listings, self.ws_url)
        return await Exchange.connect(self.rpc, replace(deployment, wrapped_coin=wrapped_coin))

    async def give_gas_money(self, keys: Iterable[LocalAccount]) -> None:
        await self.rpc.batch([("anvil_setBalance", (key.address, hex(_GAS_MONEY))) for key in keys])

    async def fund(
        self, exchange: Exchange, traders: Sequence[LocalAccount], deposits: dict[str, int]
    ) -> None:
        """Gives each trader gas money, and mints and deposits so many units of each token."""
        await self.give_gas_money(traders)
        vault = exchange.vault
        receipts = await self.mine(
            (trader, call)
            for trader in traders
            for token, units in deposits.items()
            for call in (
                tokens.mint(token, trader.address, units),
                tokens.approve(token, vault.address, units),
                vault.deposit(token, units),
            )
        )
        if not all(map(succeeded, receipts)):
            raise FairbookError("the traders could not be funded")

    async def gas_used_since(self, first_block: int) -> int:
        """Returns the gas used by every transaction from that block on."""
        return await self.rpc.gas_used_in(range(first_block, await self.rpc.block_number() + 1))

    async def mine(self, sendings: Iterable[Sending], gas: int = _GAS) -> list[Receipt]:
        """Mines transactions together and in order, without estimates. Some may have reverted."""
        automine = await self.rpc.call("anvil_getAutomine")
        if automine:
            await self.rpc.call("evm_setAutomine", False)
        nonces: dict[str, int] = {}
        hashes = []
        for key, call in sendings:
            if key.address not in nonces:
                nonces[key.address] = await self.rpc.nonce(key.address, "pending")
            signed = sign(key, self.chain_id, nonces[key.address], call, gas, _FEES)
            nonces[key.address] += 1
            await self.rpc.send_transaction(signed.raw)
            hashes.append(signed.hash)
        await self.rpc.call("evm_mine")
        while hashes and not all(await self.rpc.receipts(hashes[-1:])):
            await self.rpc.call("evm_mine")
        if automine:
            await self.rpc.call("evm_setAutomine", True)
        return await self.receipts(hashes)

    async def receipts(self, hashes: Sequence[str]) -> list[Receipt]:
        """Waits until all are mined."""
        backoff = Backoff(0.002, 1, RECEIPT_SECONDS)
        while None in (receipts := await self.rpc.receipts(hashes)):
            if backoff.is_spent:
                raise NotMined(f"transaction {hashes[receipts.index(None)]} is in no block")
            await backoff.pause()
        return list(filter(None, receipts))


def trader_keys(count: int) -> list[LocalAccount]:
    return [dev_account(FIRST_TRADER + index) for index in range(count)]


async def skip_to_next_round(chain: LocalChain, market: Market) -> None:
    """Moves the chain's clock to the end of the market's open round."""
    await chain.rpc.call("evm_mine", market.round_end((await chain.rpc.header()).timestamp))


async def end_round(chain: LocalChain, exchange: Exchange, market: Market) -> Receipt:
    """Ends the open round, and queues its clear request, which is left to be processed."""
    await skip_to_next_round(chain, market)
    return await chain.owner.transact(exchange.keeper.request_clear(market.pair))
