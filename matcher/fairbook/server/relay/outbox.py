"""The accepted bundles and the relay's terms, in the database that every process shares."""

import time
from typing import NamedTuple

from sqlalchemy import Connection, delete, false, insert, select, update

from fairbook.client.connection.api import refusal_as_json
from fairbook.engine.model import Action, Stp
from fairbook.protocol.bundles import Bundle
from fairbook.protocol.errors import Refused
from fairbook.protocol.instructions import Instruction
from fairbook.server.history import queries, schema
from fairbook.server.history.schema import Row, bundles, landings
from fairbook.server.relay.allowance import Policy

_KEPT_SECONDS = 7 * 86_400
_INCLUDED = select(landings.c.digest).where(landings.c.digest == bundles.c.digest)
_UNSETTLED = bundles.c.is_settled == false()


class Accepted(NamedTuple):
    """A bundle in the outbox. `since_block` is older than any block that may come to hold the bundle."""

    digest: str
    bundle: Bundle
    since_block: int


class Record(NamedTuple):
    """What is known of an accepted bundle. With neither an inclusion nor a failure, it is pending."""

    digest: str
    size: int
    inclusion: Row | None = None
    failure: Row | None = None


class Terms(NamedTuple):
    """What the indexer's process was started with. `address` is its key's, and None when the relay is off."""

    address: str | None
    policy: Policy


def open_relay(connection: Connection, address: str | None, policy: Policy) -> None:
    rates = {"gas_per_hour": policy.ceiling, "gas_per_fee": policy.gas_per_fee}
    connection.execute(update(schema.relay).values(address=address, trusted=sorted(policy.trusted), **rates))


def terms(connection: Connection) -> Terms:
    row = connection.execute(select(schema.relay)).one()
    return Terms(row.address, Policy(row.gas_per_hour, row.gas_per_fee or 0, frozenset(row.trusted or ())))


def lock(connection: Connection) -> None:
    """Locks the outbox, so that no other process accepts a bundle until the transaction ends."""
    connection.execute(select(schema.relay.c.id).with_for_update())


def add(connection: Connection, accepted: Accepted) -> None:
    counter = schema.relay.c.last_bundle
    number = connection.scalar(update(schema.relay).values(last_bundle=counter + 1).returning(counter))
    bundle = accepted.bundle
    instructions = [[item.action, item.pair.hex(), *item[2:]] for item in bundle.instructions]
    row = {
        "digest": accepted.digest,
        "number": number,
        "trader": bundle.trader,
        "size": len(instructions),
        "accepted_at": int(time.time()),
        "since_block": accepted.since_block,
        "bundle": bundle._asdict() | {"instructions": instructions, "signature": bundle.signature.hex()},
        "is_settled": False,
    }
    connection.execute(insert(bundles), row)


def find(connection: Connection, digest: str) -> Record | None:
    found = connection.execute(select(bundles.c.size, bundles.c.failure).filter_by(digest=digest)).first()
    if found is None:
        return None
    inclusion = queries.rows(connection, select(landings).filter_by(digest=digest))
    return Record(digest, found.size, inclusion[0] if inclusion else None, found.failure)


def pending(connection: Connection, trader: str | None = None) -> list[Accepted]:
    """Returns the bundles that have not ended, in the order accepted.

    A reorg that undoes a bundle's inclusion makes it pending again.
    """
    query = select(bundles).where(_UNSETTLED, ~_INCLUDED.exists()).order_by(bundles.c.number)
    found = connection.execute(query.filter_by(trader=trader) if trader else query)
    return [Accepted(row.digest, _unpack(row.bundle), row.since_block) for row in found]


def has_any_after(connection: Connection, trader: str, number: int) -> bool:
    later = select(bundles.c.digest).where(_UNSETTLED, bundles.c.trader == trader, bundles.c.number > number)
    return connection.scalar(later.limit(1)) is not None


def last_number(connection: Connection) -> int:
    number: int = connection.execute(select(schema.relay.c.last_bundle)).scalar_one()
    return number


def fail(connection: Connection, digest: str, refusal: Refused) -> None:
    failure = refusal_as_json(refusal)
    connection.execute(update(bundles).filter_by(digest=digest).values(failure=failure, is_settled=True))


def tidy(connection: Connection) -> None:
    """Stops watching the bundles that no reorg can undo, and forgets old ones."""
    if final := queries.position(connection).final:
        is_final = _INCLUDED.where(landings.c.block <= final.number).exists()
        connection.execute(update(bundles).where(_UNSETTLED, is_final).values(is_settled=True))
    is_old = bundles.c.accepted_at < int(time.time()) - _KEPT_SECONDS
    connection.execute(delete(bundles).where(is_old, bundles.c.is_settled))


def _unpack(stored: Row) -> Bundle:
    items = (
        Instruction(Action(action), bytes.fromhex(pair), *rest)
        for action, pair, *rest in stored["instructions"]
    )
    instructions = tuple(item._replace(stp=Stp(item.stp)) for item in items)
    return Bundle(**stored)._replace(instructions=instructions, signature=bytes.fromhex(stored["signature"]))
