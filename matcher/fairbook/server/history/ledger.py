"""Turns a block's events into rows."""

from collections import defaultdict
from collections.abc import Iterable

from sqlalchemy import Table

from fairbook.engine.events import (
    MarketConfigured,
    OrderRested,
    OrdersVoided,
    Outcome,
    RequestProcessed,
    RoundCleared,
    SwitchSet,
    Trade,
)
from fairbook.engine.model import MOVES, ORDERS, WITH_LIMIT, Action, Market, Request, Result, Rules
from fairbook.engine.reports import Progress, Status, orders_of
from fairbook.protocol.abi import NO_ADDRESS
from fairbook.protocol.events import (
    BatchProcessed,
    BundleQueued,
    ClientIdAssigned,
    Event,
    FeesPaidOut,
    MarketListed,
    Skipped,
    Swapped,
    Transfer,
)
from fairbook.server.history import candles, live_book, schema, voids
from fairbook.server.history.auctions import Auctions
from fairbook.server.history.changes import Changes
from fairbook.server.history.schema import Row
from fairbook.server.history.swaps import swap_row
from fairbook.sync.gaps import CHECKSUM_MODULUS, LogsMissing

# A past book is read from the last whole copy on, so this bounds the work.
_CHANGES_PER_COPY = 1_000
_TOTALS = "price", "remaining", "filled", "cost", "fee", "rebate"
_MARKET_TERMS = (
    *("base", "quote", "base_decimals", "quote_decimals", "tick", "lot", "capped_fees"),
    *("auction_seconds", "opens_at", "base_exponent"),
)


