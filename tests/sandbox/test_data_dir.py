"""However a run ends, the folder keeps a whole chain, and no history that is ahead of it."""

import json
from types import SimpleNamespace
from unittest.mock import AsyncMock

import pytest

from fairbook.errors import FairbookError
from fairbook.protocol.deployment import CONTRACT_NAMES, Deployment
from fairbook.sandbox.data_dir import DataDirectory

CHAIN = {"anvil.json", "deployment.json", "lock"}
DERIVED = {"history.db", "history.db-wal", "matcher.snapshot"}


def state(block):
    return json.dumps({"block": {"number": hex(block)}, "best_block_number": block, "blocks": [{}]})


def kept(folder):
    return (folder / "anvil.json").read_text(), {path.name for path in folder.iterdir()}


@pytest.fixture
def folder(tmp_path):
    """As a run that reached block 5 left it."""
    folder = tmp_path / "sandbox"
    contracts = dict.fromkeys(CONTRACT_NAMES, "0x" + "1" * 40)
    Deployment(31337, "http://127.0.0.1", None, None, 1, contracts, ()).save(folder / "deployment.json")
    (folder / "anvil.json").write_text(state(5))
    for name in DERIVED:
        (folder / name).touch()
    return folder


async def run_to_block_9(folder, dumped):
    with DataDirectory.open(folder.parent) as directory:
        async with directory.running(SimpleNamespace(block_number=AsyncMock(return_value=9))):
            pass
        (folder / directory.anvil_arguments[-1]).write_text(dumped)


async def test_a_whole_dump_becomes_the_chain(folder):
    await run_to_block_9(folder, state(9))
    assert kept(folder) == (state(9), CHAIN | DERIVED)


@pytest.mark.parametrize(("dumped", "block"), [("", 5), (state(9)[:-2], 5), (state(7), 7)])
async def test_a_cut_or_old_dump_is_an_error(folder, dumped, block):
    with pytest.raises(
        FairbookError, match=r"cannot save the chain .* the last chain that was saved is kept"
    ):
        await run_to_block_9(folder, dumped)
    assert kept(folder) == (state(block), CHAIN)


@pytest.mark.parametrize(("dumped", "block"), [("", 5), (state(9)[:-2], 5), (state(9), 9)])
def test_after_a_kill_the_last_whole_chain_opens(folder, caplog, dumped, block):
    (folder / "anvil.unsaved.json").write_text(dumped)
    with DataDirectory.open(folder.parent) as directory:
        assert directory.deployment
    assert kept(folder) == (state(block), CHAIN)
    assert "the last run was killed" in caplog.text


def test_a_run_whose_node_never_started_changes_nothing(folder):
    with DataDirectory.open(folder.parent):
        pass
    assert kept(folder) == (state(5), CHAIN | DERIVED)


def test_a_chain_that_is_already_cut_is_named_and_left_alone(folder):
    (folder / "anvil.json").write_text(state(5)[:20])
    refusal = pytest.raises(
        FairbookError, match=r"anvil\.json is cut short or damaged: restore it, or remove"
    )
    with refusal, DataDirectory.open(folder.parent):
        pass
    assert kept(folder) == (state(5)[:20], CHAIN | DERIVED)

    (folder / "anvil.json").unlink()
    with DataDirectory.open(folder.parent) as directory:
        assert directory.deployment is None
    assert [path.name for path in folder.iterdir()] == ["lock"]
