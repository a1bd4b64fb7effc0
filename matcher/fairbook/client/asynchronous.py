"""The client, for asyncio."""

from collections.abc import AsyncGenerator, Callable, Iterable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, NoReturn, Self, TypeVar, Unpack
from weakref import WeakSet

from fairbook.client.connection.api import Api, fetch_deployment, is_url
from fairbook.client.connection.fee_options import send_policy
from fairbook.client.connection.session import Session, checked_address
from fairbook.client.funds.exit import exit_exchange
from fairbook.client.funds.swaps import Swaps
from fairbook.client.funds.transfers import Funds
from fairbook.client.markets.auctions import read_round
from fairbook.client.markets.books import read_depth, read_open_orders
from fairbook.client.orders.cancel_all import CancelAll
from fairbook.client.orders.drafts import Draft
from fairbook.client.orders.idempotency import IdempotentSubmitter, OnRepeat
from fairbook.client.orders.requests import (
    AnyRequest,
    Cancel,
    CancelAfter,
    Move,
    NewOrder,
    OrderOptions,
    Reduce,
    Replace,
    amendment_instruction,
    to_timestamp,
    with_from_size,
)
from fairbook.client.orders.signing import VALID_SECONDS, Signer
from fairbook.client.orders.submitting import Submitter
from fairbook.client.orders.unqueued import Unqueued, markets_in
from fairbook.client.tracking import streams
from fairbook.client.tracking.fills import read_fills
from fairbook.client.tracking.handles import AsyncHandle
from fairbook.client.tracking.past_orders import results_start
from fairbook.client.tracking.reports import make_report
from fairbook.client.tracking.request_search import RequestSearch
from fairbook.client.tracking.resumable import ResumableStream
from fairbook.client.types import (
    AmendmentResult,
    Balance,
    BookUpdate,
    Depth,
    Exit,
    Fill,
    MarketInfo,
    OpenOrder,
    OrderUpdate,
    Quote,
    Reorg,
    Report,
    Round,
    Side,
    Swap,
    Trade,
)
from fairbook.errors import FairbookError
from fairbook.node.proxies import Proxy
from fairbook.node.signing_key import SigningKey
from fairbook.node.urls import Urls, url_list
from fairbook.node.web3_provider import AnyProvider, Web3Provider
from fairbook.protocol.bundles import Bundle
from fairbook.protocol.client_ids import ClientId
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.errors import InvalidOrder, OrderNotFound
from fairbook.protocol.exchange import MarketView
from fairbook.units import Number

_Item = TypeVar("_Item")


