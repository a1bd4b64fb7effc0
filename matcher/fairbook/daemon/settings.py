"""The matcher's settings: defaults, then a TOML file, then FAIRBOOK_* variables."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from fairbook.daemon.plan.costs import MAX_REQUESTS
from fairbook.node.transactions import TRANSACTION_GAS_CAP
from fairbook.node.transport import TIMEOUT_SECONDS
from fairbook.protocol.exchange import Exchange
from fairbook.sync.follower import POLL_SECONDS, REORG_DEPTH, SILENCE_SECONDS, Follower
from fairbook.tables import Table, Text, Whole, in_units, must, within
from fairbook.textfile import read_toml

# A rival that only trickles must not hold a standby off for ever.
STANDBY_PERIODS_AT_MOST = 4

_PREFIX = "FAIRBOOK_"
_GWEI = 10**9

_Seconds = Annotated[float, in_units(3), AfterValidator(lambda milliseconds: milliseconds / 1000)]
_Period = Annotated[_Seconds, within(0, 30 * 86_400)]
_Urls = Annotated[
    tuple[str, ...],
    must("be a list of URLs", lambda v: type(v) is list and all(type(u) is str for u in v), BeforeValidator),
    BeforeValidator(lambda value: value.replace(",", " ").split() if isinstance(value, str) else value),
]


@dataclass(frozen=True, slots=True)
class Settings:
    """Empty URL lists mean those of the deployment file. A job whose period is 0 does not run."""

    rpc_urls: _Urls = ()
    ws_urls: _Urls = ()
    timeout_seconds: Annotated[_Seconds, within(0.1, 3600)] = float(TIMEOUT_SECONDS)
    reorg_depth: Annotated[Whole, within(1, 10_000)] = REORG_DEPTH
    poll_seconds: Annotated[_Seconds, within(0.01, 3600)] = POLL_SECONDS
    silence_seconds: Annotated[_Seconds, within(0.1, 3600)] = SILENCE_SECONDS

    batch_size: Annotated[Whole, within(1, MAX_REQUESTS)] = 100
    batch_gas: Annotated[Whole, within(500_000, TRANSACTION_GAS_CAP)] = 15_000_000
    batch_delay_seconds: _Period = 0.05
    max_in_flight: Annotated[Whole, within(1, 64)] = 4
    max_fee_wei: Annotated[int, in_units(9), within(1, 10**18, _GWEI)] = 500 * _GWEI
    replace_after_seconds: Annotated[_Seconds, within(0.1, 86_400)] = 30.0
    standby_seconds: _Period = 0.0

    oracle_seconds: _Period = 10.0
    expiry_seconds: _Period = 60.0
    audit_seconds: _Period = 600.0
    snapshot_seconds: _Period = 60.0

    stall_seconds: Annotated[_Seconds, within(0.1, 86_400)] = 60.0
    status_host: Text = "127.0.0.1"
    status_port: Annotated[Whole, within(0, 65_535)] = 0

    def follower(self, exchange: Exchange) -> Follower:
        ws_urls = self.ws_urls or exchange.deployment.ws_urls
        return Follower(exchange, ws_urls, self.reorg_depth, self.poll_seconds, self.silence_seconds)


_KEYS = {field.name.replace("_wei", "_gwei"): field for field in fields(Settings)}


def load_settings(path: Path | None = None, environment: Mapping[str, str] = os.environ) -> Settings:
    overrides = {
        key: environment[name].strip() for key in _KEYS if (name := _PREFIX + key.upper()) in environment
    }
    sources = [Table(read_toml(path), str(path), _KEYS)] if path else []
    sources += [Table({key: value}, _PREFIX + key.upper(), _KEYS) for key, value in overrides.items()]
    given = ((table, key, field) for table in sources for key, field in _KEYS.items() if key in table)
    return Settings(**{field.name: table.value(key, kind=field.type) for table, key, field in given})
