"""Downloads a package from the user's npm registry, without npm. No error quotes a token or a password."""

import json
import os
import ssl
from base64 import b64decode, b64encode
from contextlib import suppress
from http import HTTPStatus

import aiohttp
from yarl import URL

from fairbook.errors import FairbookError
from fairbook.node.retry import Backoff
from fairbook.sandbox.npmrc import Settings, to_path, unset_variable

_PUBLIC = URL("https://registry.npmjs.org/")
_TIMEOUT = aiohttp.ClientTimeout(total=3600, connect=30, sock_read=60)
_ATTEMPTS = 3
_FIRST_PAUSE = 1.0
_MAX_REDIRECTS = 10
_MAX_BYTES = 256 << 20
_SHORT_LISTING = "application/vnd.npm.install-v1+json, application/json;q=0.8, */*;q=0.5"


class _Missing(FairbookError):
    """The registry answered 404."""


class _Transient(FairbookError):
    """A failure after which another attempt may succeed."""


class Registry:
    """The npm registry that `settings` name for a scoped package."""

    def __init__(self, package: str, settings: Settings) -> None:
        self._package, self._settings = package, settings
        scoped = f"{package.partition('/')[0]}:registry"
        name = scoped if settings.get(scoped) else "registry"
        self._url = _parse(settings.get(name) or str(_PUBLIC), f"npm's {name} setting")

    async def download(self, version: str) -> bytes:
        """Returns the package's archive, unchecked."""
        name = self._package.partition("/")[2]
        async with aiohttp.ClientSession(timeout=_TIMEOUT) as session:
            with suppress(_Missing):
                return await self._get(session, self._within(f"{self._package}/-/{name}-{version}.tgz"))
            # A few registries keep archives elsewhere, and say where in the package's listing.
            listing = await self._get(
                session, self._within(self._package.replace("/", "%2f")), _SHORT_LISTING
            )
            try:
                link = str(json.loads(listing)["versions"][version]["dist"]["tarball"])
            except (ValueError, LookupError, TypeError):
                raise FairbookError(f"{self._url.origin()} does not list that version") from None
            url = _parse(link, "the registry's link to it")
            # A mirror may pass on the public registry's listing unchanged.
            return await self._get(
                session, self._within(url.raw_path[1:]) if url.host == _PUBLIC.host else url
            )

    def _within(self, path: str) -> URL:
        return self._url.with_path(f"{self._url.raw_path.rstrip('/')}/{path}", encoded=True)

    async def _get(self, session: aiohttp.ClientSession, url: URL, accept: str = "*/*") -> bytes:
        backoff = Backoff(_FIRST_PAUSE)
        for _ in range(_ATTEMPTS - 1):
            with suppress(_Transient):
                return await self._follow(session, url, accept)
            await backoff.pause()
        return await self._follow(session, url, accept)

    async def _follow(self, session: aiohttp.ClientSession, url: URL, accept: str) -> bytes:
        """Downloads `url`, through its redirects.

        Redirects are followed here, so that each address gets only its own credentials and proxy.
        """
        for _ in range(_MAX_REDIRECTS):
            proxy, authorization = self._proxy(url), self._authorization(url)
            place = f"{url.origin()} (through the proxy {proxy.origin()})" if proxy else str(url.origin())
            unset = unset_variable(authorization)
            headers = {"Accept": accept, "Accept-Encoding": "identity"}
            if authorization and not unset:
                headers["Authorization"] = authorization
            try:
                async with session.get(
                    url.with_user(None),
                    headers=headers,
                    proxy=proxy,
                    ssl=self._tls(url),
                    allow_redirects=False,
                ) as response:
                    if response.status == HTTPStatus.OK:
                        return await _read(response, place)
                    if response.status // 100 != 3 or "Location" not in response.headers:
                        raise _refusal(response.status, place, unset)
                    url = _parse(
                        response.headers["Location"], f"a redirect from {place}", url.with_user(None)
                    )
            except (aiohttp.ClientError, OSError) as error:
                raise _failure(error, place) from None
        raise FairbookError(f"{self._url.origin()} redirects without end")

    def _authorization(self, url: URL) -> str:
        # Settings name a host without its scheme, so a redirect to plain HTTP would match them.
        if url.scheme == "http" and self._url.scheme == "https":
            return ""
        for address in (url, self._url) if url.origin() == self._url.origin() else (url,):
            if token := self._of_address(address, "_authToken"):
                header = f"Bearer {token}"
            elif encoded := self._of_address(address, "_auth"):
                header = f"Basic {encoded}"
            elif password := self._of_address(address, "_password"):
                user = self._of_address(address, "username")
                header = password if unset_variable(password) else _basic(user, _decoded(password))
            elif address.user or address.password:
                header = _basic(address.user or "", address.password or "")
            else:
                continue
            if not (header.isascii() and header.isprintable()):
                raise FairbookError(f"npm's token for {url.origin()} has a character that cannot be sent")
            return header
        return ""

    def _of_address(self, url: URL, name: str) -> str:
        """Returns the setting `//host/path/:name` for the longest path that `url` is in."""
        parts = [str(url.origin()).partition("://")[2], *url.raw_path.split("/")[1:]]
        for count in range(len(parts), 0, -1):
            start = "//" + "/".join(parts[:count])
            if value := self._settings.get(f"{start}/:{name}") or self._settings.get(f"{start}:{name}"):
                return value
        return ""

    def _proxy(self, url: URL) -> URL | None:
        variables = {name.lower(): value for name, value in sorted(os.environ.items()) if value}
        exempt = (self._settings.get("noproxy") or variables.get("no_proxy", "")).lower().replace(",", " ")
        for domain in (entry.lstrip("*.") for entry in exempt.split()):
            if not domain or any(
                f".{host}".endswith(f".{domain}") for host in (url.host, f"{url.host}:{url.port}")
            ):
                return None
        choices = [
            self._settings.get("https-proxy"),
            self._settings.get("proxy"),
            variables.get("https_proxy"),
        ]
        if url.scheme == "http":
            choices.append(variables.get("http_proxy"))
        proxy = next((choice for choice in choices if choice and choice != "false"), None)
        return _parse(proxy if "://" in proxy else f"http://{proxy}", "the proxy") if proxy else None

    def _tls(self, url: URL) -> ssl.SSLContext | bool:
        if url.scheme == "http":
            return True
        cafile, certificates = self._settings.get("cafile"), self._settings.get("ca")
        source = f"npm's cafile {cafile}" if cafile else "npm's ca setting"
        try:
            context = ssl.create_default_context(
                cafile=to_path(cafile) if cafile else None, cadata=None if cafile else certificates or None
            )
            if certfile := self._of_address(url, "certfile"):
                source = f"npm's certfile {certfile}, or its keyfile,"
                # Without a password, OpenSSL would ask for one at the terminal.
                context.load_cert_chain(
                    to_path(certfile), to_path(self._of_address(url, "keyfile") or certfile), ""
                )
        except (OSError, TypeError):
            raise FairbookError(f"{source} cannot be read as PEM") from None
        if extra := os.environ.get("NODE_EXTRA_CA_CERTS"):
            # Node too goes on without a file that it cannot read.
            with suppress(OSError):
                context.load_verify_locations(extra)
        if self._settings.get("strict-ssl") == "false":
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        return context


