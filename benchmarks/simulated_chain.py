"""A chain whose blocks and views come from the Python engine, so that hours of trading take minutes."""

import time
from collections.abc import Iterator
from dataclasses import astuple
from itertools import islice
from random import Random
from typing import Any, NamedTuple

import eth_abi.abi as eth_abi

from benchmarks.bench import PAIR, SYMBOL, TICK
from benchmarks.traffic import TRADERS, OrderFlow
from benchmarks.written_logs import (
    ACCOUNT,
    BOOK,
    GATEWAY,
    LENS,
    SEQUENCER,
    VERSION,
    log,
    outcome_logs,
    request_word,
)
from fairbook.engine.model import ONE, Action, Market, Rules, Stp
from fairbook.engine.state import ExchangeState
from fairbook.node.blocks import Log
from fairbook.node.blooms import bloom_of
from fairbook.protocol.abi import NO_ADDRESS, erc20
from fairbook.protocol.request_words import unpack_request
from fairbook.sandbox.local import trader_keys

MARKET = Market(1, PAIR, SYMBOL, "0x" + "6" * 40, "0x" + "7" * 40, 18, 6, TICK, ONE // 10_000, True)
REQUESTS_A_BLOCK = 100

_BLOCKS_KEPT = 256
_DEPOSIT = 10**30
_OPEN = 3
_FUNCTIONS = {
    function.selector: function
    for contract in (SEQUENCER, ACCOUNT, LENS, erc20(MARKET.base))
    for function in contract.signatures("function").values()
}


class Block(NamedTuple):
    """`header` and `receipts` are as JSON-RPC gives them. `words` are the waiting requests', by id."""

    header: dict[str, Any]
    receipts: list[dict[str, Any]]
    state: ExchangeState
    words: dict[int, int]
    matchers_nonce: int

    @property
    def logs(self) -> list[Log]:
        return [entry for receipt in self.receipts for entry in receipt["logs"]]


class SimulatedChain:
    """Each block is a second. It holds the matcher's batch, which empties the queue, and new requests.

    The price wanders, so that levels come and go as orders do. Only the last `blocks` are kept.
    """

    def __init__(self, matcher: str) -> None:
        self.blocks: dict[int, Block] = {}
        self.head = -1
        self._matcher = int(matcher, 16)
        self._traders = trader_keys(TRADERS)
        self._flow, self._random = OrderFlow(self._traders, 1), Random(2)
        self._state = ExchangeState()
        self._words: dict[int, int] = {}
        self._start, self._nonce = int(time.time()), 0
        self._seal({})
        self._seal({_hash(2, 1): list(self._launch())})

    def mine(self, batch: str | None) -> Block:
        """Makes a block. `batch` is the hash of the matcher's transaction, if it has sent one."""
        transactions = {batch: list(self._process())} if batch else {}
        self._nonce += len(transactions)
        return self._seal(transactions | {_hash(2, self.head + 1): list(self._enqueue())})

    def call(self, data: bytes, block: Block) -> bytes:
        function = _FUNCTIONS[data[:4]]
        values = _view(block, function.name, eth_abi.decode(function.inputs, data[4:]))
        return eth_abi.encode(function.outputs, values if len(function.outputs) > 1 else [values])

    def _launch(self) -> Iterator[Log]:
        pair, base, quote = int.from_bytes(PAIR), int(MARKET.base, 16), int(MARKET.quote, 16)
        sizes = MARKET.number, MARKET.base_decimals, MARKET.quote_decimals, MARKET.tick, MARKET.lot
        data = eth_abi.encode(["uint256"] * len(sizes) + ["string"], [*sizes, SYMBOL])
        yield {**log(ACCOUNT, "MarketRegistered", [pair, base, quote]), "data": "0x" + data.hex()}
        yield log(BOOK, "MarketConfigured", [pair], *astuple(Rules()))
        self._state.engine.add_market(MARKET, Rules())
        for trader in self._traders:
            for token in (MARKET.base, MARKET.quote):
                self._state.totals[trader.address, token] = _DEPOSIT
                yield log(ACCOUNT, "Deposited", [int(trader.address, 16), int(token, 16)], _DEPOSIT)

    def _enqueue(self) -> Iterator[Log]:
        self._flow.mid += self._random.choice((-TICK, TICK))
        for _ in range(REQUESTS_A_BLOCK):
            number = self._flow.next_id
            key, (item,) = self._flow.turn(1)
            word = request_word(item._replace(stp=Stp.CANCEL_MAKER), MARKET, self._start + self.head + 1)
            self._words[number] = word
            self._state.queue.append(unpack_request(number, key.address, word, {MARKET.number: MARKET}))
            yield log(SEQUENCER, "RequestQueued", [number, int(key.address, 16)], word)

    def _process(self) -> Iterator[Log]:
        for outcome in self._state.process_until(self._flow.next_id):
            yield from outcome_logs(outcome, MARKET)
        self._words.clear()
        yield log(BOOK, "BatchProcessed", [self._matcher], self._flow.next_id, False)

    def _seal(self, transactions: dict[str, list[Log]]) -> Block:
        self.head += 1
        receipts, logs = [], list[Log]()
        for index, (name, own) in enumerate(transactions.items()):
            place = {"blockHash": _hash(1, self.head), "blockNumber": hex(self.head)}
            place |= {"transactionHash": name, "transactionIndex": hex(index)}
            placed = [{**entry, **place, "logIndex": hex(n)} for n, entry in enumerate(own, len(logs))]
            receipts.append(place | {"status": "0x1", "gasUsed": "0x1", "logs": placed})
            logs += placed
        header = {
            "number": hex(self.head),
            "hash": _hash(1, self.head),
            "parentHash": _hash(1, self.head - 1),
            "timestamp": hex(self._start + self.head),
            "baseFeePerGas": "0x1",
            "gasUsed": hex(len(logs)),
            "logsBloom": f"0x{bloom_of(logs):0512x}",
            "transactions": list(transactions),
        }
        self.blocks[self.head] = Block(header, receipts, self._state.copy(), dict(self._words), self._nonce)
        if old := self.blocks.pop(self.head - _BLOCKS_KEPT, None):
            old.state.dismantle()
        return self.blocks[self.head]


def number_of(block_hash: str) -> int:
    return int(block_hash[-16:], 16)


def _hash(kind: int, number: int) -> str:
    return f"0x{(kind << 128) + number:064x}"


def _view(block: Block, function: str, arguments: tuple[Any, ...]) -> Any:
    """Answers the views that a matcher reads, to connect, to look for gaps and to audit."""
    state = block.state
    book = state.engine.books[MARKET.number]
    call: list[Any] = [function, *arguments]
    match call:
        case ["gateway" | "lens" | "orderBook" | "account"]:
            return {"gateway": GATEWAY, "lens": LENS, "orderBook": BOOK, "account": ACCOUNT}[function].address
        case ["version"]:
            return VERSION.number
        case ["getMarkets"]:
            names = MARKET.number, PAIR, SYMBOL, MARKET.base, MARKET.quote
            terms = MARKET.tick, MARKET.lot, 0, 0, *astuple(book.rules)
            decimals = MARKET.base_decimals, MARKET.quote_decimals
            return [(*names, *decimals, terms, False, NO_ADDRESS, 0, 0, book.last_price)]
        case ["getMarketTerms", _]:
            return 0, 0, 0
        case ["getOracleExpiry", _]:
            return 0
        case ["getQueueBounds"]:
            return state.head_id, state.head_id + len(state.queue)
        case ["getRequest", number]:
            return block.words[number]
        case ["getFees", token]:
            return state.fees[token], 0
        case ["getLiabilities" | "balanceOf", _]:
            return TRADERS * _DEPOSIT
        case ["getBalance", trader, token]:
            (balance,) = (
                b for (who, what), b in state.balances().items() if (who.lower(), what) == (trader, token)
            )
            return *balance, sum(balance)
        case ["getDepth", _, is_ask, stops, 0, count]:
            side = (book.stops if stops else book.resting)[is_ask]
            rows = ((*depth, next(iter(level)).id) for depth, level in zip(side.depth(), side, strict=True))
            return list(islice(rows, count))
        case ["getOrdersFrom", first, count]:
            side = state.engine.orders[first].level.side
            orders = [order for level in side for order in level]
            start = orders.index(state.engine.orders[first])
            return [
                (
                    o.id,
                    _OPEN,
                    o.trader,
                    PAIR,
                    Action.LIMIT,
                    side.is_ask,
                    o.price,
                    o.amount,
                    0,
                    o.expiry,
                    o.stp,
                )
                for o in orders[start : start + count]
            ]
    raise NotImplementedError(f"the simulated chain cannot answer {function}{arguments}")
