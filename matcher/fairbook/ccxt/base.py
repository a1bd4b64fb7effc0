"""What the blocking class and the async one share: settings, time limits, and requests to /api/v1.

Each unified method is written once, as a coroutine. It may await only the four methods that each class
supplies, and never another unified method, since in the blocking class that is no coroutine.
"""

import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar
from urllib.parse import urlencode

import ccxt

from fairbook import AsyncClient, Deployment
from fairbook.ccxt import errors
from fairbook.ccxt.description import QUOTING_VERSION, description
from fairbook.ccxt.order_params import to_plain_decimal, within_float
from fairbook.ccxt.proxies import checked_proxy_of, listed_proxy, proxy_of
from fairbook.ccxt.sending import Connection
from fairbook.ccxt.structures import Json
from fairbook.node.keys import parse_key
from fairbook.node.retry import Backoff

if TYPE_CHECKING:
    _Exchange: Any
else:
    # Each class brings its own: ccxt's blocking one, or its async one.
    _Exchange = object

Value = TypeVar("Value")

_MIN_REQUEST_SECONDS = 0.5
_AMOUNTS = "free", "used", "total", "amount", "filled", "remaining", "cost"
_deadline: ContextVar[float | None] = ContextVar("deadline", default=None)


class Base(_Exchange):  # type: ignore[misc]
    deployment: Any = None
    walletAddress: Any
    # Decimals come as strings already, and the whole numbers should stay numbers.
    quoteJsonNumbers = False
    # ccxt's own renamings are for other exchanges' coins: a token here that is called XBT is not bitcoin.
    commonCurrencies: ClassVar[dict[str, str]] = {}
    _timeout: float = 0
    _version: int | None = None

    def __init__(self, config: Json | None = None) -> None:
        # By order id, the client ids of which the chain keeps only a hash.
        self._hashed_ids: dict[int, str] = {}
        super().__init__(_copied(config or {}))
        if self.deployment is not None:
            self._api_url()
        if isinstance(self.deployment, Deployment):
            self._advertise(self.deployment.version)
        if self.privateKey:
            self._address()

    def describe(self) -> Any:
        return self.deep_extend(super().describe(), description()) | {"commonCurrencies": {}}

    @property
    def timeout(self) -> float:
        """Milliseconds for a request, and for the whole of a call that trades: within one, what is left."""
        if (deadline := _deadline.get()) is None:
            return self._timeout
        return min(self._timeout, 1000 * max(deadline - time.monotonic(), _MIN_REQUEST_SECONDS))

    @timeout.setter
    def timeout(self, milliseconds: float) -> None:
        self._timeout = milliseconds

    def amount_to_precision(self, symbol: str, amount: Any) -> Any:
        """Rounds down to the lot. A float's last-digit error does not count: 0.1 + 0.7 is 0.8."""
        return (
            amount
            if amount is None
            else super().amount_to_precision(symbol, to_plain_decimal(amount, "amount"))
        )

    def price_to_precision(self, symbol: str, price: Any) -> Any:
        """Rounds to the nearest tick."""
        return (
            price if price is None else super().price_to_precision(symbol, to_plain_decimal(price, "price"))
        )

    def market(self, symbol: str) -> Any:
        """Finds a market by its symbol or its id, in any letter case if only one market has it."""
        if isinstance(symbol, str) and self.markets and symbol not in self.markets:
            wanted = symbol.upper()
            alike = [m for m in self.markets.values() if wanted in (m["symbol"].upper(), m["id"].upper())]
            if len(alike) == 1:
                return alike[0]
        return super().market(symbol)

    def currency(self, code: str) -> Any:
        """Finds a currency by its code, in any letter case if only one currency has it."""
        alike = [known for known in self.currencies or () if known.upper() == str(code).upper()]
        return super().currency(alike[0] if len(alike) == 1 else code)

    def check_proxy_settings(self, url: str | None = None, *request: Any) -> list[str | None]:
        """Gives ccxt the proxy under the URL's scheme, since its blocking reads would skip any other.

        It adds `aiohttp_proxy` and `proxies`, each of which only one of ccxt's classes reads.
        """
        plain, secure, socks = super().check_proxy_settings(url, *request)
        if self.synchronous:
            other = None if self.proxies else self.aiohttp_proxy
        else:
            other = None if self.aiohttp_proxy else listed_proxy(self.proxies, url or "")
        proxy = plain or secure or (None if socks else other)
        return [None, proxy, socks] if str(url).startswith("https") else [proxy, None, socks]

    def set_sandbox_mode(self, enabled: bool) -> None:
        if enabled:
            raise ccxt.NotSupported("fairbook has no sandbox mode: give the deployment of `fairbook dev`")

    def handle_errors(
        self, status: int, reason: str, url: str, method: str, headers: Json, body: str, answer: Any, *_: Any
    ) -> None:
        error = answer.get("error") if isinstance(answer, dict) else None
        # A proxy in front of the API may answer in JSON of its own, which ccxt judges by its status.
        if isinstance(error, dict) and {"code", "message"} <= error.keys():
            raise errors.of_answer(status, str(error["code"]), error["message"])

    # What each class supplies

    async def _fetch(self, url: str) -> Any:
        raise NotImplementedError

    async def _pause(self, seconds: float) -> None:
        raise NotImplementedError

    async def _markets(self) -> Json:
        raise NotImplementedError

    async def _on_chain(self, work: Callable[[AsyncClient], Awaitable[Value]]) -> Value:
        raise NotImplementedError

    # Settings. Bots also set them after construction, so each is worked out when it is needed.

    def _deployment(self) -> Deployment | str:
        """Returns the configured deployment, loaded if it is a file or JSON, or the URL of its API."""
        given = self.deployment
        if given is None:
            raise ccxt.ArgumentsRequired('fairbook needs a "deployment": its file, or the URL of its API')
        if isinstance(given, Deployment) or (isinstance(given, str) and "://" in given):
            return given
        try:
            with errors.translated():
                found = Deployment.from_json(given) if isinstance(given, dict) else Deployment.load(given)
        except (ValueError, TypeError) as error:
            raise ccxt.BadRequest(f'fairbook the "deployment" is not usable: {error}') from None
        self.deployment = found
        return found

    def _api_url(self) -> str:
        url = self.urls.get("api")
        if self.deployment is not None or not url:
            where = self._deployment()
            url = url or (where if isinstance(where, str) else where.api_url)
        if not isinstance(url, str):
            raise ccxt.ArgumentsRequired(
                'fairbook needs a URL as urls["api"], or an api_url in the deployment'
            )
        self.urls["api"] = url
        return url.rstrip("/").removesuffix("/api/v1")

    def _address(self) -> str:
        if not self.walletAddress:
            if not self.privateKey:
                message = 'fairbook needs a "privateKey", or to read only a "walletAddress"'
                raise ccxt.AuthenticationError(message)
            with errors.translated(ccxt.AuthenticationError):
                self.walletAddress = parse_key(self.privateKey, "privateKey").address
        return str(self.walletAddress)

    def _new_connection(self) -> Connection:
        deployment = self._deployment()
        self.check_required_credentials()
        return Connection(
            deployment,
            self.privateKey,
            trader=self._address(),
            gasless=self.options["gasless"],
            api_url=self._api_url(),
            rpc_url=self.options["rpcUrl"],
            proxy=partial(proxy_of, self),
        )

    def _check_proxies(self) -> None:
        """Raises if a proxy is set that could not carry a trade, or the node's socket."""
        url = self._api_url()
        for each in (url, "ws" + url.removeprefix("http")):
            checked_proxy_of(self, each)

    def _currency_code(self, token: str) -> str:
        """Returns a token's name by `commonCurrencies`, whose keys are in capitals on other exchanges."""
        for name in (token, token.upper()):
            if name in self.commonCurrencies:
                return str(self.common_currency_code(name) if self.substituteCommonCurrencyCodes else token)
        return token

    def _not_rounded_up(self, row: Json) -> Json:
        """Cuts a row's amounts so that none grows as it becomes a float, since a bot may send it back."""
        if self.number is not float:
            return row
        return row | {name: within_float(row[name]) for name in _AMOUNTS if isinstance(row.get(name), str)}

    # Time

    @contextmanager
    def _time_limit(self, extra_seconds: float = 0) -> Iterator[None]:
        """Sets one `timeout` for the whole block. An outer limit holds, unless there are `extra_seconds`."""
        outer = None if extra_seconds else _deadline.get()
        token = _deadline.set(outer or time.monotonic() + self._timeout / 1000 + extra_seconds)
        try:
            yield
        finally:
            _deadline.reset(token)

    async def _wait_until(self, probe: Callable[[], Awaitable[bool]], longest_pause: float = 0.25) -> bool:
        """Polls `probe` until it is true, or returns False at the time limit. API failures only delay it."""
        looks = Backoff(0.025, longest_pause)
        with self._time_limit():
            while True:
                try:
                    if await probe():
                        return True
                except (ccxt.NetworkError, ccxt.BadResponse, ccxt.ExchangeError):
                    pass
                if (left := (_deadline.get() or 0) - time.monotonic()) <= 0:
                    return False
                await self._pause(min(looks.next_pause(), left))

    # The API

    async def _get(self, path: str, **query: Any) -> Any:
        given = urlencode({name: value for name, value in query.items() if value is not None})
        answer = await self._fetch_with_retries(f"{self._api_url()}/api/v1/{path}?{given}")
        if not isinstance(answer, dict | list):
            raise ccxt.BadResponse(f"fairbook the answer to {path} is not the API's JSON")
        return answer

    async def _fetch_with_retries(self, url: str) -> Any:
        """Fetches a URL, and retries as ccxt's options ask, but not past a time limit."""
        pause = self.safe_integer(self.options, "maxRetriesOnFailureDelay", 0) / 1000
        for _ in range(self.safe_integer(self.options, "maxRetriesOnFailure", 0)):
            try:
                return await self._fetch(url)
            except ccxt.OperationFailed:
                if (deadline := _deadline.get()) and time.monotonic() + pause >= deadline:
                    raise
            await self._pause(pause)
        return await self._fetch(url)

    async def _contracts_version(self) -> int:
        """Returns the contracts' version. It asks the API, since a deployment file may be hand-written."""
        if self._version is None:
            self._version = int((await self._get("deployment")).get("contracts_version", 1))
            self._advertise(self._version)
        return self._version

    def _advertise(self, version: int) -> None:
        self.has["cancelAllOrdersAfter"] = version >= QUOTING_VERSION or None

    async def _market_id(self, symbol: str) -> str:
        await self._markets()
        market_id: str = self.market(symbol)["id"]
        return market_id

    def _own(self, what: str) -> str:
        self._api_url()
        return f"accounts/{self._address()}/{what}"


def _copied(value: Any) -> Any:
    """Copies nested dicts and lists, and nothing else.

    ccxt keeps and changes nested settings in place. Objects such as a session are meant to be shared.
    """
    if isinstance(value, dict):
        return {key: _copied(item) for key, item in value.items()}
    return [_copied(item) for item in value] if isinstance(value, list) else value
