"""Runs the indexer, the relay and the API, or some of them, in one process."""

import asyncio
import logging
import socket
from collections.abc import Callable, Coroutine
from contextlib import closing
from dataclasses import replace
from typing import Any

from eth_account.signers.local import LocalAccount

from fairbook.client.connection.catalog import Catalog
from fairbook.daemon.settings import Settings
from fairbook.node.rpc import Rpc
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.exchange import Exchange
from fairbook.server.api.app import build_app
from fairbook.server.api.connections import serve
from fairbook.server.api.context import Context
from fairbook.server.api.feed import Feed
from fairbook.server.api.starting import when_node_answers
from fairbook.server.history import queries
from fairbook.server.history.database import Database
from fairbook.server.history.indexer import Indexer, retry_until_done
from fairbook.server.listening import url_of
from fairbook.server.relay import outbox
from fairbook.server.relay.allowance import Policy
from fairbook.server.relay.dispatcher import Dispatcher
from fairbook.server.relay.tally import Tally
from fairbook.server.settings import ServerSettings
from fairbook.tasks import until_first_ends

log = logging.getLogger(__name__)


async def run_server(
    deployment: Deployment,
    settings: ServerSettings,
    chain_settings: Settings,
    listener: socket.socket | None,
    key: LocalAccount | None = None,
) -> None:
    """Runs until cancelled. Without a `listener` there is no API. The relay's `key` goes with the indexer."""
    with closing(Database(settings.database_url)) as database:
        urls = chain_settings.rpc_urls or [deployment.rpc_url]
        # Routes have a connection of their own, since their callers cannot wait as long as the indexer.
        async with (
            Rpc(*urls, timeout=chain_settings.timeout_seconds) as rpc,
            Rpc(*urls, timeout=settings.node_seconds) as routes_rpc,
        ):

            async def connect() -> Exchange:
                await asyncio.gather(*(each.hold_to_chain(deployment.chain_id) for each in (rpc, routes_rpc)))
                return await Exchange.connect(rpc, deployment)

            exchange = await when_node_answers(connect, listener)
            # The sandbox says it through this too, so its matcher does not.
            exchange.version.log_advisory()
            await database.prepare(deployment, migrate=settings.index)
            for_routes = exchange.through(routes_rpc)
            catalog = await retry_until_done(lambda: Catalog.load(for_routes))
            context = Context(for_routes, catalog, database, settings)
            feed = Feed(context, (await database.read(queries.position)).last_notice)
            parts: list[Callable[[], Coroutine[Any, Any, None]]] = []
            if settings.index:
                indexer = Indexer(exchange, database, chain_settings)
                await indexer.start(settings.rebuild)
                indexer.listeners.append(feed.wake)
                parts.append(indexer.run)
                if key:
                    parts += _relay_parts(exchange, context, indexer, key, chain_settings)
                limits = settings.limits
                policy = Policy(limits.relay_gas_per_hour, limits.relay_gas_per_fee, limits.relay_trusted)
                await database.write(outbox.open_relay, key.address if key else None, policy)
            if listener:
                parts += [feed.run, lambda: serve(build_app(context), listener, settings.trusted_proxies)]
            url = url_of(listener) if listener else None
            log.info("server started", extra={"url": url, "indexer": settings.index, "relay": bool(key)})
            await until_first_ends(*(part() for part in parts))


def _relay_parts(
    exchange: Exchange, context: Context, indexer: Indexer, key: LocalAccount, chain_settings: Settings
) -> list[Callable[[], Coroutine[Any, Any, None]]]:
    settings = context.settings
    if chain_settings.status_port and not settings.status_port:
        log.info("status_port is left to the matcher; --status-port serves the relay's metrics")
    own = replace(chain_settings, status_port=settings.status_port)
    options = settings.data_dir, settings.relay_processes
    dispatcher = Dispatcher(exchange, context.database, key, own, *options)
    context.admission.listeners.append(dispatcher.wake)
    tally = Tally(context.database, context.admission.sponsor.appraiser)
    indexer.listeners.append(tally.wake)
    return [dispatcher.run, tally.run]