def _parse(text: str, what: str, base: URL | None = None) -> URL:
    if base is None and (name := unset_variable(text)):
        raise FairbookError(f"{what} uses the variable {name}, which is not set")
    with suppress(ValueError):
        # A signed link must be asked for exactly as it was given.
        url = base.join(URL(text, encoded=True)) if base else URL(text)
        if url.scheme in ("http", "https") and url.host and url.port and text.isprintable():
            return url
    raise FairbookError(f"{what} is not an http:// or https:// address")


def _basic(user: str, password: str) -> str:
    return "Basic " + b64encode(f"{user}:{password}".encode()).decode()


def _decoded(password: str) -> str:
    try:
        return b64decode(password + "==").decode()
    except ValueError:
        raise FairbookError("npm's _password setting is not in base64") from None


async def _read(response: aiohttp.ClientResponse, place: str) -> bytes:
    content = bytearray()
    async for chunk in response.content.iter_any():
        content += chunk
        if len(content) > _MAX_BYTES:
            raise FairbookError(f"{place} sends far more than the package's size")
    return bytes(content)


def _refusal(status: int, place: str, unset: str | None) -> FairbookError:
    answer = f"{place} answered {status}"
    if status >= HTTPStatus.INTERNAL_SERVER_ERROR or status == HTTPStatus.TOO_MANY_REQUESTS:
        return _Transient(answer)
    if unset:
        answer += f", and npm's token for it uses the variable {unset}, which is not set"
    elif status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        answer += ": check its token in .npmrc"
    return _Missing(answer) if status == HTTPStatus.NOT_FOUND else FairbookError(answer)


def _failure(error: Exception, place: str) -> FairbookError:
    """Describes a failed request in our own words, since aiohttp's quote whole addresses."""
    if isinstance(error, aiohttp.ClientHttpProxyError):
        return FairbookError(f"{place} cannot be reached: the proxy answered {error.status}")
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        return FairbookError(f"{place} has a certificate that is not trusted: check npm's cafile setting")
    if isinstance(error, aiohttp.ClientSSLError):
        return FairbookError(f"{place} did not complete a TLS handshake")
    if isinstance(error, TimeoutError):
        return _Transient(f"{place} did not answer in time")
    if isinstance(error, aiohttp.ClientConnectorError):
        return _Transient(f"{place} cannot be reached")
    return _Transient(f"{place} broke off its answer")
