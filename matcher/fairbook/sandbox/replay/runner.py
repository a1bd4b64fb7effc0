"""Sends a script's rows by one of four routes, and records what comes of them."""

import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from itertools import islice

from eth_account.signers.local import LocalAccount

from fairbook.daemon.matcher import Matcher
from fairbook.daemon.settings import Settings
from fairbook.deploy.launch_terms import MarketTerms
from fairbook.deploy.listings import Listing
from fairbook.engine.auctions import needs_clearing
from fairbook.engine.matching import Engine
from fairbook.engine.model import Action
from fairbook.errors import FairbookError
from fairbook.node.dev_keys import dev_account
from fairbook.node.transactions import succeeded
from fairbook.protocol.bundles import Bundle, Domain
from fairbook.protocol.calls import read
from fairbook.protocol.errors import Refused
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.instructions import Instruction
from fairbook.sandbox.anvil import RECENT_STATES_ONLY
from fairbook.sandbox.local import MATCHER, LocalChain, end_round, skip_to_next_round, trader_keys
from fairbook.sandbox.replay.flow import FlowRow
from fairbook.sandbox.replay.instant import send_rows
from fairbook.sandbox.replay.record import Outputs, Record
from fairbook.sandbox.replay.script import SYMBOL, Script
from fairbook.tasks import until_first_ends
from fairbook.textfile import line_error
from fairbook.units import div_up

BATCH_ROWS = 100

_SETTLE_SECONDS = 300
_NO_DEADLINE = (1 << 32) - 1
_SETTINGS = Settings(
    batch_size=BATCH_ROWS, batch_delay_seconds=0, oracle_seconds=0, expiry_seconds=0, audit_seconds=0
)

log = logging.getLogger(__name__)

_Rows = list[tuple[FlowRow, Instruction]]
Progress = Callable[[int], None]
"""Is told how many more rows are done."""


class Via(StrEnum):
    WALLET = "wallet"
    SIGNED = "signed"
    ENGINE = "engine"
    INSTANT = "instant"


@dataclass(frozen=True, slots=True)
class Replayed:
    """A replay's totals. `gas_total` covers every enqueue and batch transaction, and no set-up."""

    rows: int
    trades: int
    gas_total: int

    @property
    def gas_per_row(self) -> int:
        """The average gas of a row, rounded up."""
        return div_up(self.gas_total, self.rows)


async def replay(script: Script, via: Via, outputs: Outputs, progress: Progress = lambda _: None) -> Replayed:
    if skipped := script.summary.skipped:
        log.warning("rows are skipped", extra={"skipped": sum(skipped.values()), **skipped})
    with Record.open(script, outputs) as record:
        if via is Via.ENGINE:
            gas = await _through_engine(script, record, progress)
        else:
            async with LocalChain.start(extra_args=RECENT_STATES_ONLY) as chain:
                gas = await _through_chain(chain, script, via, record, progress)
        return Replayed(script.summary.rows, record.trades, gas)


async def _through_engine(script: Script, record: Record, progress: Progress) -> int:
    engine = Engine()
    engine.add_market(script.market, script.rules)
    requests = script.requests()
    while chunk := list(islice(requests, 10 * BATCH_ROWS)):
        for request in chunk:
            record.take([request, *engine.process(request)])
        progress(len(chunk))
        # Lets a Ctrl-C through.
        await asyncio.sleep(0)
    record.finish(*(list(side.depth()) for side in engine.books[1].resting))
    return 0


async def _through_chain(
    chain: LocalChain, script: Script, via: Via, record: Record, progress: Progress
) -> int:
    market = script.market
    tokens = (
        await chain.token("BASE", market.base_decimals),
        await chain.token("QUOTE", market.quote_decimals),
    )
    terms = MarketTerms(market.auction_seconds)
    listing = Listing(SYMBOL, *tokens, market.tick, market.lot, min_notional=0, terms=terms)
    exchange = await chain.deploy(listing)
    keys = dict(zip(script.summary.traders, trader_keys(len(script.summary.traders)), strict=True))
    await chain.fund(exchange, list(keys.values()), dict(zip(tokens, script.deposits(), strict=True)))
    if script.auction:
        await skip_to_next_round(chain, market)

    first_block = await chain.rpc.block_number() + 1
    if via is Via.INSTANT:
        await send_rows(chain, exchange, script, keys, record, progress)
    else:
        await _through_matcher(chain, exchange, script, keys, via, record, progress)

    last_block = await chain.rpc.block_number()
    record.finish(*[await exchange.depth(market.pair, is_ask, block=last_block) for is_ask in (False, True)])
    return await chain.gas_used_since(first_block)


