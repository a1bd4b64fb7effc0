"""Saves the mirror's final state, for a fast restart.

A snapshot is one line of JSON, the header, and then the body: the gzipped JSON of the state.
Version 1 lacks worst prices, an oracle price's expiry, the cap on fees and auctions, as its contracts do.
"""

import gzip
import hashlib
import json
import logging
import threading
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, astuple
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any

from fairbook.daemon.follow.mirror import Checkpoint
from fairbook.engine.book import Book, Level, Order, Stop
from fairbook.engine.model import Action, Market, Request, Rules, Stp
from fairbook.engine.state import ExchangeState
from fairbook.errors import FairbookError
from fairbook.files import check_writable, write_atomically
from fairbook.node.blocks import Header
from fairbook.protocol.deployment import Deployment
from fairbook.textfile import read_bytes
from fairbook.validation import FileModel, Versioned

VERSION = 2
SNAPSHOT_FILE = "matcher.snapshot"

_CHUNK_SIZE = 2_000

log = logging.getLogger(__name__)


class UnusableSnapshot(FairbookError):
    """A snapshot is corrupt, or of another deployment or version."""


class _SnapshotHeader(FileModel):
    """The first line. `sequence` is the first unprocessed request, and `sha256` the body's hash."""

    version: int
    chain_id: int
    contracts: dict[str, str]
    block: int
    block_hash: str
    sequence: int
    sha256: str


class SnapshotStore:
    """Writes and reads the one snapshot in a data directory."""

    def __init__(self, directory: Path, deployment: Deployment) -> None:
        self.path = directory / SNAPSHOT_FILE
        self._chain_id, self._contracts = deployment.chain_id, deployment.contracts
        self._lock = threading.Lock()

    def encode(self, checkpoint: Checkpoint) -> bytes:
        """Returns the file's content. It works in small pieces, so as not to hold up other threads."""
        assert checkpoint.header is not None
        buffer = BytesIO()
        with gzip.open(buffer, "wt", compresslevel=1, encoding="ascii") as text:
            text.writelines(_dump_checkpoint(checkpoint))
        body = buffer.getvalue()
        header = _SnapshotHeader(
            version=VERSION,
            chain_id=self._chain_id,
            contracts=self._contracts,
            block=checkpoint.header.number,
            block_hash=checkpoint.header.hash,
            sequence=checkpoint.state.head_id,
            sha256=hashlib.sha256(body).hexdigest(),
        )
        return json.dumps(header.model_dump()).encode() + b"\n" + body

    def write(self, encoded: bytes, is_trusted: Callable[[], bool] = lambda: True) -> None:
        """Replaces the file, from any thread. It asks `is_trusted` last, so as never to undo `set_aside`."""
        with self._lock:
            if is_trusted():
                write_atomically(self.path, encoded)

    def load(self) -> Checkpoint | None:
        """Returns the saved state, or None. A snapshot that is unusable is set aside, never deleted."""
        check_writable(self.path)
        for left_by_a_crash in self.path.parent.glob(f".{self.path.name}.*.partial"):
            with suppress(OSError):
                left_by_a_crash.unlink()
        try:
            return self.read()
        except UnusableSnapshot as error:
            self.set_aside(str(error))
            return None

    def read(self) -> Checkpoint | None:
        """Returns the saved state, or None if there is no file. It raises `UnusableSnapshot`."""
        try:
            first_line, _, body = read_bytes(self.path).partition(b"\n")
        except FairbookError as error:
            if isinstance(error.__cause__, FileNotFoundError):
                return None
            raise
        with suppress(ValueError, LookupError, TypeError, OSError, EOFError, RecursionError, zlib.error):
            # The version comes first, since a later one's header may have other keys.
            version = Versioned.model_validate_json(first_line).version
            if not 1 <= version <= VERSION:
                raise UnusableSnapshot(
                    f"{self.path} has version {version}, and this Fairbook reads up to {VERSION}"
                )
            header = _SnapshotHeader.model_validate_json(first_line)
            if (header.chain_id, header.contracts) != (self._chain_id, self._contracts):
                raise UnusableSnapshot(f"{self.path} belongs to another deployment")
            if header.sha256 == hashlib.sha256(body).hexdigest():
                return _load_checkpoint(json.loads(gzip.decompress(body)))
        raise UnusableSnapshot(f"{self.path} is corrupt")

    def set_aside(self, cause: str) -> None:
        """Renames the snapshot to `matcher.rejected`, so that it is kept but never loaded again."""
        moved = self.path.with_suffix(".rejected")
        try:
            with self._lock:
                self.path.replace(moved)
        except FileNotFoundError:
            return
        except OSError as error:
            log.error("cannot set the snapshot aside", extra={"cause": error.strerror})
            return
        log.warning(
            "snapshot set aside; rebuilding from the chain", extra={"cause": cause, "file": str(moved)}
        )


