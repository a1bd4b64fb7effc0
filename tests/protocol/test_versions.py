"""Each adapter has the ABI that its release shipped, and refuses the calls that its contracts lack."""

import json

import pytest

from fairbook.protocol.abi import MissingFunction, signatures
from fairbook.protocol.deployment import CONTRACT_NAMES
from fairbook.protocol.instructions import NO_PAIR
from fairbook.protocol.versions import FIRST, LATEST, VERSIONS
from fairbook.protocol.versions.v2 import Version2
from tests.support.released import for_each_release, released


def comparable(abi):
    """Without what no caller sees: Solidity's own names for types, and a constructor with no arguments."""

    def without_internal_type(entry):
        return {key: value for key, value in entry.items() if key != "internalType"}

    entries = json.loads(json.dumps(abi), object_hook=without_internal_type)
    kept = (entry for entry in entries if entry["type"] != "constructor" or entry["inputs"])
    return sorted(json.dumps(entry, sort_keys=True) for entry in kept)


@for_each_release
def test_an_adapter_has_the_contracts_and_abis_of_its_release(version):
    adapter, shipped = VERSIONS[version], released("contracts.json", version)
    assert {*CONTRACT_NAMES, "Gateway", "Lens", *adapter.periphery} == shipped.keys()
    for name, contract in shipped.items():
        assert comparable(adapter.abi(name)) == comparable(contract["abi"]), name
        for kind in ("function", "event"):
            names = {entry["name"] for entry in contract["abi"] if entry["type"] == kind}
            assert adapter.signatures(name, kind).keys() == names, name


def test_the_latest_has_all_that_is_compiled():
    assert LATEST.signatures("Sequencer", "function") == signatures("Sequencer", "function")


async def test_a_function_that_came_later_fails_before_the_node_is_asked(first_venue):
    assert first_venue.exchange.version is FIRST
    with pytest.raises(MissingFunction, match="the version 1 Sequencer has no function requestClear"):
        first_venue.exchange.keeper.request_clear(NO_PAIR)


def test_what_a_later_adapter_adds_leaves_the_abis_before_it():
    later = type("Later", (Version2,), {"added": {"Lens": ["getHint"]}})
    earlier = Version2([later])
    assert "getHint" not in {entry.get("name") for entry in earlier.abi("Lens")}
    assert (earlier.is_latest, "getHint" in later([]).signatures("Lens", "function")) == (False, True)
