"""The fields of a deployment with which a wallet adds the chain."""

import json
from dataclasses import replace

import pytest

from fairbook.deploy.markets_file import MarketsFile
from fairbook.errors import FairbookError
from fairbook.protocol.deployment import Deployment
from tests.protocol.sample_deployment import ADDRESS, DEPLOYMENT

PUBLIC = {
    "chain_name": "Example Chain",
    "public_rpc_url": "https://node.example/arbitrum-sepolia",
    "coin_symbol": "xDAI",
    "explorer_url": "http://explorer.example:4000/",
}
MARKET = f'[[markets]]\nsymbol = "A/B"\nbase = "{ADDRESS}"\nquote = "{ADDRESS}"\n'
KEY = "0a1b2c3d4e5f6a7b8c9d"
PRIVATE = {"rpc_url": f"https://node.example/arbitrum-sepolia/{KEY}", "ws_url": f"wss://ws.example/{KEY}"}


@pytest.fixture(params=["deployment file", "market list"])
def read(request, tmp_path):
    path = tmp_path / "file"

    def from_deployment(fields):
        path.write_text(json.dumps(DEPLOYMENT.as_json() | PRIVATE | fields))
        Deployment.load(path).save(path)
        return {key: value for key, value in json.loads(path.read_text()).items() if key in PUBLIC}

    def from_markets(fields):
        path.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in fields.items()) + MARKET)
        return MarketsFile.load(path, *PRIVATE.values()).public_fields()

    return from_deployment if request.param == "deployment file" else from_markets


def test_those_that_are_set_are_kept_and_no_others_appear(read):
    assert read(PUBLIC) == PUBLIC
    assert read({}) == read(dict.fromkeys(PUBLIC, "")) == {}


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("public_rpc_url", "wss://rpc.example"),
        ("public_rpc_url", "rpc.example"),
        ("public_rpc_url", "https://"),
        ("public_rpc_url", "https://[::1"),
        ("public_rpc_url", "https://rpc.example:port"),
        ("public_rpc_url", "https://rpc.example/a\nb"),
        ("public_rpc_url", f"https://me:{KEY}@rpc.example"),
        ("public_rpc_url", f"https://rpc.example/?key={KEY}"),
        ("public_rpc_url", PRIVATE["rpc_url"]),
        ("public_rpc_url", f"https://ws.example/v2/{KEY}"),
        ("explorer_url", "javascript:alert(1)"),
        ("explorer_url", ["https://explorer.example"]),
        ("chain_name", "two\nlines"),
        ("chain_name", "x" * 65),
        ("chain_name", 0),
        ("coin_symbol", "TOOLONG"),
    ],
)
def test_a_bad_one_is_named_and_not_quoted(read, key, value):
    with pytest.raises(FairbookError, match=f'"{key}" (must be|seems to hold)') as error:
        read({key: value})
    assert KEY not in str(error.value)


def test_they_do_not_change_a_files_version():
    assert replace(DEPLOYMENT, **PUBLIC).as_json() == DEPLOYMENT.as_json() | PUBLIC
