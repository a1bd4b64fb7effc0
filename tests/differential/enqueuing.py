"""Sends instructions by every entry point, and checks that exactly what was asked for is queued."""

from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count, groupby, zip_longest

from eth_account.signers.local import LocalAccount

from fairbook.engine.model import AMENDMENTS, ORDERS, Action, Request
from fairbook.node.errors import RpcError
from fairbook.node.transactions import TRANSACTION_GAS_CAP, succeeded
from fairbook.protocol.abi import Invocation, signatures
from fairbook.protocol.bundles import Bundle, Domain, pack_bundles, read_verdicts
from fairbook.protocol.errors import decode_revert
from fairbook.protocol.events import BatchProcessed, BundleQueued, Skipped
from fairbook.protocol.instructions import has_worst_price, pack_instructions
from tests.differential.admission import NOBODY, Refusal
from tests.differential.hints import any_bound, any_hints
from tests.differential.world import DELEGATES, MATCHERS

_MAX_RUN = 40
_NO_DEADLINE = 2**32 - 1
_ROUTES = "plain", "submit", "submit", "submitV2", "submitFor", "submitForV2", "relay"


@dataclass
class Transaction:
    """`refusal` is the error that it must revert with. `verdicts` are a bundle's ids or errors, for each.

    `spare_gas`, if given, is about how much more it gets than the least that it succeeds with.
    """

    key: LocalAccount
    call: Invocation
    requests: list[Request] = field(default_factory=list)
    refusal: str | None = None
    verdicts: list[list[int | str]] = field(default_factory=list)
    spare_gas: int | None = None


def function_of(call, *contracts):
    """The name of the function that `call` invokes on one of these contracts."""
    for contract in contracts:
        if contract.address == call.to:
            functions = signatures(contract.name, "function").values()
            return next(function.name for function in functions if function.selector == call.data[:4])
    return None


