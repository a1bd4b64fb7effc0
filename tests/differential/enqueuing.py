"""Sends instructions by every entry point, and checks that exactly what was asked for is queued."""

from dataclasses import dataclass, field
from itertools import count, groupby, zip_longest

from eth_account.signers.local import LocalAccount

from fairbook.chain.abi import Invocation, signatures
from fairbook.chain.bundles import Bundle, Domain, read_verdicts
from fairbook.chain.events import BundleQueued, Skipped
from fairbook.chain.reverts import decode_revert
from fairbook.chain.transactions import succeeded
from fairbook.engine.model import Request
from tests.differential.admission import Refusal
from tests.differential.world import DELEGATES, MATCHERS

_LONGEST_RUN = 40
_NO_DEADLINE = 2**32 - 1


@dataclass
class Transaction:
    """`refusal` is the error that it must revert with. `verdicts` are a bundle's ids or errors, for each."""

    key: LocalAccount
    call: Invocation
    requests: list[Request] = field(default_factory=list)
    refusal: str | None = None
    verdicts: list[list[int | str]] = field(default_factory=list)


def function_of(call, *contracts):
    """The name of the function that `call` invokes on one of these contracts."""
    for contract in contracts:
        if contract.address == call.to:
            functions = signatures(contract.name, "function").values()
            return next(function.name for function in functions if function.selector == call.data[:4])
    return None


class Enqueuer:
    def __init__(self, world, admission, referee):
        self._exchange = exchange = world.exchange
        self._admission = admission
        self._referee = referee
        symbols = {market.pair: market.symbol for market in world.markets}
        self._domain = Domain(world.chain.chain_id, exchange.gateway.address, symbols)
        self._nonces = count()

    def transactions(self, random, scene):
        """Those of one block. Only the last may process, since that changes what the admission has read."""
        fates = [(trader, item, self._fate(trader, item)) for trader, item in scene]
        runs = []
        for trader, group in groupby(fates, key=lambda fate: fate[0]):
            run = [(item, fate) for _, item, fate in group]
            runs += [(trader, run[at : at + _LONGEST_RUN]) for at in range(0, len(run), _LONGEST_RUN)]

        last = runs.pop() if runs and random.randrange(4) == 0 else None
        transactions = []
        while runs:
            route = random.choice(("plain", "submit", "submit", "submitFor", "submitFor", "relay"))
            if route == "relay":
                transactions.append(self._relayed(random, runs[:2], process=False))
                del runs[:2]
            else:
                transactions += self._direct(route, *runs.pop(0))
        return [*transactions, self._relayed(random, [last], process=True)] if last else transactions

    async def send(self, transactions):
        mined = await self._referee.mine([(sent.key, sent.call) for sent in transactions])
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
        self._referee.judge(mined)

    def _fate(self, trader, item):
        try:
            request = self._admission.admit(trader.address, item)
        except Refusal as refusal:
            self._referee.tally.seen["refusal", str(refusal)] += 1
            return str(refusal)
        self._referee.expect(request)
        self._referee.tally.seen["stp", item.stp] += 1
        return request

    def _direct(self, route, trader, run):
        """A refused instruction would revert its neighbours, so it goes alone."""
        exchange = self._exchange
        for accepted, group in groupby(run, key=lambda entry: isinstance(entry[1], Request)):
            entries = list(group)
            for part in [entries] if accepted and route != "plain" else [[entry] for entry in entries]:
                items, fates = zip(*part, strict=True)
                if route == "submitFor":
                    sending = DELEGATES[trader.address], exchange.gateway(route, trader.address, items)
                else:
                    sending = trader, exchange.enqueue(*items)
                yield Transaction(*sending, list(fates)) if accepted else Transaction(*sending, [], fates[0])

    def _relayed(self, random, runs, process):
        bundles, requests, verdicts = [], [], []
        for trader, run in runs:
            items, fates = zip(*run, strict=True)
            signer = random.choice((trader, DELEGATES[trader.address]))
            bundle = Bundle(trader.address, signer.address, items, next(self._nonces), 0, _NO_DEADLINE)
            bundles.append(self._domain.sign(bundle, signer))
            requests += [fate for fate in fates if isinstance(fate, Request)]
            verdicts.append([getattr(fate, "id", fate) for fate in fates])
        if random.randrange(5) == 0:
            bundles.append(bundles[0])
            verdicts.append(["NonceUsed"] * len(verdicts[0]))

        gateway = self._exchange.gateway
        call = gateway("relay", bundles)
        if process:
            call = gateway("relayAndProcess", bundles, self._admission.head_id, [0] * random.randint(1, 60))
        return Transaction(random.choice(MATCHERS), call, requests, verdicts=verdicts)

    async def _error_of(self, receipt):
        data = await self._exchange.rpc.call("ots_getTransactionError", receipt["transactionHash"])
        refusal = decode_revert(bytes.fromhex(data[2:]))
        return refusal.code or str(refusal)
