"""The deployment file: where one exchange lives."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self, TypeVar

from eth_utils.address import is_address, to_checksum_address

from fairbook.errors import FairbookError
from fairbook.files import write_atomically
from fairbook.protocol.public_fields import PUBLIC_KEYS, check_no_key, public_fields
from fairbook.protocol.versions import FIRST, LATEST
from fairbook.textfile import read_lines

CONTRACT_NAMES = ("Sequencer", "OrderBook", "Account")
ROUTER = "Router"
"""A deployment may lack it: version 1 contracts cannot have one."""

_Value = TypeVar("_Value")


@dataclass(frozen=True, slots=True)
class MarketEntry:
    symbol: str
    id: str
    base: str
    quote: str


@dataclass(frozen=True, slots=True)
class Deployment:
    """`markets` lists those made with the deployment; the chain knows of any added since.

    `version` is that of the contracts, and is saved as the file's. So a release refuses the file of contracts
    whose logs it would misread, and goes on reading that of its own.

    `wrapped_coin` is the token that wraps the chain's own coin, if the owner named one.

    The fields after it are public, for wallets that lack the chain. `rpc_url` and `ws_url` are not.
    """

    chain_id: int
    rpc_url: str
    ws_url: str | None
    api_url: str | None
    start_block: int
    contracts: dict[str, str]
    markets: tuple[MarketEntry, ...]
    version: int = field(default=FIRST.number, kw_only=True)
    wrapped_coin: str | None = field(default=None, kw_only=True)
    chain_name: str | None = field(default=None, kw_only=True)
    public_rpc_url: str | None = field(default=None, kw_only=True)
    coin_symbol: str | None = field(default=None, kw_only=True)
    explorer_url: str | None = field(default=None, kw_only=True)

    @classmethod
    def load(cls, path: Path | str) -> Self:
        try:
            document = json.loads("".join(read_lines(Path(path))))
        except json.JSONDecodeError as error:
            raise FairbookError(f"{path} is not JSON: {error.msg} on line {error.lineno}") from None
        try:
            loaded = cls.from_json(document)
            check_no_key(loaded.public_rpc_url, loaded.rpc_url, loaded.ws_url)
        except ValueError as error:
            raise FairbookError(f"{path} is not a usable deployment file: {error}") from None
        return loaded

    @property
    def ws_urls(self) -> list[str]:
        return [self.ws_url] if self.ws_url else []

    def as_json(self) -> dict[str, Any]:
        document = {"version": self.version, **asdict(self)}
        for key in ("wrapped_coin", *PUBLIC_KEYS):
            if document[key] is None:
                del document[key]
        return document

    def save(self, path: Path) -> None:
        write_atomically(path, json.dumps(self.as_json(), indent=2).encode() + b"\n")

    @classmethod
    def from_json(cls, document: Any) -> Self:
        """Raises ValueError."""
        chain_id = _field(document, "chain_id", int)
        version = _field(document, "version", int) if "version" in document else FIRST.number
        if not FIRST.number <= version <= LATEST.number:
            known = f"{FIRST.number} to {LATEST.number}"
            raise ValueError(f"it has version {version}, and this Fairbook reads versions {known}")
        contracts = _field(document, "contracts", dict)
        names = (*CONTRACT_NAMES, ROUTER) if contracts.get(ROUTER) else CONTRACT_NAMES
        return cls(
            chain_id=chain_id,
            rpc_url=_field(document, "rpc_url", str),
            ws_url=_field(document, "ws_url", str) if document.get("ws_url") else None,
            api_url=_field(document, "api_url", str) if document.get("api_url") else None,
            start_block=_field(document, "start_block", int),
            contracts={name: _address(contracts, name) for name in names},
            markets=tuple(
                MarketEntry(
                    _field(market, "symbol", str),
                    _field(market, "id", str),
                    _address(market, "base"),
                    _address(market, "quote"),
                )
                for market in _field(document, "markets", list)
            ),
            version=version,
            wrapped_coin=_address(document, "wrapped_coin") if document.get("wrapped_coin") else None,
            **public_fields(document),
        )


def _field(table: Any, key: str, kind: type[_Value]) -> _Value:
    if not isinstance(table, dict) or key not in table:
        raise ValueError(f'"{key}" is missing')
    value = table[key]
    if type(value) is not kind or (isinstance(value, int) and value < 0):
        expected = {"int": "a whole number", "str": "text", "dict": "an object", "list": "a list"}[
            kind.__name__
        ]
        raise ValueError(f'"{key}" must be {expected}')
    return value


def _address(table: Any, key: str) -> str:
    value = _field(table, key, str)
    if not is_address(value):
        raise ValueError(f'"{key}" must be an address')
    return to_checksum_address(value)