def _dump_checkpoint(checkpoint: Checkpoint) -> Iterator[str]:
    state = checkpoint.state
    paused = [checkpoint.paused, checkpoint.outcomes_seen]
    yield _open_object(block=checkpoint.header, sequence=state.head_id, paused=paused, fees=state.fees)
    yield ',"queue":'
    yield from _flat_list(asdict(request) for request in state.queue)
    yield ',"totals":'
    yield from _flat_list((*holding, total) for holding, total in state.totals.items())
    yield ',"books":'
    yield from _nested_list(map(_dump_book, state.engine.books.values()))
    yield "}"


def _dump_book(book: Book) -> Iterator[str]:
    market = asdict(book.market) | {"pair": book.market.pair.hex()}
    prices = [book.last_price, book.oracle_price]
    yield _open_object(
        market=market,
        rules=astuple(book.continuous_rules),
        prices=prices,
        oracle_expiry=book.oracle_expiry,
        auction=[book.in_auction, book.due_at, book.iocs],
    )
    yield ',"sides":'
    yield from _nested_list(_nested_list(map(_dump_level, side)) for side in (*book.resting, *book.stops))
    yield "}"


def _dump_level(level: Level) -> Iterator[str]:
    return _nested_list([[str(level.price)], _flat_list(map(_dump_order, level))])


def _open_object(**fields: Any) -> str:
    return _compact(fields).removesuffix("}")


def _flat_list(values: Iterator[Any]) -> Iterator[str]:
    chunks = iter(lambda: list(islice(values, _CHUNK_SIZE)), [])
    return _nested_list([_compact(chunk)[1:-1]] for chunk in chunks)


def _nested_list(items: Iterable[Iterable[str]]) -> Iterator[str]:
    yield "["
    for position, pieces in enumerate(items):
        if position:
            yield ","
        yield from pieces
    yield "]"


_compact = json.JSONEncoder(separators=(",", ":")).encode


def _dump_order(order: Order) -> tuple[Any, ...]:
    terms = (order.id, order.trader, order.amount, order.expiry, order.stp)
    return (*terms, order.becomes, order.limit, order.worst_price) if isinstance(order, Stop) else terms


def _load_checkpoint(data: dict[str, Any]) -> Checkpoint:
    state = ExchangeState()
    state.head_id = data["sequence"]
    state.queue.extend(_load_request(fields) for fields in data["queue"])
    state.totals.update({(trader, token): total for trader, token, total in data["totals"]})
    state.fees.update(data["fees"])
    for book in data["books"]:
        _load_book(state, book)
    return Checkpoint(Header(*data["block"]), state, *data["paused"])


def _load_request(fields: dict[str, Any]) -> Request:
    rules = Rules(**fields["rules"]) if fields["rules"] else None
    fields.update(action=Action(fields["action"]), stp=Stp(fields["stp"]), rules=rules)
    return Request(**fields)


def _load_book(state: ExchangeState, data: dict[str, Any]) -> None:
    market = Market(
        **{"capped_fees": False} | data["market"] | {"pair": bytes.fromhex(data["market"]["pair"])}
    )
    state.engine.add_market(market, Rules())
    book = state.engine.books[market.number]
    book.in_auction, book.due_at, book.iocs = data.get("auction", (False, 0, []))
    book.configure(Rules(*data["rules"]))
    book.last_price, book.oracle_price = data["prices"]
    book.oracle_expiry = data.get("oracle_expiry", 0)
    traders: dict[str, str] = {}
    for side, levels in zip((*book.resting, *book.stops), data["sides"], strict=True):
        for price, orders in levels:
            for order_id, trader, amount, expiry, stp, *stop in orders:
                # One string for all of a trader's orders, as when they come from the logs.
                terms = (order_id, traders.setdefault(trader, trader), amount, expiry, Stp(stp))
                state.engine.orders[order_id] = (
                    Stop(*terms, Action(stop[0]), *stop[1:]) if stop else Order(*terms)
                )
                side.link(state.engine.orders[order_id], price)
