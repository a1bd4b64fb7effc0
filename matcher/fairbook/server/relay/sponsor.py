"""Gathers what the allowances need to know about a bundle, and draws its gas from one of them."""

import time
from typing import NamedTuple

from sqlalchemy import Connection

from fairbook.protocol.bundles import Bundle
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.steps import VersionSteps
from fairbook.server.history.database import Database
from fairbook.server.relay import outbox, spending
from fairbook.server.relay.allowance import Demand, Policy, Shortfall, Source, Standing, Usage
from fairbook.server.relay.claims import Claims, find_claims
from fairbook.server.relay.estimates import Estimate, estimate, only_cancels
from fairbook.server.relay.refusals import over_limit
from fairbook.server.relay.spending import Account
from fairbook.server.relay.valuation import Appraiser

# In between, the tally follows the history.
_REREAD_SECONDS = 60


class Application(NamedTuple):
    """A bundle's request for gas. It has `claims` on the reserve for cancels only once they are looked up."""

    trader: str
    size: int
    estimate: Estimate
    claims: Claims = Claims()


class Sponsor:
    def __init__(self, exchange: Exchange, database: Database) -> None:
        self.appraiser = Appraiser(exchange, database)
        self._exchange = exchange
        self._database = database

    async def has_funds(self, trader: str, block: int, markets: int) -> bool:
        """Whether an account has anything in the vault. Its standing is recent after this."""
        account = await self._database.read(spending.account, trader)
        if account.standing.funds and 0 <= time.time() - account.read_at < _REREAD_SECONDS:
            return True
        return await self._read_funds(trader, account, block, markets)

    async def look_closer(
        self, application: Application, bundle: Bundle, block: int, markets: int
    ) -> Application:
        """Finds what may yet help a bundle that does not fit: a new deposit, or the reserve for cancels."""
        account = await self._database.read(spending.account, bundle.trader)
        if account.read_block != block:
            await self._read_funds(bundle.trader, account, block, markets)
        if not only_cancels(bundle.instructions):
            return application
        return application._replace(claims=await find_claims(self._exchange, self._database, bundle, block))

    async def _read_funds(self, trader: str, known: Account, block: int, markets: int) -> bool:
        valuation = await self.appraiser.valuation(markets)
        tokens = sorted(valuation.tokens)
        held = [each.total for each in await self._exchange.vault.all_holdings(trader, tokens, block)]
        # A token without a price still shows that the account is not empty.
        funds = max(sum(map(valuation.of_funds, tokens, held)), int(any(held)))
        if funds or known.standing.funds:
            await self._database.write(_note_funds, trader, funds, block)
        return bool(funds)


def check_ceiling(connection: Connection, policy: Policy, bundle: Bundle, costs: VersionSteps) -> None:
    """Refuses, before any call to the node, a bundle that not even a trusted account could send."""
    if only_cancels(bundle.instructions):
        return
    now, anyone = int(time.time()), Policy(policy.ceiling, 0, frozenset([bundle.trader]))
    case = Demand(bundle.trader, estimate(bundle.instructions, costs=costs).gas), Standing()
    usage = Usage((), spending.everyones(connection, now), {})
    if isinstance(anyone.choose(*case, usage, now), Shortfall):
        raise over_limit(Shortfall.CEILING, policy.ceiling, anyone.retry_after(*case, usage, now))


def draw(connection: Connection, digest: str, application: Application) -> None:
    """Sets a stored bundle's gas aside, or raises `TooFrequent`. The caller holds `outbox.lock`."""
    now, trader, policy = int(time.time()), application.trader, outbox.terms(connection).policy
    renewals = sorted(spending.unclaimed(connection, application.claims.renewals))[:1]
    claims = renewals or spending.unclaimed(connection, application.claims.removals)
    # Half will do, since some of the orders in a "cancel all" may just have filled.
    demand = Demand(trader, application.estimate.gas, 2 * len(claims) >= application.size, bool(renewals))
    standing = spending.account(connection, trader).standing
    case = demand, standing, spending.usage(connection, policy, trader, now), now
    source = policy.choose(*case)
    if isinstance(source, Shortfall):
        raise over_limit(source, policy.ceiling, policy.retry_after(*case))
    spending.reserve(connection, digest, trader, source, application.estimate, now)
    if source is Source.CANCELS:
        spending.claim(connection, digest, claims, now)


def _note_funds(connection: Connection, trader: str, funds: int, block: int) -> None:
    outbox.lock(connection)
    now, standing = int(time.time()), spending.account(connection, trader).standing
    spending.save(connection, trader, Account(standing.with_funds(funds, now), block, now))
