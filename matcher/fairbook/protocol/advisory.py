"""What to tell people who use contracts with known faults."""

import logging

from fairbook.protocol.versions import FIRST, ContractVersion

_ADVISORIES = {
    FIRST: (
        "These are version 1 contracts. They enforce no worst price, so an order without a limit, or a stop "
        "that fires as one, can be made to trade at any price: prefer orders with a limit. A stale oracle "
        "price can fire stops, rounding can take over 1% of a tiny fill in fees, and cheap requests can "
        "stall the queue."
    )
}

log = logging.getLogger(__name__)


def advisory(version: ContractVersion) -> str | None:
    """What these contracts do not protect, or None if no fault of theirs is known."""
    return _ADVISORIES.get(version)


def log_advisory(version: ContractVersion) -> None:
    if text := advisory(version):
        log.warning(text, extra={"remedy": 'see "Leaving version 1 contracts" in docs/deploying.md'})
