"""The mirror's speed on recorded logs, against web3.py's `process_log` on the same."""

from collections.abc import Callable
from typing import Any

from web3 import Web3
from web3._utils.method_formatters import log_entry_formatter

from benchmarks.engine import timed
from benchmarks.recording import Recording
from benchmarks.timing import Median, medians
from fairbook.daemon.follow.mirror import Mirror
from fairbook.node.blocks import Header
from fairbook.protocol.abi import signatures
from fairbook.protocol.artifacts import load_artifact
from fairbook.sync.follower import Advance

ROUNDS = 5


def logs_a_second(recording: Recording) -> list[Median]:
    """Ours decodes, plans, checks and finalizes. web3's only decodes logs formatted beforehand."""
    decoders: dict[bytes, Callable[[Any], Any]] = {}
    for contract in recording.contracts:
        events = Web3().eth.contract(abi=load_artifact(contract.name).abi).events
        for name, signature in signatures(contract.name, "event").items():
            decoders[signature.hash] = events[name]().process_log
    entries = [log_entry_formatter(log) for block in recording.blocks for log in block.logs]
    prepared = [(decoders[bytes(entry["topics"][0])], entry) for entry in entries]

    def by_mirror() -> None:
        mirror = Mirror(recording.contracts)
        for block in recording.blocks:
            header = Header(block.number, "", "", 0)
            mirror.advance(Advance([block], header, header, caught_up=True))
        if mirror.mismatches or mirror.final.state.head_id == 1:
            raise RuntimeError("the mirror did not follow the recording")

    def by_web3() -> None:
        for process_log, entry in prepared:
            process_log(entry)

    rounds = [(timed(by_mirror), timed(by_web3)) for _ in range(ROUNDS)]
    return medians((len(entries) / ours, len(entries) / theirs) for ours, theirs in rounds)
