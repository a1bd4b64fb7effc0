"""Deploys and wires the contracts, and registers markets. A step that is done already is skipped."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import astuple
from itertools import permutations
from typing import Any

import rlp
from eth_utils.address import to_checksum_address
from eth_utils.crypto import keccak

from fairbook.deploy.listings import Listing
from fairbook.deploy.preflight import check_terms, is_registered
from fairbook.deploy.progress import Progress, ProgressFile
from fairbook.errors import FairbookError
from fairbook.node.errors import TooCostly
from fairbook.node.retry import Backoff
from fairbook.node.rpc import Rpc
from fairbook.node.transactions import block_of
from fairbook.protocol.abi import Contract, creation
from fairbook.protocol.artifacts import load_artifact
from fairbook.protocol.calls import estimate_gas, read
from fairbook.protocol.deployment import CONTRACT_NAMES, ROUTER, Deployment, MarketEntry
from fairbook.protocol.errors import Refused
from fairbook.protocol.exchange import NO_ADDRESS
from fairbook.protocol.instructions import pair_id
from fairbook.protocol.uptime import UptimeFeed, read_uptime_feed
from fairbook.protocol.versions import LATEST, read_version
from fairbook.protocol.wallet import Wallet

EARLIER_SECONDS = 30

# The bytes of code in each released contract, by which an unfinished deployment of them is recognised.
_FIRST_SIZES = {"Sequencer": 17634, "OrderBook": 22061, "Account": 13048}
_SECOND_SIZES = {"Sequencer": 20604, "OrderBook": 23918, "Account": 12322}


async def create(wallet: Wallet, contract: str, *args: Any) -> Contract:
    call = creation(contract, *args)
    try:
        receipt = await wallet.transact(call)
    except TooCostly:
        receipt = await wallet.transact(
            call, minimum_gas_limit(await estimate_gas(wallet.rpc, call, wallet.address))
        )
    return Contract(contract, to_checksum_address(receipt["contractAddress"]))


def created_address(sender: str, nonce: int) -> str:
    return to_checksum_address(keccak(rlp.encode([bytes.fromhex(sender[2:]), nonce]))[-20:])


def minimum_gas_limit(estimate: int) -> int:
    """A node's fee cap counts the gas limit, and a creation can do without the usual margin."""
    return estimate + estimate // 100


async def deploy(
    wallet: Wallet,
    listings: Sequence[Listing],
    ws_url: str | None = None,
    progress_file: ProgressFile | None = None,
    uptime_feed: UptimeFeed | None = None,
) -> Deployment:
    rpc, progress_file = wallet.rpc, progress_file or ProgressFile()
    chain_id = await rpc.chain_id()
    progress = progress_file.load(chain_id, wallet.address)
    if progress is None:
        progress = Progress(chain_id, wallet.address, await rpc.block_number() + 1)

    missing = await still_to_create(rpc, progress)
    if missing:
        await check_terms(rpc, LATEST, None, listings)
        progress.contracts = {name: at for name, at in progress.contracts.items() if name not in missing}
    with _noting_hashes(wallet, progress, progress_file):
        # The dearest comes first, so a node that caps fees refuses before anything is spent.
        for name in missing:
            await _create_noted(wallet, progress, progress_file, name)
        return await set_up(wallet, progress, listings, ws_url, uptime_feed, progress_file)


async def await_earlier(wallet: Wallet, progress: Progress | None) -> None:
    """Waits until the latest block shows all that the key has sent, so that no step is done twice."""
    backoff = Backoff(0.05, 1, EARLIER_SECONDS)
    while await _has_pending(wallet, progress.sent if progress else []):
        if backoff.is_spent:
            raise FairbookError(
                f"{wallet.address} has a transaction pending: run this again once it is mined"
            )
        await backoff.pause()


async def set_up(
    wallet: Wallet,
    progress: Progress,
    listings: Sequence[Listing],
    ws_url: str | None,
    uptime_feed: UptimeFeed | None = None,
    progress_file: ProgressFile | None = None,
) -> Deployment:
    """All that follows the three contracts' creation, whatever their version."""
    rpc = wallet.rpc
    contracts = {name: Contract(name, progress.contracts[name]) for name in CONTRACT_NAMES}
    version = await read_version(rpc, progress.contracts["Sequencer"])
    await check_terms(rpc, version, contracts["Account"], listings)
    for contract, other in permutations(contracts.values(), 2):
        if await read(rpc, contract(other.name[0].lower() + other.name[1:])) == NO_ADDRESS:
            await wallet.transact(contract(f"set{other.name}", other.address))
    # The Router reads the wiring as it is created, and trades by instant requests.
    if version.instant:
        noted = progress.contracts.get(ROUTER)
        if noted is None or not any(await rpc.codes([noted])):
            await _create_noted(
                wallet, progress, progress_file or ProgressFile(), ROUTER, contracts["Account"].address
            )
        contracts[ROUTER] = Contract(ROUTER, progress.contracts[ROUTER])
    # Before the markets, so that it guards their first prices too.
    if uptime_feed and await read_uptime_feed(rpc, contracts["Sequencer"]) != uptime_feed:
        await wallet.transact(contracts["Sequencer"]("setUptimeFeed", *astuple(uptime_feed)))
    for listing in listings:
        await register(wallet, contracts["Account"], contracts["Sequencer"], listing)
        if ROUTER in contracts:
            await cache_market(wallet, contracts[ROUTER], listing)
    return Deployment(
        chain_id=progress.chain_id,
        rpc_url=rpc.url,
        ws_url=ws_url,
        api_url=None,
        start_block=progress.start_block,
        contracts={name: contract.address for name, contract in contracts.items()},
        markets=tuple(map(entry_of, listings)),
        version=version.number,
    )