class AsyncClient:
    """Trades on one exchange, and reads its markets.

    Get one from `connect`. Prices and amounts are `Decimal`s, strings or ints, in human units.
    """

    def __init__(
        self,
        session: Session,
        api_url: str | None = None,
        gasless: bool = False,
        instant: bool = False,
        idempotent: bool = False,
    ) -> None:
        if gasless and not api_url:
            raise FairbookError(
                "gasless trading needs a server: the deployment has no api_url, and none was given"
            )
        self._session = session
        self._api = Api(api_url, session.rpc.proxy) if api_url else None
        self._funds = Funds(session)
        self._swaps = Swaps(session)
        self._request_search = RequestSearch(session, self._api)
        self._unqueued = Unqueued()
        self._is_gasless = gasless
        self._signer = Signer(session, self._unqueued.note_signed)
        self._streams: WeakSet[ResumableStream[Any]] = WeakSet()
        relay = self._api if gasless else None
        self._submitter = Submitter(session, self._request_search, self._signer, relay, instant)
        self._idempotency = IdempotentSubmitter(session, self._request_search, self._submitter)
        self._cancel_all = CancelAll(session, self._submitter, self._unqueued, gasless)
        self._on_repeat: OnRepeat = "return_first" if idempotent else "send"

    @classmethod
    async def connect(
        cls,
        deployment: Deployment | Path | str,
        key: SigningKey | str | None = None,
        *,
        rpc_url: Urls = None,
        ws_url: Urls = None,
        trader: str | None = None,
        gasless: bool = False,
        api_url: str | None = None,
        instant: bool = False,
        idempotent: bool = False,
        provider: "AnyProvider | None" = None,
        proxy: Proxy = None,
        tip_gwei: Number | float | None = None,
        max_fee_gwei: Number | float | None = None,
        replace_after_seconds: float | None = None,
    ) -> Self:
        """Connects to an exchange.

        `deployment` is its file, or the URL of its API. Beyond a sandbox, a URL needs your `rpc_url` too.

        Without a `key` it takes FAIRBOOK_PRIVATE_KEY, and without that it can only read.

        `trader` is the account to act for when the key is its delegate, or to look at when there is no key.
        With `gasless`, orders and amendments are signed, and the relay at `api_url` pays to queue them. With
        `instant`, the transaction that queues them also processes them, so no matcher is needed.

        With `idempotent`, an order that has the client id and the terms of one from the last five minutes is
        not placed again: the call returns a handle of that first order.

        `provider` is a web3 provider, or a `Web3` object, to use as the node in place of any URL. The client
        then polls for news, unless you also give a `ws_url`.

        `proxy` is an HTTP proxy for every connection, or a function from a URL to its proxy or None. Without
        it, HTTPS_PROXY, HTTP_PROXY and NO_PROXY apply.

        `rpc_url` and `ws_url` may be lists: when the node in use fails, the next takes its place.

        `tip_gwei` takes the place of the tip that the node suggests, and `max_fee_gwei` bounds the whole
        price of gas. With `replace_after_seconds`, a transaction that waits so long is sent again for more.
        """
        rpc_urls, policy = (
            url_list(rpc_url, "rpc_url"),
            send_policy(tip_gwei, max_fee_gwei, replace_after_seconds),
        )
        if provider is not None and proxy:
            raise FairbookError("a provider makes its own connections, which `proxy` cannot cover")
        if provider is not None and rpc_url:
            raise FairbookError("give either a provider or an rpc_url: each names the node")
        node = None if provider is None else Web3Provider(provider)
        if instant and gasless:
            raise FairbookError(
                "choose instant or gasless: an instant request is the wallet's own transaction, "
                "and the relay already processes a gasless one at once if the queue is empty"
            )
        if is_url(deployment):
            deployment = await fetch_deployment(
                str(deployment), next(iter(rpc_urls), None), node is None, proxy
            )
        session = await Session.open(
            deployment, key, rpc_urls, url_list(ws_url, "ws_url"), trader, node, proxy, policy
        )
        try:
            return cls(session, api_url or session.exchange.deployment.api_url, gasless, instant, idempotent)
        except FairbookError:
            await session.close()
            raise

    async def close(self) -> None:
        """Closes its connections and its streams. Orders stay in the book."""
        for stream in list(self._streams):
            await stream.end("the client is closed")
        if self._api:
            await self._api.close()
        await self._session.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a client holds connections, and cannot be pickled: make one in each process")

    @property
    def address(self) -> str:
        """The trader's address."""
        return self._session.trader

    # Reading

    async def markets(self) -> list[MarketInfo]:
        """Returns every market with its present fees and limits, those listed since the deployment too."""
        catalog = self._session.catalog
        await self._session.refresh_catalog()
        return [await self._describe(view) for view in list(catalog.views.values())]

    async def market(self, symbol: str) -> MarketInfo:
        """Returns the tick, lot, fees and limits of one market, such as "WETH/USDC"."""
        catalog = self._session.catalog
        await self._session.refresh_catalog()
        return await self._describe(catalog.views[(await catalog.market(symbol)).pair])

    async def depth(self, market: str, levels: int = 20) -> Depth:
        """Returns each side's best `levels` prices, best first, without queued, void or expired orders."""
        found = await self._session.catalog.market(market)
        return (await read_depth(self._session, found, levels, await self._session.head())).depth

    async def auction(self, market: str) -> Round | None:
        """Returns when the market's round ends, and how it would clear now. None if it trades continuously.

        Requests that are still queued do not count.
        """
        return await read_round(self._session, await self._session.catalog.market(market))

    async def balances(self) -> dict[str, Balance]:
        """Returns the trader's funds by token symbol: available, locked in orders, and in the wallet."""
        return await self._funds.balances()

    async def open_orders(self, market: str | None = None) -> list[OpenOrder]:
        """Returns the trader's queued, waiting and resting orders, oldest first."""
        only = await self._session.catalog.market(market) if market else None
        return await read_open_orders(self._session, await self._session.block(), only)

    async def order(self, order_id: int | None = None, *, client_id: ClientId | None = None) -> Report:
        """Returns any order's report as of now. Its logs are checked against what the contracts store."""
        number = amendment_instruction(Cancel(order_id, client_id=client_id)).order_id
        if client_id is not None:
            name = await self._session.client_ids.number(self.address, client_id)
            (number,) = await self._session.exchange.order_ids(
                self.address, [name], await self._session.block()
            )
            if not number:
                raise OrderNotFound(f"no order has client id {client_id}", "UnknownClientId")
        return await make_report(self._session, await self._request_search.history(number))

    async def fills(self, market: str | None = None, since: float | datetime | None = None) -> list[Fill]:
        """Returns the trader's fills, oldest first: all of them, or those from a Unix time or datetime on."""
        only = await self._session.catalog.market(market) if market else None
        return await read_fills(self._session, only, since)

    # Funds

    async def deposit(
        self, token: str, amount: Number, *, permit: bool = False, coin: bool = False
    ) -> Decimal:
        """Approves just this amount if need be, or signs a `permit` for it. Returns what was credited.

        A token that takes no EIP-2612 permit, as DAI does not, is approved instead.

        With `coin`, the wallet pays in the chain's coin, and `token` is the one that wraps it.
        """
        if coin and permit:
            raise InvalidOrder("a deposit in the chain's coin needs no permit")
        if coin:
            return await self._funds.deposit_coin(await self._session.catalog.token(token), amount)
        return await self._funds.deposit(await self._session.catalog.token(token), amount, permit)

    async def withdraw(self, token: str, amount: Number | None = None, *, coin: bool = False) -> Decimal:
        """Moves tokens from the vault to the wallet, and returns how many.

        With no amount, it takes all that is available. With `coin`, a wrapped token arrives as the chain's
        coin.
        """
        return await self._funds.withdraw(await self._session.catalog.token(token), amount, coin)

    async def mint(self, token: str, amount: Number) -> None:
        """Puts test tokens in the trader's wallet. The sandbox only."""
        await self._funds.mint(await self._session.catalog.token(token), amount)

    async def claim_rewards(self) -> dict[str, Decimal]:
        """Pays out what the key has earned by processing batches."""
        return await self._funds.claim_rewards()

    async def exit(self) -> Exit:
        """Cancels every order, processes the queue itself, and withdraws everything."""
        await self._cancel_all.settle()
        return await exit_exchange(self._session, self._funds)

    # Swaps

    async def quote(self, market: str, amount: Number, token: str) -> Quote:
        """Returns what paying `amount` of `token`, one of the market's two, would give.

        Exact if no request waits.
        """
        return await self._swaps.quote(market, amount, token)

    async def swap(
        self,
        market: str,
        amount: Number,
        token: str,
        *,
        slippage: Number | None = None,
        min_out: Number | None = None,
        to: str | None = None,
        coin: bool = False,
    ) -> Swap:
        """Pays up to `amount` of `token` from the wallet for the market's other token, all or nothing.

        It pays no more than a quote says, and receives at most `slippage` less: 1% by default. With `min_out`
        it may pay all of `amount`, and receives at least that. The output goes to the wallet, or to `to`.
        With `coin`, the chain's coin stands in for its wrapped token, on whichever side that is.
        """
        return await self._swaps.swap(market, amount, token, slippage, min_out, to, coin)

    # Trading

    async def buy(
        self, market: str, amount: Number, price: Number | None = None, **options: Unpack[OrderOptions]
    ) -> AsyncHandle:
        """Queues a buy. Without a `price` it stops 10% over the best ask; `NewOrder` has the options."""
        return await self._submit_one(NewOrder(market, "buy", amount, price, **options))

    async def sell(
        self, market: str, amount: Number, price: Number | None = None, **options: Unpack[OrderOptions]
    ) -> AsyncHandle:
        """Queues a sell. Without a `price` it stops 10% under the best bid; `NewOrder` has the options."""
        return await self._submit_one(NewOrder(market, "sell", amount, price, **options))

    async def cancel(self, order_id: int | None = None, *, client_id: ClientId | None = None) -> AsyncHandle:
        """Queues a cancel. It ends as NOT_OPEN if the order has finished by its turn."""
        return await self._submit_one(Cancel(order_id, client_id=client_id))

    async def reduce(
        self, order_id: int | None = None, *, by: Number, client_id: ClientId | None = None
    ) -> AsyncHandle:
        """Queues a cut of `by` in an order's amount. The order keeps its place in line."""
        return await self._submit_one(Reduce(order_id, by=by, client_id=client_id))

    async def move(
        self,
        order_id: int | None = None,
        *,
        price: Number,
        client_id: ClientId | None = None,
        post_only: bool = False,
        market: str | None = None,
        side: Side | None = None,
    ) -> AsyncHandle:
        """Queues a change of price. The order keeps its id, and goes to the back of its new level.

        A post-only order becomes a plain one, which may take, unless you pass `post_only` again.

        It is refused unless the order has this `market` and `side`. By default they are those of the order
        that this client placed, or last saw, under that id or client id.
        """
        return await self._submit_one(
            Move(order_id, price=price, client_id=client_id, post_only=post_only, market=market, side=side)
        )

    async def replace(
        self,
        order_id: int | None = None,
        *,
        price: Number | None = None,
        amount: Number | None = None,
        client_id: ClientId | None = None,
        post_only: bool = False,
        market: str | None = None,
        side: Side | None = None,
    ) -> AsyncHandle:
        """Queues a move that can also change the size. It keeps the ids, and locks only the difference.

        `amount` is what should remain, as this client last saw the order: see `Replace`.
        """
        return await self._submit_one(
            Replace(
                order_id,
                price=price,
                amount=amount,
                client_id=client_id,
                post_only=post_only,
                market=market,
                side=side,
            )
        )

    async def cancel_after(self, seconds: int) -> AsyncHandle:
        """Sets the dead man's switch. Unless it is set again in time, the resting orders are void by then.

        0 turns it off. It fires once, needs no matcher, and leaves waiting stops alone.
        """
        return await self._submit_one(CancelAfter(seconds))

    async def requote(self, prices: Mapping[int, Number], *, post_only: bool = True) -> list[AsyncHandle]:
        """Moves many orders, by id, in one transaction. One that has filled ends as NOT_OPEN, alone."""
        return await self.submit(
            Move(number, price=price, post_only=post_only) for number, price in prices.items()
        )

    async def cancel_all(
        self, market: str | None = None, *, on_send: Callable[[Sequence[int]], object] | None = None
    ) -> list[AsyncHandle]:
        """Queues a cancel for each of the trader's open orders, in one market or in all.

        With no market it first voids them all in one cheap request, if the contracts can. That has no handle.

        It also covers what this client has sent or signed before, and has not seen queued. It waits for a
        transaction and cancels its orders. It revokes a bundle from `sign`, or one that a relay holds back.

        `on_send` is called before each transaction or bundle may leave, with the ids that it cancels.
        """
        only = await self._session.catalog.market(market) if market else None
        return await self._cancel_all.run(only, on_send)

    async def submit(
        self,
        requests: Iterable[AnyRequest],
        *,
        refuse_repeats: bool = False,
        on_send: Callable[[], object] | None = None,
    ) -> list[AsyncHandle]:
        """Queues the requests in order, in one transaction: all of them, or none.

        An instant client processes them in that transaction too, after any that were waiting.

        Each order's slippage is measured from the book before the call, whatever the requests ahead of it do.

        Through the relay, one that became invalid after it was accepted is skipped alone: see `refusal` on
        its handle. If all were skipped, the first refusal is raised. An idempotent order goes in a signed
        bundle by every route, so the same holds for its call.

        With `refuse_repeats`, on any client, an order that an idempotent client would take for a repeat
        raises `InvalidOrder` with the code `ClientIdInUse`, and none of the requests is queued.

        `on_send` is called before the requests may leave. If the call fails before that, nothing was sent.
        """
        on_repeat = "refuse" if refuse_repeats else self._on_repeat
        requests = list(requests)
        with self._unqueued.track(_markets_of(requests), is_relayed=self._is_gasless):
            return await self._idempotency.submit(requests, on_repeat, on_send)

    async def request_clear(self, market: str) -> AsyncHandle:
        """Queues a request that has the market's round cleared if it has ended, and else does nothing.

        A matcher does this by itself. The wallet pays, even a gasless client's. An instant client then
        processes the queue.
        """
        return await self._submitter.request_clear(await self._session.catalog.market(market))

    # Signatures and trading keys

    async def sign(self, requests: Iterable[AnyRequest], valid_for: int = VALID_SECONDS) -> Bundle:
        """Returns a bundle that anyone may relay within `valid_for` seconds. Signing sends nothing.

        Slippage is measured from the book as it is now, and the signature binds the worst price that results.
        """
        requests = list(requests)
        if with_from_size(requests):
            raise InvalidOrder(
                "a request with a from_size goes through submit, which checks it against the chain"
            )
        if not requests:
            raise InvalidOrder("there is no request to sign")
        with self._unqueued.track(_markets_of(requests), gives_out=True), Draft(self._session) as draft:
            await draft.add(requests)
            return await draft.sign(self._signer, valid_for)

    async def relay(self, bundles: Sequence[Bundle]) -> list[list[AsyncHandle]]:
        """Pays for queueing anyone's bundles. Returns the handles of each."""
        with self._unqueued.track(markets_in(bundles, self.address)):
            return await self._submitter.relay(bundles)

    async def revoke_signatures(self) -> None:
        """Voids every outstanding signature by this key, or for its account."""
        await self._session.transact(self._session.exchange.signed.revoke_all())

    async def add_delegate(self, address: str, expiry: int | datetime) -> None:
        """Lets another key trade this key's funds until `expiry`. It can never withdraw them."""
        if not (until := to_timestamp(expiry)):
            raise InvalidOrder("a trading key needs an expiry")
        await self._set_delegate(address, until)

    async def revoke_delegate(self, address: str) -> None:
        """Ends a trading key's rights at once. The orders that it placed stay."""
        await self._set_delegate(address, 0)

    # Streams. Each starts at the block in which it is asked for.

    async def trades(self, market: str | None = None) -> AsyncGenerator[Trade | Reorg]:
        """Streams each trade as it is mined, in one market or in all.

        A `Reorg` voids those after its block.
        """
        only = await self._session.catalog.market(market) if market else None
        return self._subscribe(streams.trades(self._session, await self._session.head(), only))

    async def results(
        self, since_block: int | None = None
    ) -> AsyncGenerator[OrderUpdate | AmendmentResult | Reorg]:
        """Streams each change to the trader's orders, from queued to finished, and amendments' results.

        With `since_block`, it first gives those from that block on, which it includes.
        """
        start, own = await results_start(self._session, self._request_search, since_block)
        return self._subscribe(streams.results(self._session, start, own))

    async def book_changes(self, market: str, levels: int = 20) -> AsyncGenerator[BookUpdate]:
        """Streams the best `levels` of each side at once, and again whenever a block changes them."""
        found, start = await self._session.catalog.market(market), await self._session.head()
        first = await read_depth(self._session, found, levels, start)
        return self._subscribe(streams.book(self._session, start, first, found, levels))

    async def _describe(self, view: MarketView) -> MarketInfo:
        session = self._session
        return session.catalog.describe(await session.exchange.for_new_orders(view, session.queue_time))

    def _subscribe(self, stream: AsyncGenerator[_Item]) -> AsyncGenerator[_Item]:
        self._streams.add(resumable := ResumableStream(stream))
        return resumable

    async def _submit_one(self, request: AnyRequest) -> AsyncHandle:
        (handle,) = await self.submit([request])
        return handle

    async def _set_delegate(self, address: str, expiry: int) -> None:
        call = self._session.exchange.signed.set_delegate(checked_address(address, "the trading key"), expiry)
        await self._session.transact(call)


def _markets_of(requests: Iterable[AnyRequest]) -> list[str]:
    return [str(request.market) for request in requests if isinstance(request, NewOrder)]
