"""The unified methods that trade, through the SDK. Each ends within `timeout`."""

import math
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

import ccxt

from fairbook import (
    AsyncHandle,
    Cancel,
    CancelAfter,
    Deployment,
    Move,
    NewOrder,
    Reduce,
    Refused,
    Replace,
    Result,
)
from fairbook.ccxt import bounds, order_params, structures
from fairbook.ccxt.description import BATCH, QUOTING_VERSION
from fairbook.ccxt.errors import translated
from fairbook.ccxt.reading import Reading
from fairbook.ccxt.sending import Request, cancel_all, submit
from fairbook.ccxt.structures import Json
from fairbook.engine.model import round_end
from fairbook.protocol.client_ids import pack_client_id, unpack_client_id
from fairbook.units import to_decimal, to_units

_Number = float | str | Decimal | None
_REMEMBERED_IDS = 10_000
_ALREADY_RESIZED = "AlreadyReduced", "AlreadyResized"
_ARGUMENTS = "symbol", "type", "side", "amount", "price", "params"


class Trading(Reading):
    async def create_order(
        self,
        symbol: str,
        type: str,
        side: Any,
        amount: _Number,
        price: _Number = None,
        params: Json | None = None,
    ) -> Any:
        """Places an order, and returns it once it is processed, or as it stands after `timeout`.

        `RequestTimeout` leaves open whether it was placed. It is safe to retry with the same `clientOrderId`
        and terms for five minutes: if the first was placed, that raises `DuplicateOrderId`.

        In an auction a market order is an IOC, which is waited for until `timeout` after its round's end.
        """
        return await self._create(symbol, type, side, amount, price, params)

    async def create_market_buy_order_with_cost(
        self, symbol: str, cost: float, params: Json | None = None
    ) -> Any:
        """Spends up to `cost` of the quote currency."""
        return await self._create(symbol, "market", "buy", None, None, (params or {}) | {"cost": cost})

    async def create_orders(self, orders: Sequence[Json], params: Json | None = None) -> list[Any]:
        """Places orders in one transaction. Each is a dict of `create_order`'s arguments; `params` go to all.

        If one is refused, none is placed. One that fails later comes back with the status `rejected`.
        """
        if len(orders) > BATCH:
            raise ccxt.BadRequest(f"fairbook create_orders takes at most {BATCH} orders")
        with self._time_limit():
            await self._markets()
            wanted = []
            for order in orders:
                if missing := [name for name in _ARGUMENTS[:3] if not order.get(name)]:
                    raise ccxt.ArgumentsRequired(f"fairbook each order needs a {missing[0]}")
                if unknown := order.keys() - _ARGUMENTS:
                    raise ccxt.BadRequest(f"fairbook an order's {', '.join(unknown)} must be in its params")
                arguments = {name: order.get(name) for name in _ARGUMENTS}
                arguments["params"] = (params or {}) | (arguments["params"] or {})
                wanted.append(order_params.new_order(self, **arguments))  # type: ignore[arg-type]
            return await self._place(wanted) if wanted else []

    async def edit_order(
        self,
        id: str | None,
        symbol: str,
        type: str,
        side: str,
        amount: _Number = None,
        price: _Number = None,
        params: Json | None = None,
    ) -> Any:
        """Changes an order's price, amount or terms.

        `amount` is what is to remain open, not the total: what has filled is not taken off it.

        A new price sends the order to the back of its level. A post-only order is moved post-only, so a price
        that would take raises `OrderImmediatelyFillable` and changes nothing, unless `postOnly` is False.

        A larger amount does that too. The order is cancelled and placed anew, with another id, if `params`
        give new terms, or if it grows and is a waiting stop, an IOC, or on contracts before version 3.

        After `RequestTimeout` it is safe to repeat: an amount is added or taken off once.
        """
        with self._time_limit():
            item = await self._find_order(id, params)
            order = self._as_order(item)
            if (order["symbol"], order["side"]) != (self.symbol(symbol), str(side).lower()):
                raise ccxt.InvalidOrder("fairbook an order's market and side cannot change")
            kind = str(type).lower()
            if (order["type"], kind) == ("limit", "market") or (
                (order["type"], kind) == ("market", "limit") and price is not None
            ):
                raise ccxt.InvalidOrder(f"fairbook a {order['type']} order cannot become a {kind} order")
            return await self._edit(item, amount, price, order_params.given_to_edit(params, item))

    async def cancel_order(
        self, id: str | None, symbol: str | None = None, params: Json | None = None
    ) -> Any:
        """Cancels an order by its id, or by `params["clientOrderId"]`.

        One that has finished raises `OrderNotFound`.
        """
        with self._time_limit():
            item = await self._find_order(id, params)
            return await self._outcome(item, await self._send([Cancel(item["id"])]))

    async def cancel_orders(
        self, ids: Sequence[str] | None, symbol: str | None = None, params: Json | None = None
    ) -> list[Any]:
        """Cancels orders by id, and by `params["clientOrderIds"]`. Returns each as it then stands.

        One that has finished is left as it is. An unknown one raises `OrderNotFound`, and none is cancelled.
        """
        client_ids = (params or {}).get("clientOrderIds") or []
        if isinstance(ids, str) or isinstance(client_ids, str):
            raise ccxt.BadRequest("fairbook cancel_orders takes a list of ids")
        with self._time_limit():
            items = [await self._find_order(id, None) for id in ids or []]
            items += [await self._find_order(None, {"clientOrderId": name}) for name in client_ids]
            if others := [item["id"] for item in items if item["trader"].lower() != self._address().lower()]:
                raise ccxt.OrderNotFound(f"fairbook order {others[0]} is another account's")
            open_ids = [item["id"] for item in items if self._as_order(item)["status"] == "open"]
            await self._cancel(list(dict.fromkeys(open_ids)))
        return await self._after_cancels([item["id"] for item in items])

    async def cancel_all_orders(self, symbol: str | None = None, params: Json | None = None) -> list[Any]:
        """Cancels all in one market or in all, even those on their way. Returns each as it stands.

        With no symbol, it first voids them all with one request, if the contracts can.
        """
        with self._time_limit():
            market = await self._market_id(symbol) if symbol else None
            ids, handles = await self._on_chain(lambda client: cancel_all(client, market))
            await self._until_shown(handles)
        return await self._after_cancels(ids)

    async def cancel_all_orders_after(self, timeout: int | None, params: Json | None = None) -> Json:
        """Sets the dead man's switch: resting orders are void in `timeout` milliseconds. 0 turns it off.

        The time is rounded up to whole seconds. It returns once the request is queued, since it binds every
        later taker from then on.
        """
        if timeout is None:
            raise ccxt.ArgumentsRequired("fairbook cancel_all_orders_after needs a timeout, or 0 for off")
        seconds = math.ceil(_milliseconds(timeout) / 1000)
        # A file's word is enough for a yes, so that a wallet can renew while the API is down.
        is_known = isinstance(self.deployment, Deployment) and self.deployment.version >= QUOTING_VERSION
        with self._time_limit():
            if not is_known and (version := await self._contracts_version()) < QUOTING_VERSION:
                raise ccxt.NotSupported(
                    f"fairbook cancel_all_orders_after needs version {QUOTING_VERSION} of the contracts, "
                    f"and these are version {version}"
                )
            (handle,) = await self._send([CancelAfter(seconds)])
        return {"id": str(handle.id), "timeout": seconds * 1000, "transaction": handle.transaction}

    # Placing

    async def _create(self, symbol: str, *arguments: Any) -> Any:
        with self._time_limit():
            await self._markets()
            (order,) = await self._place([order_params.new_order(self, symbol, *arguments)])
        return _unless_it_would_take(order)

    async def _place(self, orders: list[NewOrder], is_replacement: bool = False) -> list[Any]:
        """Queues orders, and returns them once they are processed.

        Once the orders are queued nothing raises, or a bot would take them for not placed.
        """
        handles = await self._send(orders, refuse_repeats=not is_replacement)
        for order, handle in zip(orders, handles, strict=True):
            if order.client_id and unpack_client_id(pack_client_id(order.client_id)) is None:
                self._hashed_ids[handle.id] = str(order.client_id)
                if len(self._hashed_ids) > _REMEMBERED_IDS:
                    self._hashed_ids.pop(min(self._hashed_ids.copy()), None)
        shown: dict[int, Json] = {}
        waiting = [handle.id for handle in handles if not handle.refusal]

        async def are_processed() -> bool:
            while waiting and (item := await self._look_up(waiting[0])):
                shown[item["id"]] = item
                if item["status"] == "queued":
                    break
                waiting.pop(0)
            return not waiting

        await self._wait_until(are_processed)
        placed = []
        for order, handle in zip(orders, handles, strict=True):
            if item := shown.get(handle.id):
                placed.append(await self._placed(order, item))
            else:
                market = self.safe_market(order.market)
                info = {"transaction": handle.transaction, "error": handle.refusal and str(handle.refusal)}
                known = structures.unseen_order(handle.id, order, market["symbol"], info)
                placed.append(self.safe_order(known, market))
        return placed

    async def _placed(self, order: NewOrder, item: Json) -> Any:
        async def is_cleared() -> bool:
            item.update(await self._get(f"orders/{item['id']}"))
            return item["result"] is not None

        if item["type"] == "ioc" and item["result"] is None and item["status"] != "queued":
            market = self.safe_market(item["market"])["info"]
            end = round_end(item["time"], market.get("auction_seconds") or 0, market.get("opens_at") or 0)
            with self._time_limit(max(end - item["time"], 0)):
                await self._wait_until(is_cleared, 0.5)
        with suppress(ccxt.BaseError):
            return await self._with_last_trade(item)
        return self._as_order(item)

    async def _cancel_and_place(self, order: Json, amount: Decimal, limit: str | None, params: Json) -> Any:
        item, symbol = order["info"], order["symbol"]
        kept = order_params.terms_to_keep(order, params) | params
        if order["type"] == "market" and not bounds.are_given(params):
            trigger = next((kept[name] for name in order_params.TRIGGERS if name in kept), None)
            with translated():
                tick = order_params.tick_of(self.market(symbol))
                kept |= bounds.to_keep(item, trigger, self.options["slippage"], tick)
        replacement = order_params.new_order(self, symbol, order["type"], order["side"], amount, limit, kept)
        try:
            await self._outcome(item, await self._send([Cancel(item["id"])]))
        except ccxt.RequestTimeout as error:
            raise ccxt.RequestTimeout(f"{error}. That was the cancel: no replacement was sent") from error
        try:
            (placed,) = await self._place([replacement], is_replacement=True)
            return _unless_it_would_take(placed)
        except ccxt.BaseError as error:
            raise type(error)(f"{error}. Order {item['id']}, which it replaces, is cancelled") from error

    # Amending

    async def _edit(self, item: Json, amount: _Number, price: _Number, params: Json) -> Any:
        order, remaining = self._as_order(item), Decimal(item["remaining"])
        if order["status"] != "open":
            raise ccxt.OrderNotFound(f"fairbook order {order['id']} has finished")
        symbol, limit = order["symbol"], item["price"]
        wanted = remaining if amount is None else Decimal(self.amount_to_precision(symbol, amount))
        if limit and price is not None:
            limit = self.price_to_precision(symbol, price)
        needs_replace = wanted > remaining or (wanted < remaining and limit != item["price"])
        can_replace = (
            needs_replace and _is_movable(item) and await self._contracts_version() >= QUOTING_VERSION
        )
        if (wanted > remaining and not can_replace) or params.keys() - {"clientOrderId", "postOnly"}:
            return await self._cancel_and_place(order, wanted, limit, params)

        terms = {
            "price": limit,
            "post_only": params.get("postOnly", order["postOnly"]),
            "market": self.market(symbol)["id"],
            "side": order["side"],
        }
        moves = [Move(item["id"], **terms)] if limit != item["price"] else []
        if wanted == remaining:
            return await self._outcome(item, await self._send(moves)) if moves else order

        size = to_decimal(_size(item))
        requests: list[Request]
        if can_replace:
            requests = [Replace(item["id"], from_size=size, to_size=size + wanted - remaining, **terms)]
        else:
            requests = [Reduce(item["id"], by=remaining - wanted, from_size=size), *moves]
        try:
            handles = await self._send(requests)
        except ccxt.InvalidOrder as error:
            if not (isinstance(error.__cause__, Refused) and error.__cause__.code in _ALREADY_RESIZED):
                raise
        else:
            return await self._outcome(item, handles)
        return await self._edit(await self._once_resized(item), amount, price, params)

    async def _once_resized(self, item: Json) -> Json:
        """Returns the order once the API shows the change of size that the chain has made since `item`."""
        latest = dict(item)

        async def is_shown() -> bool:
            latest.update(await self._get(f"orders/{item['id']}"), client_id=item["client_id"])
            return _size(latest) != _size(item)

        if not await self._wait_until(is_shown):
            message = f"another edit of order {item['id']} is on its way, and this one changed nothing"
            raise ccxt.RequestTimeout(f"fairbook {message}")
        return latest

    async def _send(self, requests: Sequence[Request], refuse_repeats: bool = False) -> list[AsyncHandle]:
        return await self._on_chain(lambda client: submit(client, requests, refuse_repeats))

    async def _outcome(self, item: Json, handles: list[AsyncHandle]) -> Any:
        """Waits for an order's amendments, and returns the order. It raises if one of them failed."""
        order_id = item["id"]
        for index, handle in enumerate(handles):
            with translated():
                if handle.refusal:
                    raise handle.refusal
            result = await self._result(handle)
            done = ", though its amount was reduced" if index else ""
            if result is Result.NOT_OPEN:
                raise ccxt.OrderNotFound(f"fairbook order {order_id} has finished")
            if result is Result.WOULD_TAKE:
                message = f"fairbook post-only order {order_id} would have taken, and was not moved{done}"
                raise ccxt.OrderImmediatelyFillable(message)
            # An order that had expired or was void has ended, and its status says so.
            if result not in (Result.OK, Result.EXPIRED, Result.CANCELLED):
                cause = result.name.lower()
                raise ccxt.InvalidOrder(f"fairbook order {order_id} was not changed{done}: {cause}")
        if await self._is_indexed(handles[-1].id):
            with suppress(ccxt.BaseError):
                return await self._with_last_trade(await self._get(f"orders/{order_id}"))
        raise ccxt.RequestTimeout(f"fairbook order {order_id} was changed, and the API does not show it yet")

    async def _result(self, handle: AsyncHandle) -> Result:
        try:
            return await self._on_chain(lambda _: handle.result(None))
        except ccxt.BaseError as error:
            message = f"fairbook request {handle.id} was queued, and what came of it is not known yet"
            raise ccxt.RequestTimeout(message) from error

    async def _cancel(self, ids: list[int]) -> None:
        queued: list[AsyncHandle] = []
        for start in range(0, len(ids), BATCH):
            try:
                handles = await self._send([Cancel(number) for number in ids[start : start + BATCH]])
            except ccxt.BaseError as error:
                if not start:
                    raise
                raise type(error)(f"{error}. The first {start} of {len(ids)} cancels are queued") from error
            queued += handles
        await self._until_shown(queued)

    async def _until_shown(self, cancels: list[AsyncHandle]) -> None:
        if queued := [handle for handle in cancels if not handle.refusal]:
            await self._is_indexed(queued[-1].id)

    async def _after_cancels(self, ids: list[int]) -> list[Any]:
        try:
            await self._markets()
            return [self._as_order(await self._get(f"orders/{number}")) for number in ids]
        except ccxt.BaseError as error:
            message = f"fairbook the cancels are queued, and the API does not show what came of them: {error}"
            raise ccxt.RequestTimeout(message) from error

    async def _is_indexed(self, request_id: int) -> bool:
        """Waits until the API shows a request as processed, so that the bot's next fetch includes it."""

        async def probe() -> bool:
            return bool((await self._get("queue", limit=1))["head_id"] > request_id)

        return await self._wait_until(probe)


def _milliseconds(timeout: Any) -> Decimal:
    with suppress(ArithmeticError):
        if (number := Decimal(str(timeout))).is_finite() and number >= 0:
            return number
    raise ccxt.BadRequest(f"fairbook timeout must be milliseconds, and not negative: not {timeout!r}")


def _is_movable(item: Json) -> bool:
    """Returns whether an open order rests until it is cancelled, or will once it is processed."""
    if item["status"] == "queued":
        return item["type"] in ("limit", "post_only")
    return bool(item["price"]) and item["status"] != "waiting" and item["type"] != "ioc"


def _size(item: Json) -> int:
    """Returns an order's filled and remaining amounts together, which a fill does not change."""
    return to_units(item["filled"], "filled") + to_units(item["remaining"], "remaining")


def _unless_it_would_take(order: Json) -> Json:
    if order["info"].get("result") == "would_take":
        raise ccxt.OrderImmediatelyFillable(f"fairbook post-only order {order['id']} would have taken")
    return order
