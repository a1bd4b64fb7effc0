import json
from dataclasses import replace

import pytest

from fairbook.errors import FairbookError
from fairbook.protocol.deployment import Deployment
from tests.protocol.sample_deployment import ADDRESS, DEPLOYMENT


@pytest.fixture
def path(tmp_path):
    return tmp_path / "deployment.json"


def test_saving_makes_the_folder_and_leaves_only_a_file_that_loads_again(tmp_path):
    path = tmp_path / "new/deployment.json"
    DEPLOYMENT.save(path)
    assert list(path.parent.iterdir()) == [path]
    assert Deployment.load(path) == DEPLOYMENT


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_file_keeps_its_version(path, version):
    path.write_text(json.dumps(DEPLOYMENT.as_json() | {"version": version}))
    replace(Deployment.load(path), api_url="http://127.0.0.1:2").save(path)
    assert json.loads(path.read_text())["version"] == version


def test_a_hand_made_file_needs_no_version_no_checksums_and_no_optional_urls(path):
    document = {key: value for key, value in DEPLOYMENT.as_json().items() if value and key != "version"}
    path.write_text(json.dumps(document | {"note": "x"}).replace(ADDRESS, ADDRESS.lower()), "utf-16")
    assert Deployment.load(path) == DEPLOYMENT


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 4}, "it has version 4, and this Fairbook reads versions 1 to 3"),
        ({"version": "2"}, '"version" must be a whole number'),
        ({"chain_id": "1"}, '"chain_id" must be a whole number'),
        ({"chain_id": True}, '"chain_id" must be a whole number'),
        ({"start_block": -1}, '"start_block" must be a whole number'),
        ({"rpc_url": None}, '"rpc_url" must be text'),
        ({"ws_url": 5}, '"ws_url" must be text'),
        ({"contracts": {"Sequencer": ADDRESS}}, '"OrderBook" is missing'),
        ({"contracts": {"Sequencer": "0x12"}}, '"Sequencer" must be an address'),
        ({"markets": {}}, '"markets" must be a list'),
        ({"markets": ["A/B"]}, '"symbol" is missing'),
    ],
)
def test_a_bad_field_is_named(path, change, cause):
    path.write_text(json.dumps(DEPLOYMENT.as_json() | change))
    with pytest.raises(FairbookError) as error:
        Deployment.load(path)
    assert str(error.value) == f"{path} is not a usable deployment file: {cause}"


@pytest.mark.parametrize(("text", "cause"), [("", "is not JSON"), ("{\n,", "line 2"), ("[]", "is missing")])
def test_another_kind_of_file_is_refused(path, text, cause):
    path.write_text(text)
    with pytest.raises(FairbookError, match=cause):
        Deployment.load(path)


def test_a_later_file_is_refused_for_its_version_whatever_else_has_changed():
    with pytest.raises(ValueError, match="it has version 99"):
        Deployment.from_json({"chain_id": 1, "version": 99, "contracts": [], "coin_symbol": {}})
