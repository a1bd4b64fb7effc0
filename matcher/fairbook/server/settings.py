"""What one server process does, and how much it allows."""

from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from fairbook.errors import FairbookError

WINDOW_SECONDS = 10
BODY_BYTES = 65_536
URL_BYTES = 2_048
EXPORTS = 64
EXPORTS_PER_ADDRESS = 4
BUNDLE_REQUESTS = 100
# They are simulated in one call, which must fit a node's gas cap.
PENDING_REQUESTS = 120
SIGNATURE_BYTES = 4_096
STREAM_MESSAGE_BYTES = 16_384
SUBSCRIPTIONS = 200
HEADER_SECONDS = 10
UNREAD_SECONDS = 30
IDLE_STREAM_SECONDS = 60
PING_SECONDS = 20


@dataclass(frozen=True, slots=True)
class Limits:
    """How much the server allows its users.

    Rates are for a window of `WINDOW_SECONDS`, and each process counts its own.
    """

    requests_per_address: int = 1_000
    bundles_per_address: int = 300
    bundles_per_account: int = 100
    streams: int = 2_000
    streams_per_address: int = 100
    stream_backlog_bytes: int = 4 << 20
    relay_gas_per_hour: int = 500_000_000
    relay_gas_per_fee: int = 50_000_000
    relay_trusted: frozenset[str] = frozenset()


@dataclass(frozen=True, slots=True)
class ServerSettings:
    """What a server process does.

    With `relay_processes`, the relay's transaction also processes its bundles if the queue is empty.

    A route waits `node_seconds` for a node's answer, and the health check `health_seconds`.
    `status_port` serves the relay's metrics. The matcher's setting of that name is the matcher's alone.
    """

    database_url: str = field(repr=False)
    data_dir: Path | None = None
    index: bool = True
    rebuild: bool = False
    relay_processes: bool = True
    sandbox: bool = False
    trusted_proxies: tuple[str, ...] = ()
    limits: Limits = Limits()
    node_seconds: float = 8
    health_seconds: float = 5
    status_port: int = 0


def sqlite_file(folder: Path) -> Path:
    return folder.absolute() / "history.db"


def sqlite_url(folder: Path) -> str:
    try:
        return f"sqlite:///{quote(str(sqlite_file(folder)))}"
    except UnicodeEncodeError:
        raise FairbookError(
            f"the name of {folder.absolute()} must be valid UTF-8 to hold a database"
        ) from None