class Enqueuer:
    """`accepted` is the part of the last scene that the Sequencer must take."""

    def __init__(self, world, admission, referee):
        self._exchange = exchange = world.exchange
        self._admission = admission
        self._referee = referee
        symbols = {market.pair: market.symbol for market in world.markets}
        self._domain = Domain(world.chain.chain_id, exchange.gateway.address, symbols)
        self._nonces = count()
        self.accepted = []

    def transactions(self, random, scene, percent_instant=40):
        """Those of one block. Only the last may process, since that changes what the admission has read."""
        fates = [(trader, item, self._fate(trader, item)) for trader, item in scene]
        self.accepted = [(trader, item) for trader, item, fate in fates if isinstance(fate, Request)]
        runs = []
        for trader, group in groupby(fates, key=lambda fate: fate[0]):
            run = [(item, fate) for _, item, fate in group]
            runs += [(trader, run[at : at + _MAX_RUN]) for at in range(0, len(run), _MAX_RUN)]

        last = runs.pop() if runs and random.randrange(100) < percent_instant else None
        transactions = []
        while runs:
            route = random.choice(_ROUTES)
            if route == "relay":
                transactions.append(self._relayed(random, runs[:2], process=False))
                del runs[:2]
            else:
                transactions += self._direct(route, *runs.pop(0))
        return transactions + self._instant(random, *last) if last else transactions

    async def send(self, transactions):
        mined = await self._mine(transactions)
        for sent, (receipt, events) in zip(transactions, mined, strict=True):
            refusal = None if succeeded(receipt) else await self._error_of(receipt)
            assert refusal == sent.refusal, f"{refusal}, not {sent.refusal}, from 0x{sent.call.data.hex()}"
            queued = [event for event in events if isinstance(event, Request)]
            fates = (event for event in events if isinstance(event, BundleQueued | Skipped))
            for expected in sent.verdicts:
                verdicts = [getattr(fate, "code", fate) for fate in read_verdicts(len(expected), fates)]
                assert verdicts == expected, f"a bundle gave {verdicts}, not {expected}"
            for found, asked in zip_longest(queued, sent.requests):
                assert found == asked, f"the chain queued {found}, not {asked}"
            self._referee.tally.seen["function", function_of(sent.call, *self._exchange.emitters)] += 1
            if any(request.worst_price for request in queued if request.action is not Action.STOP_MARKET):
                self._referee.tally.seen[
                    "worst price by", function_of(sent.call, *self._exchange.emitters)
                ] += 1
        self._referee.judge(mined)

    async def _mine(self, transactions):
        """A transaction with a gas limit of its own follows in a second block, of the same time."""
        referee, sendings = self._referee, [(sent.key, sent.call) for sent in transactions]
        if not transactions or transactions[-1].spare_gas is None:
            return await referee.mine(sendings)
        mined = await referee.mine(sendings[:-1])
        referee.now -= 1
        gas = await self._least_gas(*sendings[-1]) + transactions[-1].spare_gas
        mined += await referee.mine(sendings[-1:], min(gas, TRANSACTION_GAS_CAP))
        is_starved = not any(isinstance(event, BatchProcessed) for event in mined[-1][1])
        referee.tally.seen["rule", "too little gas to process"] += is_starved
        return mined

    async def _least_gas(self, key, call):
        """To within an eighth. An estimate would give what processing uses."""
        rpc, gas = self._exchange.rpc, 60_000
        await rpc.call("evm_setNextBlockTimestamp", self._referee.now)
        while gas < TRANSACTION_GAS_CAP:
            with suppress(RpcError):
                await rpc.run([call], "pending", key.address, gas)
                break
            gas += gas // 8
        return gas

    def _fate(self, trader, item):
        try:
            request = self._admission.admit(trader.address, item)
        except Refusal as refusal:
            self._referee.tally.seen["refusal", str(refusal)] += 1
            return str(refusal)
        self._referee.expect(request)
        self._referee.tally.seen["stp", item.stp] += 1
        self._referee.tally.seen["worst price", item.action] += bool(item.worst_price)
        return request

    def _direct(self, route, trader, run):
        for items, requests, refusal in _parts(run, alone=route == "plain"):
            exchange, delegate = self._exchange, DELEGATES[trader.address]
            if route == "submitV2":
                sending = trader, exchange.sequencer(route, items)
            elif route == "submitForV2":
                sending = delegate, exchange.gateway(route, trader.address, items)
            elif route == "submitFor":
                sending = delegate, exchange.enqueue_for(trader.address, *items)
            else:
                sending = trader, exchange.enqueue(*items)
            yield Transaction(*sending, requests, refusal)

    def _instant(self, random, trader, run):
        """The last of these transactions processes the queue, as far as its bound and its gas go."""
        route = random.choice(("submitAndProcess", "submitForAndProcess", "relay"))
        if route == "relay":
            return [self._relayed(random, [(trader, run)], process=True)]

        *_, (items, requests, refusal) = _parts(run, alone=False)
        terms = pack_instructions(items), *self._instant_terms(random, requests)
        if route == "submitAndProcess":
            matcher = random.choice((NOBODY, MATCHERS[1].address))
            sending = trader, self._exchange.sequencer(route, *terms, matcher)
        else:
            sending = DELEGATES[trader.address], self._exchange.gateway(route, trader.address, *terms)
        last = Transaction(*sending, requests, refusal, spare_gas=None if refusal else _any_spare_gas(random))
        return [*self._direct("submit", trader, run[: -len(items)]), last]

    def _instant_terms(self, random, requests):
        """`maxSteps`, `minGas` and `hints`."""
        first_id = requests[0].id if requests else self._admission.next_id
        hints = any_hints(random, self._referee.hints(first_new_id=first_id))
        return any_bound(random) if random.randrange(10) else 0, random.choice((0, 0, 1, 40_000)), hints

    def _relayed(self, random, runs, process):
        bundles, requests, verdicts = [], [], []
        for trader, entries in ((trader, part) for trader, run in runs for part in _bundled(run)):
            items, fates = zip(*entries, strict=True)
            self._referee.tally.seen["refusal", "PlacementSkipped"] += fates[-1] == "PlacementSkipped"
            signer = random.choice((trader, DELEGATES[trader.address]))
            bundle = Bundle(trader.address, signer.address, items, next(self._nonces), 0, _NO_DEADLINE)
            bundles.append(self._domain.sign(bundle, signer))
            requests += [fate for fate in fates if isinstance(fate, Request)]
            verdicts.append([getattr(fate, "id", fate) for fate in fates])
        if random.randrange(5) == 0:
            bundles.append(bundles[0])
            verdicts.append(["NonceUsed"] * len(verdicts[0]))

        gateway, spare_gas = self._exchange.gateway, None
        if any(has_worst_price(bundle.instructions) for bundle in bundles) or random.randrange(4) == 0:
            terms = self._instant_terms(random, requests) if process else (0, 0, [])
            call = gateway("relayPacked", pack_bundles(bundles), *terms)
            spare_gas = _any_spare_gas(random) if process else None
        elif process:
            call = gateway("relayAndProcess", bundles, self._admission.head_id, [0] * random.randint(1, 60))
        else:
            call = gateway("relay", bundles)
        return Transaction(random.choice(MATCHERS), call, requests, None, verdicts, spare_gas)

    async def _error_of(self, receipt):
        data = await self._exchange.rpc.call("ots_getTransactionError", receipt["transactionHash"])
        refusal = decode_revert(bytes.fromhex(data[2:]))
        return refusal.code or str(refusal)


def _parts(run, alone):
    """Each transaction's instructions, requests and error. A refusal would revert its neighbours."""
    for accepted, group in groupby(run, key=lambda entry: isinstance(entry[1], Request)):
        entries = list(group)
        for part in [entries] if accepted and not alone else [[entry] for entry in entries]:
            items, fates = zip(*part, strict=True)
            yield (items, list(fates), None) if accepted else (items, [], fates[0])


def _bundled(run):
    """The bundles for a run. An amendment of a placement that was skipped fails, and then opens the next."""
    entries, skipped = [], set()
    for item, fate in run:
        if item.action in AMENDMENTS and item.client_id in skipped:
            yield [*entries, (item, "PlacementSkipped")]
            entries, skipped = [], set()
        elif item.action in ORDERS and item.client_id:
            (skipped.discard if isinstance(fate, Request) else skipped.add)(item.client_id)
        entries.append((item, fate))
    yield entries


def _any_spare_gas(random):
    return random.choice((None, None, None, 0, random.randrange(100_000), random.randrange(2_000_000)))
