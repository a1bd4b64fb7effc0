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
from fairbook.deploy.preflight import check_launch_terms, is_registered
from fairbook.deploy.progress import Progress, ProgressFile
from fairbook.errors import FairbookError
from fairbook.node.errors import TooCostly
from fairbook.node.retry import Backoff
from fairbook.node.rpc import Rpc
from fairbook.node.transactions import block_of
from fairbook.protocol.abi import Contract, creation
from fairbook.protocol.artifacts import load_artifact
from fairbook.protocol.calls import estimate_gas
from fairbook.protocol.deployment import CONTRACT_NAMES, ROUTER, Deployment, MarketEntry
from fairbook.protocol.errors import Refused
from fairbook.protocol.instructions import pair_id
from fairbook.protocol.spot.owner import OwnerCalls
from fairbook.protocol.spot.router import Router
from fairbook.protocol.spot.setup import has_price_feed, missing_wiring
from fairbook.protocol.uptime import UptimeFeed, read_uptime_feed
from fairbook.protocol.versions import LATEST, VERSIONS, read_version
from fairbook.protocol.wallet import Wallet

PENDING_SECONDS = 30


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
    """Returns an estimate with a margin of 1%.

    A node's fee cap counts the gas limit, and a creation can do without the usual margin.
    """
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
        await check_launch_terms(rpc, LATEST, None, listings)
        progress.contracts = {name: at for name, at in progress.contracts.items() if name not in missing}
    with _recording_hashes(wallet, progress, progress_file):
        # The dearest comes first, so a node that caps fees refuses before anything is spent.
        for name in missing:
            await _create_and_record(wallet, progress, progress_file, name)
        return await set_up(wallet, progress, listings, ws_url, uptime_feed, progress_file)


async def wait_for_pending(wallet: Wallet, progress: Progress | None) -> None:
    """Waits until the latest block shows all that the key has sent, so that no step is done twice."""
    backoff = Backoff(0.05, 1, PENDING_SECONDS)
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
    """Wires the three contracts, whatever their version, creates the rest, and registers the markets."""
    rpc = wallet.rpc
    version = await read_version(rpc, progress.contracts["Sequencer"])
    contracts = {name: version.contract(name, progress.contracts[name]) for name in CONTRACT_NAMES}
    sequencer, account = contracts["Sequencer"], contracts["Account"]
    await check_launch_terms(rpc, version, account, listings)
    for contract, other in permutations(contracts.values(), 2):
        if call := await missing_wiring(rpc, contract, other):
            await wallet.transact(call)
    # These read the wiring as they are created.
    for name in version.periphery:
        noted = progress.contracts.get(name)
        if noted is None or not any(await rpc.codes([noted])):
            await _create_and_record(wallet, progress, progress_file or ProgressFile(), name, account.address)
        contracts[name] = version.contract(name, progress.contracts[name])
    # Before the markets, so that it guards their first prices too.
    if uptime_feed and await read_uptime_feed(rpc, sequencer) != uptime_feed:
        await wallet.transact(OwnerCalls(sequencer, account).set_uptime_feed(*astuple(uptime_feed)))
    router = Router(rpc, contracts[ROUTER]) if ROUTER in contracts else None
    for listing in listings:
        await register(wallet, account, sequencer, listing)
        await cache_market(wallet, router, listing)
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
    if not foreign or any(cores == version.code_sizes for version in VERSIONS.values()):
        return [name for name in CONTRACT_NAMES if name not in sizes]
    for version in VERSIONS.values():
        if sizes.items() <= version.code_sizes.items():
            # The rest of that version cannot be built from today's sources. Unwired contracts hold nothing.
            version.check_restart(sizes)
            return list(CONTRACT_NAMES)
    raise FairbookError(
        f"{addresses[foreign[0]]} is not this version's {foreign[0]}: start afresh with another --deployment"
    )


async def register(owner: Wallet, account: Contract, sequencer: Contract, listing: Listing) -> None:
    pair, version = pair_id(listing.symbol), await read_version(owner.rpc, sequencer.address)
    try:
        if not await is_registered(owner.rpc, version, account, listing):
            # Its opening may have passed while the transactions before it were mined.
            await check_launch_terms(owner.rpc, version, None, [listing])
            await owner.transact(listing.registration(account))
        if listing.oracle and not await has_price_feed(owner.rpc, sequencer, pair):
            calls = OwnerCalls(sequencer, account)
            await owner.transact(calls.set_oracle(pair, listing.oracle, listing.oracle_max_age))
    except Refused as refusal:
        raise FairbookError(f"market {listing.symbol}: {refusal}") from refusal


async def cache_market(wallet: Wallet, router: Router | None, listing: Listing) -> None:
    """Makes the market's swaps cheaper, if there is a Router. They work without it."""
    pair = pair_id(listing.symbol)
    if router and not await router.is_cached(pair):
        await wallet.transact(router.cache_market(pair))


async def _has_pending(wallet: Wallet, hashes: Sequence[str]) -> bool:
    """Whether the key has a transaction that the latest block does not show.

    Some nodes count only mined nonces, and some give a receipt before its block is the latest.
    """
    rpc = wallet.rpc
    if receipt := next(filter(None, await rpc.receipts(hashes)), None):
        if block_of(receipt) > (await rpc.header()).number:
            return True
    elif any([await rpc.has_transaction(each) for each in hashes]):
        return True
    return await rpc.nonce(wallet.address) < await rpc.nonce(wallet.address, "pending")


@contextmanager
def _recording_hashes(wallet: Wallet, progress: Progress, progress_file: ProgressFile) -> Iterator[None]:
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


async def _create_and_record(
    wallet: Wallet, progress: Progress, progress_file: ProgressFile, name: str, *args: Any
) -> None:
    progress.contracts[name] = created_address(wallet.address, await wallet.next_nonce())
    progress_file.save(progress)
    # The address differs if another program took that nonce.
    progress.contracts[name] = (await create(wallet, name, *args)).address
    progress_file.save(progress)