class Ledger:
    def __init__(self, changes: Changes) -> None:
        self._changes = changes
        self._auctions = Auctions(changes)
        self._known_terms: dict[int, tuple[Market, Rules]] = {}
        self._place: Row = {}
        self._moved: defaultdict[int, dict[tuple[bool, int], Row]] = defaultdict(dict)
        self._traded: dict[int, Row] = {}
        self._skipped: list[tuple[int, str]] = []
        self._last_order_of: dict[str, int] = {}
        self._client_ids: dict[int, int] = {}

    def add_block(self, number: int, time: int, events: Iterable[tuple[str, Event]]) -> None:
        """Applies a block's events to the rows. Each event comes with the hash of its transaction."""
        events = list(events)
        self._client_ids = {e.order_id: e.client_id for _, e in events if isinstance(e, ClientIdAssigned)}
        for transaction, event in events:
            self._place = {"block": number, "time": time, "transaction": transaction}
            self._apply(event)
        for order_id, client_id in self._client_ids.items():
            order = self._request(schema.orders, order_id)
            self._changes.put(schema.orders, order | {"client_id": client_id})
        while self._traded:
            self._extend_candles(*self._traded.popitem(), time)
        while self._moved:
            market, levels = self._moved.popitem()
            self._record_book(market, list(levels.values()), number)

    def _apply(self, event: Event) -> None:
        match event:
            case Request():
                self._enqueue(event)
            case Trade():
                self._trade(event)
            case RequestProcessed():
                self._conclude(event)
            case RoundCleared():
                self._close_round(event)
            case OrdersVoided():
                voids.record(self._changes, event)
            case SwitchSet():
                voids.set_switch(self._changes, event)
            case BatchProcessed():
                self._end_batch(event.head_id)
            case MarketListed():
                if event.market.number == 1:
                    self._set_counter(schema.COUNTS_OWED, 1)
                self._set_terms(event.market, event.rules)
                self._auctions.add_market(event.market)
            case MarketConfigured():
                self._set_terms(self._terms(event.market)[0], event.rules)
            case Transfer() if event.amount:
                names = {"id": self._count("transfers"), "trader": event.trader, "token": event.token}
                size = {"is_deposit": event.amount > 0, "amount": abs(event.amount)}
                self._changes.add(schema.transfers, names | size | self._place)
                self._owe(event.token, event.amount)
            case Swapped() if order_id := self._last_order_of.pop(event.router, None):
                self._changes.add(schema.swaps, swap_row(self._request(schema.orders, order_id), event))
            case FeesPaidOut():
                self._owe(event.token, -event.amount)
            case Skipped(index=int(index)):
                self._skipped.append((index, event.reason.hex()))
            case BundleQueued():
                inclusion = {"digest": "0x" + event.digest.hex(), "first_request_id": event.first_request_id}
                self._changes.add(schema.landings, inclusion | {"skipped": self._skipped} | self._place)
                self._skipped = []
            case _ if isinstance(event, Outcome):
                for order_id in orders_of(event):
                    self._progress(order_id, event)

    def _enqueue(self, request: Request) -> None:
        if (due := self._count("requests")) != request.id:
            raise LogsMissing(f"the logs lack request {due}")
        row = self._place | {
            "id": request.id,
            "market": request.market,
            "trader": request.trader,
            "action": int(request.action),
            "amount": request.amount,
            "result": None,
        }
        if request.action not in ORDERS:
            row |= {"price": request.price, "target": request.target, "expiry": request.expiry}
            row |= {"size_change": request.size_change, "if_void": request.if_void}
            # The contracts have forgotten an order that has finished, so their log names nobody.
            is_unnamed = request.target and request.trader == NO_ADDRESS
            if is_unnamed and (order := self._changes.get(schema.orders, request.target)):
                row |= {"trader": order["trader"], "market": order["market"]}
            return self._changes.add(schema.amendments, row)
        self._last_order_of[request.trader] = request.id
        row |= dict.fromkeys((*_TOTALS, "client_id"), 0) | {
            "is_ask": request.is_ask,
            "price": request.price if request.action in WITH_LIMIT else 0,
            "remaining": request.amount,
            "budget": request.funds if request.action is Action.MARKET_BUDGET else 0,
            "stop_price": request.stop_price,
            "worst_price": request.worst_price,
            "stp": int(request.stp),
            "expiry": request.expiry,
            "levels": request.levels,
            "status": Status.QUEUED.value,
            "is_open": True,
            "in_book": False,
            "is_live": False,
            "is_void": False,
            "void_at": 0,
        }
        return self._changes.add(schema.orders, row)

    def _end_batch(self, head_id: int) -> None:
        for request_id in range(self._count("processed", 0) + 1, head_id):
            if order := self._changes.get(schema.orders, request_id):
                is_concluded = order["status"] != Status.QUEUED
            else:
                is_concluded = self._request(schema.amendments, request_id)["result"] is not None
            if not is_concluded:
                raise LogsMissing(f"the logs lack the outcome of request {request_id}")
        self._set_counter("processed", head_id - 1)

    def _owe(self, token: str, amount: int) -> None:
        name = schema.OWED + token
        self._set_counter(name, self._count(name, amount) % CHECKSUM_MODULUS)

    def _conclude(self, processed: RequestProcessed) -> None:
        request = self._request(schema.amendments, processed.request_id)
        self._changes.put(schema.amendments, request | {"result": int(processed.result)})
        if processed.result is not Result.OK:
            return
        if request["action"] == Action.PRICE_UPDATE:
            self._auctions.set_oracle_price(request["market"], request["price"], request["expiry"])
        elif request["action"] in MOVES:
            self._move(request)

    def _move(self, request: Row) -> None:
        """Applies a move or a replace that succeeded. The logs that follow give the order's remainder."""
        order, change = self._request(schema.orders, request["target"]), request["size_change"]
        if order["remaining"] + change <= 0:
            return
        resized = order | {"amount": order["amount"] + change}
        if change < 0 and request["price"] == order["price"]:
            # It keeps its place, as after a reduce.
            self._replace(order, resized)
        else:
            # No log says so, but it has left its level. It may take for several blocks before it rests.
            self._replace(order, resized | {"in_book": False, "price": request["price"]})
            self._enter_round(request)

    def _enter_round(self, request: Row) -> None:
        self._auctions.enter_round(self._terms(request["market"])[0], request["time"])

    def _close_round(self, cleared: RoundCleared) -> None:
        row = {name: getattr(cleared, name) for name in ("market", "end_time", "price", "amount")}
        self._changes.add(schema.rounds, row | {"id": self._count(f"rounds {cleared.market}")} | self._place)
        self._auctions.close_round(cleared.market)

    def _trade(self, trade: Trade) -> None:
        trade_id = self._count(f"trades {trade.market}")
        shared = self._place | {"market": trade.market, "price": trade.price, "amount": trade.amount}
        parties = {"taker_id": trade.taker_id, "maker_id": trade.maker_id, "taker_is_ask": trade.taker_is_ask}
        row = shared | parties | {"id": trade_id}
        self._changes.add(schema.trades, row)
        self._traded[trade.market] = candles.joined(self._traded.get(trade.market), candles.of_trade(row))
        # Only in an auction do two resting orders trade, and there both pay as takers.
        has_maker = not self._request(schema.orders, trade.taker_id)["in_book"]
        for order_id in orders_of(trade):
            before, after = self._progress(order_id, trade)
            fill = {
                "id": self._count("fills"),
                "trade_id": trade_id,
                "order_id": order_id,
                "trader": after["trader"],
                "is_ask": after["is_ask"],
                "is_maker": has_maker and order_id == trade.maker_id,
                "client_id": self._client_ids.get(order_id, after["client_id"]),
                "limit_price": after["price"],
                "fee": after["fee"] - before["fee"],
                "rebate": after["rebate"] - before["rebate"],
            }
            self._changes.add(schema.fills, shared | fill)

    def _progress(self, order_id: int, outcome: Outcome) -> tuple[Row, Row]:
        """Applies an outcome to an order, and returns the order before and after."""
        before = self._request(schema.orders, order_id)
        totals = {name: before[name] for name in _TOTALS}
        progress = Progress(order_id, status=Status(before["status"]), **totals)
        progress.apply(outcome, *self._terms(before["market"]))
        is_open = progress.result is None
        after = before | {name: getattr(progress, name) for name in _TOTALS}
        after |= {
            "status": progress.status.value,
            "result": None if progress.result is None else int(progress.result),
            "is_open": is_open,
            "in_book": is_open and (before["in_book"] or isinstance(outcome, OrderRested)),
        }
        self._replace(before, voids.judged(self._changes, before, after))
        if after["in_book"] and before["status"] == Status.QUEUED:
            self._enter_round(after)
        return before, after

    def _replace(self, before: Row, after: Row) -> None:
        live_book.replace_order(self._changes, before, after)
        self._auctions.follow_order(before, after)
        for order, sign in ((before, -1), (after, 1)):
            if order["in_book"]:
                level = live_book.add_to_level(self._changes, schema.levels, order, sign)
                self._moved[order["market"]][order["is_ask"], order["price"]] = level

    def _record_book(self, market: int, levels: list[Row], block: int) -> None:
        is_whole = self._count(f"book credit {market}", -len(levels)) < 0
        if is_whole:
            levels = self._changes.all(schema.levels, market=market)
            # A large book is copied less often, so that copies never outweigh the changes.
            self._set_counter(f"book credit {market}", max(_CHANGES_PER_COPY, len(levels)))
        packed = [[level[name] for name in ("is_ask", "price", "amount", "orders")] for level in levels]
        row = {"market": market, "block": block, "is_whole": is_whole, "levels": packed}
        self._changes.add(schema.book_changes, row)

    def _extend_candles(self, market: int, traded: Row, time: int) -> None:
        for period in candles.PERIODS:
            place = {"market": market, "period": period, "start": candles.bounds(period, time).start}
            earlier = self._changes.get(schema.candles, *place.values())
            self._changes.put(schema.candles, candles.joined(earlier, traded) | place)

    def _terms(self, market: int) -> tuple[Market, Rules]:
        if market not in self._known_terms:
            if (row := self._changes.get(schema.markets, market)) is None:
                raise LogsMissing(f"the logs lack market {market}")
            self._known_terms[market] = terms_of(row)
        return self._known_terms[market]

    def _set_terms(self, market: Market, rules: Rules) -> None:
        self._known_terms[market.number] = market, rules
        row = {name: getattr(market, name) for name in ("number", *_MARKET_TERMS)} | {
            "pair": market.pair.hex()
        }
        fees = {"maker_fee_bps": rules.maker_fee_bps, "taker_fee_bps": rules.taker_fee_bps}
        self._changes.put(schema.markets, row | fees)

    def _request(self, table: Table, request_id: int) -> Row:
        if (row := self._changes.get(table, request_id)) is None:
            raise LogsMissing(f"the logs lack request {request_id}")
        return row

    def _count(self, name: str, step: int = 1) -> int:
        row = self._changes.get(schema.counters, name)
        return self._set_counter(name, (row["value"] if row else 0) + step)

    def _set_counter(self, name: str, value: int) -> int:
        self._changes.put(schema.counters, {"name": name, "value": value})
        return value


def terms_of(row: Row) -> tuple[Market, Rules]:
    """Reads a row of `markets`."""
    rest = {name: row[name] for name in _MARKET_TERMS}
    market = Market(row["number"], bytes.fromhex(row["pair"]), "", **rest)
    return market, Rules(row["maker_fee_bps"], row["taker_fee_bps"])
