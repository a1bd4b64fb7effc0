"""What every route and stream shares."""

import asyncio
import time
from collections.abc import Callable, Sequence
from typing import Annotated, Concatenate, ParamSpec, TypeVar

from fastapi import Depends
from sqlalchemy import Connection
from starlette.requests import HTTPConnection

from fairbook.client.connection.catalog import Catalog
from fairbook.client.connection.session import Session, next_block_time
from fairbook.engine.model import Market
from fairbook.node.blocks import Header
from fairbook.node.errors import NodeError
from fairbook.protocol.bundles import Domain
from fairbook.protocol.errors import MarketUnavailable
from fairbook.protocol.exchange import Exchange, MarketView
from fairbook.server.api.hub import Hub
from fairbook.server.api.lag import Lag
from fairbook.server.api.names import Names
from fairbook.server.history import queries, tickers
from fairbook.server.history.database import Database
from fairbook.server.history.queries import Position
from fairbook.server.problems import NotFound, Unavailable
from fairbook.server.rates import Rate
from fairbook.server.relay.admission import Admission
from fairbook.server.settings import ServerSettings

_Args = ParamSpec("_Args")
_Value = TypeVar("_Value")


class Context:
    """The server's shared state: the exchange, the database, the markets' names and the limits."""

    def __init__(
        self, exchange: Exchange, catalog: Catalog, database: Database, settings: ServerSettings
    ) -> None:
        self.exchange = exchange
        self.catalog = catalog
        self.names = Names(catalog)
        self.database = database
        self.settings = settings
        self.hub = Hub(settings.limits)
        self.lag = Lag()
        self.request_rate = Rate(settings.limits.requests_per_address, "requests from one address")
        # The client's address, for each export under way.
        self.exporting: list[str] = []
        self.admission = Admission(exchange, database, settings.limits)
        self._refreshing = asyncio.Lock()
        self._refreshes = 0
        self._refreshed_at: Header | None = None
        self._has_node_failed = False

    @property
    def domain(self) -> Domain:
        return Domain(self.exchange.deployment.chain_id, self.exchange.gateway.address, self.catalog.symbols)

    def session(self, trader: str | None = None) -> Session:
        return Session(self.exchange, self.catalog, None, trader)

    async def read(
        self,
        query: Callable[Concatenate[Connection, _Args], _Value],
        *args: _Args.args,
        **kwargs: _Args.kwargs,
    ) -> tuple[_Value, Position]:
        """Runs a query, and returns its result with the history's position at that moment.

        `names` then knows every market in it.
        """

        def work(connection: Connection) -> tuple[_Value, Position, dict[int, bytes]]:
            at = queries.position(connection)
            if not at.is_built:
                raise Unavailable(
                    "Indexing", f"the history is being built, and is at block {at.block}", retry_after=1
                )
            return query(connection, *args, **kwargs), at, queries.newest_pair(connection)

        value, at, pairs = await self.database.read(work)
        if not await self.learn(pairs):
            raise Unavailable("Indexing", "the history and the node differ on the markets", retry_after=1)
        return value, at

    async def learn(self, pairs: dict[int, bytes]) -> bool:
        """Whether these markets are known, after asking the chain if need be."""
        if not self._knows(pairs):
            await self.reload()
        return self._knows(pairs)

    async def learn_new_markets(self) -> None:
        """Asks the chain for markets that the history may not have reached yet."""
        await self.catalog.learn_new_markets()
        self._name_new_markets()

    async def present_markets(self) -> list[MarketView]:
        """Returns every market as the chain has it now. With the node down, they are as they last were.

        Requests that come together share one reading, and only one at a time waits for a node that failed.
        """
        seen = self._refreshes
        if not (self._has_node_failed and self._refreshing.locked()):
            async with self._refreshing:
                if self._refreshes == seen:
                    self._has_node_failed = not await self._refresh()
                    self._refreshes += 1
        self._name_new_markets()
        return [self.catalog.views[market.pair] for market in self.names.markets.values()]

    async def reload(self) -> None:
        """Loads a new catalog, since an old one never forgets a market that a reorg removed."""
        self.catalog, self._refreshed_at = await Catalog.load(self.exchange), None
        self.names = Names(self.catalog)

    async def market(self, name: str) -> Market:
        try:
            market = await self.catalog.market(name)
        except MarketUnavailable as error:
            raise NotFound("UnknownMarket", str(error)) from None
        if self.names.markets.get(market.number) != market:
            self.names = Names(self.catalog)
        return market

    async def now(self) -> int:
        """The next block's time, near enough, without asking the node."""
        tip = (await self.database.read(queries.position)).tip
        return next_block_time(tip) if tip else int(time.time())

    async def read_now(self, query: Callable[..., _Value], *args: object) -> tuple[_Value, int]:
        """Runs a query whose last argument is the present time, and returns its result with that time."""

        def timed(connection: Connection) -> tuple[_Value, int]:
            tip = queries.position(connection).tip
            now = next_block_time(tip) if tip else 0
            return query(connection, *args, now), now

        return (await self.read(timed))[0]

    async def days(self, markets: Sequence[Market]) -> tuple[dict[int, tickers.Day], int]:
        """The last 24 hours of each market, by its number, and when they end."""
        return await self.read_now(tickers.days, [market.number for market in markets])

    async def indexed_markets(self) -> list[Market]:
        """Returns every market that the history has, and any others that are known."""
        await self.read(queries.position)
        return list(self.names.markets.values())

    async def _refresh(self) -> bool:
        """Reads the markets again, unless the chain has not moved. Returns whether the node answered."""
        try:
            if (head := await self.exchange.rpc.header()) != self._refreshed_at:
                views = await self.exchange.markets(head.number)
                if [view.market for view in views] == [view.market for view in self.catalog.views.values()]:
                    self.catalog.views.update((view.market.pair, view) for view in views)
                    self._refreshed_at = head
                else:
                    await self.reload()
        except NodeError:
            return False
        return True

    def _name_new_markets(self) -> None:
        """Keeps `names` up with the catalog, which learns of markets by itself."""
        if len(self.names.markets) != len(self.catalog.views):
            self.names = Names(self.catalog)

    def _knows(self, pairs: dict[int, bytes]) -> bool:
        known = self.names.markets
        return all(number in known and known[number].pair == pair for number, pair in pairs.items())


async def _context(connection: HTTPConnection) -> Context:
    context: Context = connection.app.state.context
    return context


Shared = Annotated[Context, Depends(_context)]