def entry_of(listing: Listing) -> MarketEntry:
    return MarketEntry(listing.symbol, "0x" + pair_id(listing.symbol).hex(), listing.base, listing.quote)


async def still_to_create(rpc: Rpc, progress: Progress | None) -> list[str]:
    """Returns the contracts that a deployment has yet to create.

    Contracts of different versions must never be wired together, since wiring is for good.
    """
    addresses = progress.contracts if progress else {}
    codes = await rpc.codes(list(addresses.values()))
    sizes = {name: len(code) for name, code in zip(addresses, codes, strict=True) if code}
    foreign = [name for name, size in sizes.items() if size != load_artifact(name).runtime_size]
    cores = {name: size for name, size in sizes.items() if name != ROUTER}
    if not foreign or cores in (_FIRST_SIZES, _SECOND_SIZES):
        return [name for name in CONTRACT_NAMES if name not in sizes]
    if sizes.items() <= _SECOND_SIZES.items():
        # The rest of that version cannot be built from today's sources, and unwired contracts hold nothing.
        return list(CONTRACT_NAMES)
    if sizes.items() <= _FIRST_SIZES.items():
        raise FairbookError(
            f"an earlier Fairbook got only as far as the version 1 {' and '.join(sizes)}, which can hold no "
            "funds unwired: to start afresh, remove the progress file or name another --deployment"
        )
    raise FairbookError(
        f"{addresses[foreign[0]]} is not this version's {foreign[0]}: start afresh with another --deployment"
    )


async def register(owner: Wallet, account: Contract, sequencer: Contract, listing: Listing) -> None:
    pair, version = pair_id(listing.symbol), await read_version(owner.rpc, sequencer.address)
    try:
        if not await is_registered(owner.rpc, version, account, listing):
            # Its opening may have passed while the transactions before it were mined.
            await check_terms(owner.rpc, version, None, [listing])
            await owner.transact(listing.registration(account))
        if listing.oracle and (await read(owner.rpc, sequencer("getAdmission", pair)))[3] == NO_ADDRESS:
            await owner.transact(sequencer("setOracle", pair, listing.oracle, listing.oracle_max_age))
    except Refused as refusal:
        raise FairbookError(f"market {listing.symbol}: {refusal}") from refusal


async def cache_market(wallet: Wallet, router: Contract, listing: Listing) -> None:
    """Makes the market's swaps cheaper. They work without it."""
    pair = pair_id(listing.symbol)
    if not await read(wallet.rpc, router("isCached", pair)):
        await wallet.transact(router("cacheMarket", pair))


async def _has_pending(wallet: Wallet, hashes: Sequence[str]) -> bool:
    """Some nodes count only mined nonces, and some give a receipt before its block is the latest."""
    rpc = wallet.rpc
    if receipt := next(filter(None, await rpc.receipts(hashes)), None):
        if block_of(receipt) > (await rpc.header()).number:
            return True
    elif any([await rpc.has_transaction(each) for each in hashes]):
        return True
    return await rpc.nonce(wallet.address) < await rpc.nonce(wallet.address, "pending")


@contextmanager
def _noting_hashes(wallet: Wallet, progress: Progress, progress_file: ProgressFile) -> Iterator[None]:
    pace = wallet.pace

    async def note(hashes: Sequence[str], backoff: Backoff) -> None:
        if progress.sent != list(hashes):
            progress.sent = list(hashes)
            progress_file.save(progress)
        await pace(hashes, backoff)

    wallet.pace = note
    try:
        yield
    finally:
        wallet.pace = pace


async def _create_noted(
    wallet: Wallet, progress: Progress, progress_file: ProgressFile, name: str, *args: Any
) -> None:
    progress.contracts[name] = created_address(wallet.address, await wallet.next_nonce())
    progress_file.save(progress)
    # The address differs if another program took that nonce.
    progress.contracts[name] = (await create(wallet, name, *args)).address
    progress_file.save(progress)
