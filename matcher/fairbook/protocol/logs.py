"""Decodes the exchange's logs. It slices hex itself, since web3's decoder would be the main cost."""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any

import eth_abi.abi as eth_abi
from eth_utils.address import to_checksum_address

from fairbook.engine.events import (
    MarketConfigured,
    OraclePriceSet,
    OrderClosed,
    OrderReduced,
    OrderRested,
    RequestProcessed,
    RoundCleared,
    StopTriggered,
    StopWaiting,
    TakerFilled,
    Trade,
)
from fairbook.engine.model import Market, Result, Rules
from fairbook.node.blocks import Log
from fairbook.protocol.abi import Contract
from fairbook.protocol.deployment import ROUTER
from fairbook.protocol.events import (
    BatchProcessed,
    BundleQueued,
    ClientIdAssigned,
    Event,
    FeesPaidOut,
    MarketListed,
    RewardEarned,
    Skipped,
    Swapped,
    Transfer,
)
from fairbook.protocol.request_words import unpack_request
from fairbook.protocol.versions import version_of

_Handler = Callable[[list[str], str], Event | None]

_RESULTS = tuple(Result)


class LogDecoder:
    """Turns the logs of one deployment into events, and ignores any other log.

    Give it whole transactions, in order: a `Trade` takes two logs, and a new market two or three. A
    stop-market order without the log before its own has no worst price. It learns markets from their logs;
    give it those registered before the first log that it will see.
    """

    def __init__(self, contracts: Iterable[Contract], markets: Iterable[Market] = ()) -> None:
        contracts = tuple(contracts)
        self.version = version_of(contracts)
        self.markets: dict[int, Market] = {}
        self._numbers: dict[str, int] = {}
        for market in markets:
            self.add_market(market)
        self._open_trade: tuple[list[str], str] | None = None
        self._open_listing: Market | None = None
        self._open_maker_fee: int | None = None
        self._open_worst_price: tuple[str, int] | None = None
        self._router = next((each.address for each in contracts if each.name == ROUTER), "")

        handlers = self._handlers_by_name()
        self._handlers = {
            (contract.address.lower(), signature.topic): handlers[name]
            for contract in contracts
            for name, signature in contract.signatures("event").items()
            if name in handlers
        }

    def add_market(self, market: Market) -> None:
        self.markets[market.number] = market
        self._numbers["0x" + market.pair.hex()] = market.number

    def decode(self, logs: Iterable[Log]) -> list[Event]:
        return [event for _, event in self.decode_each(logs)]

    def decode_each(self, logs: Iterable[Log]) -> Iterator[tuple[Log, Event]]:
        """Yields each event, with the last of its logs."""
        for log in logs:
            topics = log["topics"]
            handler = self._handlers.get((log["address"].lower(), topics[0])) if topics else None
            if handler is not None and (event := handler(topics, log["data"])) is not None:
                yield log, event

    def _handlers_by_name(self) -> dict[str, _Handler]:
        return {
            "RequestQueued": self._request_queued,
            "WorstPriceSet": self._worst_price_set,
            "ClientIdAssigned": lambda t, _: ClientIdAssigned(_address(t[1]), int(t[2], 16), int(t[3], 16)),
            "Trade": self._trade,
            "OrderFilled": self._order_filled,
            "OrderRested": lambda t, d: OrderRested(int(t[1], 16), int(d[2:66], 16), int(d[66:], 16)),
            "OrderReduced": lambda t, d: OrderReduced(int(t[1], 16), int(d, 16)),
            "OrderClosed": lambda t, d: OrderClosed(int(t[1], 16), _RESULTS[int(d, 16)]),
            "StopWaiting": lambda t, _: StopWaiting(int(t[1], 16)),
            "StopTriggered": lambda t, _: StopTriggered(int(t[1], 16)),
            "RequestProcessed": lambda t, d: RequestProcessed(int(t[1], 16), _RESULTS[int(d, 16)]),
            "MarketConfigured": self._market_configured,
            "OraclePriceSet": lambda t, d: OraclePriceSet(self._numbers[t[1]], int(d, 16)),
            "BatchProcessed": lambda t, d: BatchProcessed(_address(t[1]), int(d[2:66], 16), d[-1] == "1"),
            "MarketRegistered": self._market_registered,
            "MarketTermsSet": self._market_terms_set,
            "RoundCleared": lambda t, d: RoundCleared(self._numbers[t[1]], *_values(d, *["uint256"] * 3)),
            "Deposited": lambda t, d: Transfer(_address(t[1]), _address(t[2]), int(d, 16)),
            "Withdrawn": lambda t, d: Transfer(_address(t[1]), _address(t[2]), -int(d, 16)),
            "FeesWithdrawn": _fees_paid_out,
            "RewardClaimed": _fees_paid_out,
            "RewardEarned": lambda t, d: RewardEarned(_address(t[1]), _address(t[2]), int(d, 16)),
            "BundleQueued": lambda t, d: BundleQueued(_bytes(t[1]), _address(t[2]), int(d, 16)),
            "BundleSkipped": lambda t, d: Skipped(_bytes(t[1]), None, *_values(d, "bytes")),
            "InstructionSkipped": lambda t, d: Skipped(_bytes(t[1]), *_values(d, "uint256", "bytes")),
            "Swapped": self._swapped,
        }

    def _swapped(self, topics: list[str], data: str) -> Event:
        _, amount_in, amount_out = _values(data, "bool", "uint256", "uint256")
        return Swapped(self._router, _address(topics[2]), _address(topics[3]), amount_in, amount_out)

    def _worst_price_set(self, topics: list[str], data: str) -> None:
        self._open_worst_price = topics[1], int(data, 16)

    def _request_queued(self, topics: list[str], data: str) -> Event:
        request = unpack_request(int(topics[1], 16), _address(topics[2]), int(data, 16), self.markets)
        if self._open_worst_price is not None:
            (order_id, worst_price), self._open_worst_price = self._open_worst_price, None
            if order_id == topics[1]:
                request.worst_price = worst_price
        return request

    def _trade(self, topics: list[str], data: str) -> None:
        self._open_trade = topics, data

    def _order_filled(self, topics: list[str], data: str) -> Event:
        order_id, amount, is_complete = int(topics[2], 16), int(data[2:66], 16), data[-1] == "1"
        if self._open_trade is None:
            return TakerFilled(order_id, amount, is_complete)

        (_, pair, buy_id, sell_id), trade = self._open_trade
        self._open_trade = None
        market, price = self._numbers[pair], int(trade[130:194], 16)
        buyer, seller = _address(trade[2:66]), _address(trade[66:130])
        if buy_id == topics[2]:
            return Trade(market, int(sell_id, 16), order_id, seller, buyer, True, price, amount, is_complete)
        return Trade(market, int(buy_id, 16), order_id, buyer, seller, False, price, amount, is_complete)

    def _market_registered(self, topics: list[str], data: str) -> None:
        number, base_decimals, quote_decimals, tick, lot, symbol = _values(data, *["uint256"] * 5, "bytes")
        names = _bytes(topics[1]), symbol.decode(errors="replace"), _address(topics[2]), _address(topics[3])
        sizes = base_decimals, quote_decimals, tick, lot
        self._open_listing = Market(number, *names, *sizes, self.version.capped_fees)
        self.add_market(self._open_listing)

    def _market_terms_set(self, topics: list[str], data: str) -> None:
        *launch_terms, maker_fee = _values(data, "uint256", "uint256", "uint256", "int256")
        self._open_listing = self.markets[self._numbers[topics[1]]].with_terms(*launch_terms)
        self._open_maker_fee = maker_fee if self._open_listing.has_auctions else None
        self.add_market(self._open_listing)

    def _market_configured(self, topics: list[str], data: str) -> Event:
        rules = Rules(*_values(data, "int256", "uint256", "uint256", "uint256"))
        if self._open_listing is None:
            return MarketConfigured(self._numbers[topics[1]], rules)
        listed = MarketListed(self._open_listing, rules, self._open_maker_fee)
        self._open_listing = self._open_maker_fee = None
        return listed


def _fees_paid_out(topics: list[str], data: str) -> Event:
    return FeesPaidOut(_address(topics[1]), _address(topics[2]), int(data, 16))


@lru_cache(maxsize=1 << 16)
def _address(word: str) -> str:
    """Returns the checksummed address in a word.

    Cached, so that a trader's orders share one string and one checksum.
    """
    return to_checksum_address("0x" + word[-40:])


def _bytes(text: str) -> bytes:
    return bytes.fromhex(text[2:])


def _values(data: str, *types: str) -> tuple[Any, ...]:
    return eth_abi.decode(types, _bytes(data))
