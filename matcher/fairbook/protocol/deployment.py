"""The deployment file: where one exchange lives."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Annotated, Any, Self

from eth_utils.address import is_address, to_checksum_address
from pydantic import AfterValidator, BeforeValidator, ValidationError, field_validator

from fairbook.errors import FairbookError
from fairbook.files import write_atomically
from fairbook.protocol.public_fields import PUBLIC_KEYS, PublicFields, check_no_api_key
from fairbook.protocol.versions import FIRST, LATEST
from fairbook.textfile import read_json
from fairbook.validation import JsonObject, describe, must

CONTRACT_NAMES = ("Sequencer", "OrderBook", "Account")
ROUTER = "Router"
"""The contract that makes swaps. A deployment may lack it: version 1 contracts cannot have one."""


@dataclass(frozen=True, slots=True)
class MarketEntry:
    symbol: str
    id: str
    base: str
    quote: str


@dataclass(frozen=True, slots=True)
class Deployment:
    """Where one exchange lives: its chain, its node and its contracts' addresses.

    `markets` lists those made with the deployment; the chain knows of any added since.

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
        document = read_json(Path(path))
        try:
            loaded = cls.from_json(document)
            check_no_api_key(loaded.public_rpc_url, loaded.rpc_url, loaded.ws_url)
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
        """Reads the file's parsed JSON. Raises ValueError, which names the first key that is wrong."""
        try:
            file = _DeploymentFile.model_validate(document)
        except ValidationError as error:
            raise ValueError(describe(error, quote='"')) from None
        return cls(
            **file.model_dump(exclude={"contracts", "markets"}),
            contracts=file.contracts.model_dump(exclude_none=True),
            markets=tuple(MarketEntry(**market.model_dump()) for market in file.markets),
        )


def _json_type(kind: type, name: str) -> Any:
    """Returns a validator that refuses any other type, where pydantic would convert it."""
    return must(f"be {name}", lambda value: type(value) is kind, BeforeValidator)


_Whole = Annotated[int, _json_type(int, "a whole number"), must("be a whole number", lambda n: n >= 0)]
_Text = Annotated[str, _json_type(str, "text")]
_Address = Annotated[_Text, must("be an address", is_address), AfterValidator(to_checksum_address)]
_EMPTY_IS_NONE = BeforeValidator(lambda value: value or None)


class _Contracts(JsonObject):
    Sequencer: _Address
    OrderBook: _Address
    Account: _Address
    Router: Annotated[_Address | None, _EMPTY_IS_NONE] = None


class _Market(JsonObject):
    symbol: _Text
    id: _Text
    base: _Address
    quote: _Address


class _Header(JsonObject):
    """The keys that are checked first, so that a later release's file is refused for its version."""

    chain_id: _Whole
    version: _Whole = FIRST.number

    @field_validator("version")
    @classmethod
    def _check_version(cls, version: int) -> int:
        if not FIRST.number <= version <= LATEST.number:
            known = f"{FIRST.number} to {LATEST.number}"
            raise ValueError(f"it has version {version}, and this Fairbook reads versions {known}")
        return version


# Pydantic checks the last base's fields first.
class _DeploymentFile(PublicFields, _Header):
    contracts: Annotated[_Contracts, _json_type(dict, "an object")]
    rpc_url: _Text
    ws_url: Annotated[_Text | None, _EMPTY_IS_NONE] = None
    api_url: Annotated[_Text | None, _EMPTY_IS_NONE] = None
    start_block: _Whole
    markets: Annotated[list[_Market], _json_type(list, "a list")]
    wrapped_coin: Annotated[_Address | None, _EMPTY_IS_NONE] = None
