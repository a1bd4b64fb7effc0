"""Compares a mirrored state with the contracts' own views, and checks the vault's solvency."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Iterable
from contextlib import aclosing, suppress
from itertools import zip_longest
from pathlib import Path

from fairbook.daemon.follow.mirror import Checkpoint, Mirror
from fairbook.daemon.follow.snapshots import SnapshotStore
from fairbook.engine.book import Side, Stop
from fairbook.engine.model import WITHOUT_LIMIT, Action
from fairbook.engine.state import ExchangeState
from fairbook.errors import FairbookError
from fairbook.protocol.errors import Refused
from fairbook.protocol.exchange import Exchange, MarketView
from fairbook.protocol.request_words import unpack_request
from fairbook.sync.follower import Follower, Resync, Rewind

INSOLVENT = "insolvent"

_ATTEMPTS_ON_DEMAND = 4


async def audit(exchange: Exchange, state: ExchangeState, block: int) -> list[str]:
    """Returns what differs at `block`, a line each.

    `state` is that of the block, in which no request is paused.

    A finding counts only if a second reading has one too: a node that is making a block may answer from that.
    """
    with suppress(Refused):
        if not await _compare(exchange, state, block):
            return []
    return await _compare(exchange, state, block)


async def _compare(exchange: Exchange, state: ExchangeState, block: int) -> list[str]:
    views = await exchange.markets(block)
    books = state.engine.books
    if [view.market for view in views] != [book.market for book in books.values()]:
        return [f"markets: the chain has {len(views)}, which are not the mirror's {len(books)}"]
    checks = [
        _queue(exchange, state, block),
        _balances(exchange, state, block),
        _vault(exchange, state, block),
    ]
    checks += [_market(exchange, state, view, block) for view in views]
    return [difference for check in checks async for difference in check]


async def audit_afresh(exchange: Exchange, data_dir: Path | None) -> tuple[int, list[str]]:
    """Audits a mirror made for the purpose, from the snapshot in `data_dir` if there is one.

    Returns the block and the differences.
    """
    snapshot = SnapshotStore(data_dir, exchange.deployment).read() if data_dir else None
    mirror = Mirror(exchange.emitters, snapshot)
    follower = Follower(exchange)
    if mirror.tip:
        follower.resume_after(mirror.tip)
    async with aclosing(follower.updates(_ATTEMPTS_ON_DEMAND)) as updates:
        async for update in updates:
            if isinstance(update, Rewind):
                mirror.rewind(update.tip)
            elif isinstance(update, Resync):
                if snapshot:
                    raise FairbookError("the snapshot's block is no longer on the chain")
                mirror.restart(Checkpoint())
            else:
                mirror.advance(update)
                if update.caught_up:
                    break
    assert mirror.tip is not None
    if mirror.planner.paused:
        raise FairbookError(
            f"request {mirror.planner.head_id} is half processed: audit again once it is done"
        )
    differences = await audit(exchange, mirror.current(), mirror.tip.number)
    if mirror.mismatches:
        differences.append(f"logs: {mirror.mismatches} batches logged other outcomes than the engine gives")
    return mirror.tip.number, differences


async def _queue(exchange: Exchange, state: ExchangeState, block: int) -> AsyncIterator[str]:
    ids = await exchange.queue_bounds(block)
    if (ids.start, len(ids)) != (state.head_id, len(state.queue)):
        yield _differs("queue (head, length)", (ids.start, len(ids)), (state.head_id, len(state.queue)))
        return
    markets = {number: book.market for number, book in state.engine.books.items()}
    words = await exchange.request_words(ids, block)
    worst_prices = await exchange.worst_prices(
        [r.id for r in state.queue if r.action in WITHOUT_LIMIT], block
    )
    for request, word in zip(state.queue, words, strict=True):
        stored = unpack_request(request.id, request.trader, word, markets)
        stored.worst_price = worst_prices.get(request.id, 0)
        if stored != request:
            yield _differs(f"request {request.id}", stored, request)


async def _market(
    exchange: Exchange, state: ExchangeState, view: MarketView, block: int
) -> AsyncIterator[str]:
    book, pair = state.engine.books[view.market.number], view.market.pair
    name = view.market.symbol or f"market {view.market.number}"
    theirs, ours = ((side.rules, side.last_price, side.oracle_price) for side in (view, book))
    if theirs != ours:
        yield _differs(f"{name} (rules, last price, oracle price)", theirs, ours)
    if (expiry := await exchange.oracle_expiry(pair, block)) != book.oracle_expiry:
        yield _differs(f"{name} oracle price's expiry", expiry, book.oracle_expiry)
    if view.market.has_auctions:
        auction = tuple(await exchange.auction(pair, block))
        mirrored = book.in_auction, book.due_at, book.continuous_rules.maker_fee_bps
        if auction != mirrored:
            yield _differs(f"{name} (in auction, round's end, maker's fee)", auction, mirrored)

    for side in (*book.resting, *book.stops):
        stops = side in book.stops
        label = f"{name} {'sell' if side.is_ask else 'buy'} {'stops' if stops else 'orders'}"
        views = await exchange.side_orders(pair, side.is_ask, stops, block)
        worst = await exchange.worst_prices([o.id for o in views] if stops else [], block)
        stored = (
            (
                o.id,
                o.trader,
                o.stop_price or o.price,
                o.price,
                o.remaining,
                o.expiry,
                o.stp,
                worst.get(o.id, 0),
                o.action is Action.IOC,
            )
            for o in views
        )
        if difference := await asyncio.to_thread(_first_difference, label, stored, _orders(side)):
            yield difference
        if not stops:
            depth, label = await exchange.depth(pair, side.is_ask, block=block), f"{label} by level"
            if difference := await asyncio.to_thread(_first_difference, label, depth, side.depth()):
                yield difference


def _orders(side: Side) -> Iterable[tuple[object, ...]]:
    iocs = set(side.book.iocs)
    for level in side:
        for o in level:
            worst_price = o.worst_price if isinstance(o, Stop) else 0
            yield o.id, o.trader, level.price, o.price, o.amount, o.expiry, o.stp, worst_price, o.id in iocs


async def _balances(exchange: Exchange, state: ExchangeState, block: int) -> AsyncIterator[str]:
    ours = await asyncio.to_thread(state.balances)
    for (holding, balance), stored in zip(
        ours.items(), await exchange.balances(list(ours), block), strict=True
    ):
        if balance != stored:
            yield _differs(f"balance of {holding[0]} in {holding[1]}", stored, balance)


async def _vault(exchange: Exchange, state: ExchangeState, block: int) -> AsyncIterator[str]:
    owed = Counter(state.fees)
    for (_, token), total in state.totals.items():
        owed[token] += total
    for token, total in owed.items():
        fees, liabilities, held = await exchange.vault.reserves(token, block)
        if (fees, liabilities) != (state.fees[token], total):
            yield _differs(
                f"vault (fees, liabilities) in {token}", (fees, liabilities), (state.fees[token], total)
            )
        if held < liabilities:
            yield f"{INSOLVENT}: the vault holds {held} of {token} and owes {liabilities}"


def _first_difference(label: str, theirs: Iterable[object], ours: Iterable[object]) -> str | None:
    """Describes the first place where two lists differ, since one missing entry shifts all that follow."""
    for position, (stored, mirrored) in enumerate(zip_longest(theirs, ours), start=1):
        if stored != mirrored:
            return _differs(f"{label}, place {position}", stored, mirrored)
    return None


def _differs(what: str, theirs: object, ours: object) -> str:
    return f"{what}: the chain has {theirs}, the mirror {ours}"
