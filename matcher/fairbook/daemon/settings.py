"""The matcher's settings: defaults, then a TOML file, then FAIRBOOK_* variables."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, create_model

from fairbook.daemon.plan.costs import MAX_REQUESTS
from fairbook.node.transactions import TRANSACTION_GAS_CAP
from fairbook.node.transport import TIMEOUT_SECONDS
from fairbook.protocol.abi import Contract
from fairbook.protocol.exchange import Exchange
from fairbook.sync.follower import POLL_SECONDS, REORG_DEPTH, SILENCE_SECONDS, Follower
from fairbook.textfile import read_toml
from fairbook.validation import Text, TomlTable, Whole, in_range, in_units, must

# A standby's longest wait, in `standby_seconds`: a rival that only trickles must not hold it off.
MAX_STANDBY_PERIODS = 4

_PREFIX = "FAIRBOOK_"
_GWEI = 10**9

_Seconds = Annotated[float, in_units(3), AfterValidator(lambda milliseconds: milliseconds / 1000)]
_Period = Annotated[_Seconds, in_range(0, 30 * 86_400)]
_Urls = Annotated[
    tuple[str, ...],
    must("be a list of URLs", lambda v: type(v) is list and all(type(u) is str for u in v), BeforeValidator),
    BeforeValidator(lambda value: value.replace(",", " ").split() if isinstance(value, str) else value),
]


@dataclass(frozen=True, slots=True)
class Settings:
    """How the matcher follows the chain, batches and sends, and how often its jobs run.

    Empty URL lists mean those of the deployment file. A job whose period is 0 does not run.
    """

    rpc_urls: _Urls = ()
    ws_urls: _Urls = ()
    timeout_seconds: Annotated[_Seconds, in_range(0.1, 3600)] = float(TIMEOUT_SECONDS)
    reorg_depth: Annotated[Whole, in_range(1, 10_000)] = REORG_DEPTH
    poll_seconds: Annotated[_Seconds, in_range(0.01, 3600)] = POLL_SECONDS
    silence_seconds: Annotated[_Seconds, in_range(0.1, 3600)] = SILENCE_SECONDS

    batch_size: Annotated[Whole, in_range(1, MAX_REQUESTS)] = 100
    batch_gas: Annotated[Whole, in_range(500_000, TRANSACTION_GAS_CAP)] = 15_000_000
    batch_delay_seconds: _Period = 0.05
    max_in_flight: Annotated[Whole, in_range(1, 64)] = 4
    max_fee_wei: Annotated[int, in_units(9), in_range(1, 10**18, _GWEI)] = 500 * _GWEI
    replace_after_seconds: Annotated[_Seconds, in_range(0.1, 86_400)] = 30.0
    standby_seconds: _Period = 0.0

    oracle_seconds: _Period = 10.0
    expiry_seconds: _Period = 60.0
    audit_seconds: _Period = 600.0
    snapshot_seconds: _Period = 60.0

    stall_seconds: Annotated[_Seconds, in_range(0.1, 86_400)] = 60.0
    status_host: Text = "127.0.0.1"
    status_port: Annotated[Whole, in_range(0, 65_535)] = 0

    def follower(self, exchange: Exchange, also: Sequence[Contract] = ()) -> Follower:
        ws_urls = self.ws_urls or exchange.deployment.ws_urls
        return Follower(exchange, ws_urls, self.reorg_depth, self.poll_seconds, self.silence_seconds, also)


# The file and the variables give in gwei what the matcher keeps in wei.
_FIELDS_BY_KEY = {field.name.replace("_wei", "_gwei"): field for field in fields(Settings)}


def load_settings(path: Path | None = None, environment: Mapping[str, str] = os.environ) -> Settings:
    """Returns the defaults, overridden by the file and then by the variables. An error names its source."""
    sources = [(read_toml(path), str(path))] if path else []
    for key in _FIELDS_BY_KEY:
        if (variable := _PREFIX + key.upper()) in environment:
            sources.append(({key: environment[variable].strip()}, variable))
    given: dict[str, Any] = {}
    for values, source in sources:
        given |= _settings_file().parse(values, source).model_dump(exclude_unset=True)
    return Settings(**{_FIELDS_BY_KEY[key].name: value for key, value in given.items()})


@cache
def _settings_file() -> type[TomlTable]:
    """Returns the model of the settings file, which has the types and defaults of `Settings`."""
    keys: dict[str, Any] = {key: (field.type, field.default) for key, field in _FIELDS_BY_KEY.items()}
    return create_model("SettingsFile", __base__=TomlTable, **keys)
