import re
from dataclasses import fields, replace

import pytest

from fairbook.daemon.settings import Settings, load_settings
from fairbook.errors import FairbookError
from tests.support.paths import EXAMPLES, ROOT


def test_the_environment_overrides_the_file_which_overrides_the_defaults(tmp_path):
    path = tmp_path / "matcher.toml"
    path.write_text('batch_size = 10\nmax_fee_gwei = 0.5\npoll_seconds = 2\nrpc_urls = ["http://a"]')
    environment = {"FAIRBOOK_BATCH_SIZE": "20", "FAIRBOOK_RPC_URLS": "http://b, http://c"}

    assert load_settings(path, environment) == Settings(
        batch_size=20, max_fee_wei=500_000_000, poll_seconds=2, rpc_urls=("http://b", "http://c")
    )


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("BATCH_SIZE", "257", "batch_size must be from 1 to 256"),
        ("REORG_DEPTH", "deep", "reorg_depth must be a whole number"),
        ("MAX_FEE_GWEI", "0", "max_fee_gwei must be"),
        ("AUDIT_SECONDS", "-1", "audit_seconds"),
    ],
)
def test_a_bad_value_names_its_variable(name, value, cause):
    with pytest.raises(FairbookError, match=f"FAIRBOOK_{name}: .*{cause}"):
        load_settings(None, {f"FAIRBOOK_{name}": value})


def test_the_example_holds_the_defaults_and_a_status_port():
    assert replace(load_settings(EXAMPLES / "matcher.toml", {}), status_port=0) == Settings()


def test_the_docs_list_every_setting():
    listed = re.findall(r"`(\w+)`", (ROOT / "docs/operations.md").read_text())
    assert {field.name.replace("_wei", "_gwei") for field in fields(Settings)} <= set(listed)
