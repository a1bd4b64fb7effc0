"""Posts bundles to a server's relay, and reads what it charged for them."""

from collections import Counter
from contextlib import closing
from itertools import count

from sqlalchemy import select

from fairbook.server.history import schema
from fairbook.server.history.database import Database
from tests.support.server import signed_json
from tests.support.waiting import until

_nonces = count(1)


async def post(api, venue, key, *instructions):
    """Returns the refusal's code, or None for a bundle that was accepted."""
    status, answer = await api.ask("relay", signed_json(venue, key, *instructions, nonce=next(_nonces)))
    return None if status == 202 else answer["error"]["code"]


async def relay(api, venue, key, *instructions):
    status, answer = await api.ask("relay", signed_json(venue, key, *instructions, nonce=next(_nonces)))
    assert status == 202, answer
    return await api.ended(answer["digest"])


async def read(url, query, *args):
    with closing(Database(url)) as database:
        return await database.read(query, *args)


async def charged(url):
    """Returns the gas by trader, once no estimate stands in for a receipt."""

    def drawn(connection):
        if any(charge[2] is not None for charge in connection.scalars(select(schema.bundles.c.charge))):
            return None
        found = Counter({"": 0})
        for row in connection.execute(select(schema.gas_drawn)):
            found[row.trader] += row.gas
        return found

    return await until(lambda: read(url, drawn))