async def _through_matcher(
    chain: LocalChain,
    exchange: Exchange,
    script: Script,
    keys: dict[str, LocalAccount],
    via: Via,
    record: Record,
    progress: Progress,
) -> None:
    matcher = Matcher(exchange, dev_account(MATCHER), _SETTINGS)
    matcher.listeners.append(record.take)
    route = _Route(chain, matcher, script, keys)
    send = route.by_wallet if via is Via.WALLET else route.signed
    await until_first_ends(matcher.run(), _feed(matcher, script, send, route.clear, progress))
    if matcher.mirror.mismatches:
        raise FairbookError("the contracts' outcomes differ from the engine's")


async def _feed(
    matcher: Matcher,
    script: Script,
    send: Callable[[_Rows], Awaitable[None]],
    clear: Callable[[], Awaitable[None]],
    progress: Progress,
) -> None:
    """Sends the script's rows, and waits for the matcher to process them.

    One batch at a time, so that every run makes the same transactions and uses the same gas.
    """
    next_id = 1
    for rows in _batches(script):
        next_id += len(rows)
        try:
            async with asyncio.timeout(_SETTLE_SECONDS):
                await (clear() if _is_clear(rows) else send(rows))
                await matcher.until(lambda: matcher.is_idle() and matcher.mirror.planner.head_id == next_id)  # noqa: B023
        except TimeoutError:
            cause = "; ".join(matcher.problems()) or "no cause is known"
            raise line_error(
                script.path, rows[0][0].line, f"the matcher did not settle this row: {cause}"
            ) from None
        progress(len(rows))


def _batches(script: Script) -> Iterator[_Rows]:
    """Groups the script's rows into batches.

    A move waits until its `opponent` buy is processed: till then nobody knows what it must lock.

    A `clear` is a batch of its own.
    """
    rows: _Rows = []
    unpriced: set[int] = set()
    for request_id, (row, item) in enumerate(script.instructions(), start=1):
        waits = row.action == "clear" or (item.action is Action.MOVE and item.order_id in unpriced)
        if rows and (waits or len(rows) == BATCH_ROWS or _is_clear(rows)):
            yield rows
            rows, unpriced = [], set()
        rows.append((row, item))
        if item.action is Action.OPPONENT and not item.is_ask:
            unpriced.add(request_id)
    yield rows


def _is_clear(batch: _Rows) -> bool:
    return batch[0][0].action == "clear"


class _Route:
    def __init__(
        self, chain: LocalChain, matcher: Matcher, script: Script, keys: dict[str, LocalAccount]
    ) -> None:
        self._chain = chain
        self._matcher = matcher
        self._path = script.path
        self._market = script.market
        self._keys = keys
        self._domain = Domain(chain.chain_id, matcher.exchange.gateway.address, {script.market.pair: SYMBOL})
        self._nonces: Counter[str] = Counter()

    async def by_wallet(self, rows: _Rows) -> None:
        sendings = [(self._keys[row.trader], self._matcher.exchange.enqueue(item)) for row, item in rows]
        for (row, _), (key, call), receipt in zip(
            rows, sendings, await self._chain.mine(sendings), strict=True
        ):
            if not succeeded(receipt):
                try:
                    await read(self._chain.rpc, call, sender=key.address)
                except Refused as refusal:
                    raise line_error(self._path, row.line, str(refusal)) from None
                raise line_error(self._path, row.line, "the transaction reverted")

    async def signed(self, rows: _Rows) -> None:
        fates = [self._matcher.relay.accept(self._sign(row.trader, item)) for row, item in rows]
        for (row, _), (verdict,) in zip(rows, await asyncio.gather(*fates), strict=True):
            if isinstance(verdict, Refused):
                raise line_error(self._path, row.line, str(verdict))

    async def clear(self) -> None:
        """Ends the auction's round.

        Exactly one request comes of it: the matcher queues its own if there is something to clear.
        """
        await self._matcher.until(self._matcher.is_idle)
        engine = self._matcher.mirror.planner.engine
        if needs_clearing(engine.books[self._market.number], engine.orders):
            await skip_to_next_round(self._chain, self._market)
        else:
            await end_round(self._chain, self._matcher.exchange, self._market)

    def _sign(self, trader: str, item: Instruction) -> Bundle:
        key = self._keys[trader]
        self._nonces[trader] += 1
        return self._domain.sign(
            Bundle(key.address, key.address, (item,), self._nonces[trader], 0, _NO_DEADLINE), key
        )
