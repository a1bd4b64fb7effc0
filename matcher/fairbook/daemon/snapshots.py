"""Saves the mirror's final state, for a fast restart.

A snapshot is one line of JSON, the heading, and then the gzipped JSON of the state. The heading has the
format's version, the deployment, the block, the first unprocessed request (`sequence`) and the body's hash.
"""

import gzip
import hashlib
import json
import logging
from contextlib import suppress
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

from fairbook.chain.deployment import Deployment
from fairbook.chain.follower import Header
from fairbook.daemon.mirror import Checkpoint
from fairbook.engine.book import Book, Order, Stop
from fairbook.engine.model import Action, Market, Request, Rules, Stp
from fairbook.engine.state import ExchangeState
from fairbook.errors import FairbookError
from fairbook.files import write_atomically

VERSION = 1

log = logging.getLogger(__name__)


class UnusableSnapshot(FairbookError):
    """A snapshot is corrupt, or of another deployment or version."""


class SnapshotStore:
    def __init__(self, directory: Path, deployment: Deployment) -> None:
        self.path = directory / "matcher.snapshot"
        self._identity = {"chain_id": deployment.chain_id, "contracts": deployment.contracts}

    def capture(self, checkpoint: Checkpoint) -> dict[str, Any]:
        """The checkpoint as plain data, which `write` may then take to another thread."""
        state = checkpoint.state
        return {
            "block": checkpoint.header,
            "sequence": state.head_id,
            "paused": [checkpoint.paused, checkpoint.outcomes_seen],
            "books": [_dump_book(book) for book in state.engine.books.values()],
            "queue": [asdict(request) for request in state.queue],
            "totals": [[*holding, total] for holding, total in state.totals.items()],
            "fees": dict(state.fees),
        }

    def write(self, captured: dict[str, Any]) -> None:
        body = gzip.compress(json.dumps(captured, separators=(",", ":")).encode(), compresslevel=1)
        heading = {
            "version": VERSION,
            **self._identity,
            "block": captured["block"].number,
            "block_hash": captured["block"].hash,
            "sequence": captured["sequence"],
            "sha256": hashlib.sha256(body).hexdigest(),
        }
        write_atomically(self.path, json.dumps(heading).encode() + b"\n" + body)

    def load(self) -> Checkpoint | None:
        """None if there is no usable snapshot. One that is unusable is set aside, never deleted."""
        try:
            return self.read()
        except UnusableSnapshot as error:
            self.set_aside(str(error))
            return None

    def read(self) -> Checkpoint | None:
        try:
            first_line, _, body = self.path.read_bytes().partition(b"\n")
        except FileNotFoundError:
            return None
        except OSError as error:
            raise FairbookError(f"cannot read {self.path}: {error.strerror}") from None
        fault = "is corrupt"
        with suppress(ValueError, LookupError, TypeError):
            heading = json.loads(first_line)
            if heading["version"] != VERSION:
                fault = f"has version {heading['version']}, and this Fairbook reads version {VERSION}"
            elif {key: heading[key] for key in self._identity} != self._identity:
                fault = "belongs to another deployment"
            elif heading["sha256"] == hashlib.sha256(body).hexdigest():
                return _load_checkpoint(json.loads(gzip.decompress(body)))
        raise UnusableSnapshot(f"{self.path} {fault}")

    def set_aside(self, cause: str) -> None:
        if self.path.exists():
            moved = self.path.replace(self.path.with_suffix(".rejected"))
            log.warning(
                "snapshot set aside; rebuilding from the chain", extra={"cause": cause, "file": str(moved)}
            )


def _dump_book(book: Book) -> dict[str, Any]:
    return {
        "market": asdict(book.market) | {"pair": book.market.pair.hex()},
        "rules": astuple(book.rules),
        "prices": [book.last_price, book.oracle_price],
        "sides": [
            [(level.price, [_dump_order(order) for order in level]) for level in side]
            for side in (*book.resting, *book.stops)
        ],
    }


def _dump_order(order: Order) -> tuple[Any, ...]:
    terms = (order.id, order.trader, order.amount, order.expiry, order.stp)
    return (*terms, order.becomes, order.limit) if isinstance(order, Stop) else terms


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
    market = Market(**data["market"] | {"pair": bytes.fromhex(data["market"]["pair"])})
    state.engine.add_market(market, Rules(*data["rules"]))
    book = state.engine.books[market.number]
    book.last_price, book.oracle_price = data["prices"]
    traders: dict[str, str] = {}
    for side, levels in zip((*book.resting, *book.stops), data["sides"], strict=True):
        for price, orders in levels:
            for order_id, trader, amount, expiry, stp, *stop in orders:
                # One string for all of a trader's orders, as when they come from the logs.
                terms = (order_id, traders.setdefault(trader, trader), amount, expiry, Stp(stp))
                state.engine.orders[order_id] = (
                    Stop(*terms, Action(stop[0]), stop[1]) if stop else Order(*terms)
                )
                side.link(state.engine.orders[order_id], price)
