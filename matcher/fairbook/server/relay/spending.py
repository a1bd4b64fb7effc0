"""What the allowances go by, in the database that every process shares: standings, and the gas drawn.

Whoever writes here holds `outbox.lock`.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, delete, func, insert, select, update

from fairbook.server.history.schema import Row, bundles, gas_drawn, reserved_cancels, standings
from fairbook.server.relay import metering
from fairbook.server.relay.allowance import (
    BACKED_BY_FUNDS,
    Policy,
    Source,
    Spent,
    Standing,
    Usage,
    first_minute,
)
from fairbook.server.relay.estimates import Estimate
from fairbook.server.relay.metering import Work

_NOBODY = ""
# Well within a column of 64 bits, and more than any allowance can use.
_LARGEST = 1 << 60


class Account(NamedTuple):
    """A standing, with the block and the time at which its funds were last read from the chain, if ever."""

    standing: Standing = Standing()
    read_block: int = 0
    read_at: int = 0


class _Charge(NamedTuple):
    """A bundle's draw. Until its cost is known, its estimate is set aside in the minute `reserved_in`."""

    source: Source
    estimate: Estimate
    reserved_in: int | None


def accounts(connection: Connection, traders: Collection[str]) -> dict[str, Account]:
    found = dict.fromkeys(traders, Account())
    for row in connection.execute(select(standings).where(standings.c.trader.in_(traders))):
        standing = Standing(row.funds, row.held, row.at, row.credit)
        found[row.trader] = Account(standing, row.read_block, row.read_at)
    return found


def account(connection: Connection, trader: str) -> Account:
    return accounts(connection, [trader])[trader]


def save(connection: Connection, trader: str, saved: Account) -> None:
    values = {name: min(value, _LARGEST) for name, value in saved.standing._asdict().items()}
    values |= {"read_block": saved.read_block, "read_at": saved.read_at}
    _upsert(connection, standings, {"trader": trader}, values, values)


def everyones(connection: Connection, now: int) -> list[Spent]:
    columns = gas_drawn.c["minute", "source"]
    query = select(*columns, func.sum(gas_drawn.c.gas)).where(gas_drawn.c.minute >= first_minute(now))
    return _spent(connection.execute(query.group_by(*columns)))


def usage(connection: Connection, policy: Policy, trader: str, now: int) -> Usage:
    is_recent = gas_drawn.c.minute >= first_minute(now)
    own = select(*gas_drawn.c["minute", "source", "gas"]).where(is_recent, gas_drawn.c.trader == trader)
    on_funds = (
        select(gas_drawn.c.source, func.sum(gas_drawn.c.gas), standings.c.funds)
        .join(standings, standings.c.trader == gas_drawn.c.trader)
        .where(is_recent, gas_drawn.c.source.in_([source.value for source in BACKED_BY_FUNDS]))
        .group_by(gas_drawn.c.trader, gas_drawn.c.source, standings.c.funds)
    )
    drawn = ((Source(source), int(gas), funds) for source, gas, funds in connection.execute(on_funds))
    return Usage(_spent(connection.execute(own)), everyones(connection, now), policy.unbacked(drawn))


def reserve(
    connection: Connection, digest: str, trader: str, source: Source, estimate: Estimate, now: int
) -> None:
    """Sets a stored bundle's estimate aside."""
    _draw(connection, trader, source, now // 60, estimate.gas)
    _set_charge(connection, digest, _Charge(source, estimate, now // 60))


def release(connection: Connection, digest: str) -> None:
    """Gives back what was set aside for a bundle that has failed without costing anything."""
    trader, charge = _charge_of(connection, digest)
    if charge.reserved_in is not None:
        _end_reservation(connection, digest, trader, charge)
        connection.execute(delete(reserved_cancels).filter_by(digest=digest))


def settle(connection: Connection, gas_used: int, done: Sequence[Work], now: int) -> None:
    """Charges a mined transaction to its bundles, in place of their estimates."""
    charges = [_charge_of(connection, work.digest) for work in done]
    estimated = [(work, charge.estimate) for work, (_, charge) in zip(done, charges, strict=True)]
    for work, (trader, charge), bill in zip(done, charges, metering.bills(gas_used, estimated), strict=True):
        _end_reservation(connection, work.digest, trader, charge)
        _draw(connection, trader, charge.source, now // 60, bill.own)
        _draw(connection, _NOBODY, Source.OVERHEAD, now // 60, bill.overhead)


def reservation(connection: Connection, digest: str) -> tuple[Source, int]:
    """Returns the allowance that a bundle draws on, and the gas that is still set aside for it."""
    _, charge = _charge_of(connection, digest)
    return charge.source, 0 if charge.reserved_in is None else charge.estimate.gas


def unclaimed(connection: Connection, claims: Collection[int]) -> set[int]:
    """Returns those of the claims that the reserve has not lately paid. See `claims.Claims`."""
    column = reserved_cancels.c.order_id
    return (
        set(claims) - set(connection.scalars(select(column).where(column.in_(claims)))) if claims else set()
    )


def claim(connection: Connection, digest: str, claims: Collection[int], now: int) -> None:
    rows = [{"order_id": number, "digest": digest, "minute": now // 60} for number in claims]
    connection.execute(insert(reserved_cancels), rows)


def forget_old(connection: Connection, now: int) -> None:
    for table in (gas_drawn, reserved_cancels):
        connection.execute(delete(table).where(table.c.minute < first_minute(now)))


def _charge_of(connection: Connection, digest: str) -> tuple[str, _Charge]:
    """Returns a bundle's trader and charge. One from before there were allowances is no account's."""
    found = connection.execute(select(bundles.c.trader, bundles.c.charge).filter_by(digest=digest)).first()
    if found is None or found.charge is None:
        return _NOBODY, _Charge(Source.OVERHEAD, Estimate(0), None)
    source, estimate, reserved_in = found.charge
    return found.trader, _Charge(Source(source), Estimate(*estimate), reserved_in)


def _set_charge(connection: Connection, digest: str, charge: _Charge) -> None:
    connection.execute(update(bundles).filter_by(digest=digest).values(charge=charge))


def _end_reservation(connection: Connection, digest: str, trader: str, charge: _Charge) -> None:
    if charge.reserved_in is not None:
        _draw(connection, trader, charge.source, charge.reserved_in, -charge.estimate.gas)
        _set_charge(connection, digest, charge._replace(reserved_in=None))


def _draw(connection: Connection, trader: str, source: Source, minute: int, gas: int) -> None:
    if not gas:
        return
    key = {"minute": minute, "trader": trader, "source": source.value}
    _upsert(connection, gas_drawn, key, {"gas": gas_drawn.c.gas + gas}, {"gas": max(gas, 0)})
    if source is Source.FEES:
        connection.execute(update(standings).filter_by(trader=trader).values(credit=standings.c.credit - gas))


def _upsert(connection: Connection, table: Table, key: Row, changed: Row, new: Row) -> None:
    if not connection.execute(update(table).filter_by(**key).values(changed)).rowcount:
        connection.execute(insert(table), key | new)


def _spent(rows: Iterable[Any]) -> list[Spent]:
    return [Spent(minute, Source(source), int(gas)) for minute, source, gas in rows]
