"""Deploys and wires the three contracts, and registers markets."""

from collections.abc import Sequence
from typing import Any

from eth_utils.address import to_checksum_address

from fairbook.chain.abi import Contract, creation, erc20
from fairbook.chain.calls import read
from fairbook.chain.deployment import CONTRACT_NAMES, Deployment, MarketEntry
from fairbook.chain.instructions import pair_id
from fairbook.chain.listings import Listing
from fairbook.chain.reverts import Refused
from fairbook.chain.rpc import Rpc
from fairbook.chain.wallet import Wallet
from fairbook.errors import FairbookError


async def create(wallet: Wallet, contract: str, *args: Any) -> Contract:
    receipt = await wallet.transact(creation(contract, *args))
    return Contract(contract, to_checksum_address(receipt["contractAddress"]))


async def deploy(wallet: Wallet, listings: Sequence[Listing], ws_url: str | None = None) -> Deployment:
    chain_id = await wallet.rpc.number("eth_chainId")
    for listing in listings:
        await _check_tokens(wallet.rpc, listing)
    start_block = await wallet.rpc.number("eth_blockNumber") + 1
    contracts = {name: await create(wallet, name) for name in CONTRACT_NAMES}
    for contract in contracts.values():
        for other in contracts.values():
            if other is not contract:
                await wallet.transact(contract(f"set{other.name}", other.address))

    for listing in listings:
        await register(wallet, contracts["Account"], contracts["Sequencer"], listing)
    return Deployment(
        chain_id=chain_id,
        rpc_url=wallet.rpc.url,
        ws_url=ws_url,
        api_url=None,
        start_block=start_block,
        contracts={name: contract.address for name, contract in contracts.items()},
        markets=tuple(
            MarketEntry(listing.symbol, "0x" + pair_id(listing.symbol).hex(), listing.base, listing.quote)
            for listing in listings
        ),
    )


async def register(owner: Wallet, account: Contract, sequencer: Contract, listing: Listing) -> None:
    try:
        await owner.transact(listing.registration(account))
        if listing.oracle:
            feed = listing.oracle, listing.oracle_max_age
            await owner.transact(sequencer("setOracle", pair_id(listing.symbol), *feed))
    except Refused as refusal:
        raise FairbookError(f"market {listing.symbol}: {refusal}") from refusal


async def _check_tokens(rpc: Rpc, listing: Listing) -> None:
    """Another chain's address is the likeliest mistake, and registration would find it only after the gas."""
    for token in (listing.base, listing.quote):
        try:
            await read(rpc, erc20(token)("decimals"))
        except Refused:
            raise FairbookError(f"market {listing.symbol}: {token} is not a token on this chain") from None
