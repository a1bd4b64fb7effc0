"""A `fairbook deploy` of an earlier release that was interrupted."""

import json
from decimal import Decimal

import pytest

from fairbook import AsyncClient
from fairbook.deploy.deployer import deploy
from fairbook.deploy.listings import Listing
from fairbook.deploy.progress import ProgressFile
from fairbook.errors import FairbookError
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.deployment import CONTRACT_NAMES, Deployment
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.uptime import UptimeFeed
from fairbook.protocol.versions import FIRST, LATEST
from fairbook.sandbox.dry_run import dry_run_deployment
from fairbook.sandbox.local import OWNER
from tests.support.commands import output_of
from tests.support.keys import key_variable
from tests.support.released import create_released, wire_released
from tests.support.venue import ALICE, BOB, SYMBOL

NO_CODE = "0x" + "7" * 40


async def interrupted(chain, folder, created, version=1, wired=False, **noted):
    """The progress file as that release wrote it."""
    progress = await create_released(chain, version, CONTRACT_NAMES[:created])
    if wired:
        await wire_released(chain, progress, version)
    document = {"version": 1, "chain_id": chain.chain_id, "owner": chain.owner.address}
    document |= {"start_block": progress.start_block, "contracts": progress.contracts | noted}
    path = folder / "deployment.progress.json"
    path.write_text(json.dumps(document))
    return ProgressFile(path), progress


async def test_with_all_three_contracts_it_is_finished_as_version_1_after_a_warning(venue, tmp_path):
    chain, market = venue.chain, venue.market
    progress_file, progress = await interrupted(chain, tmp_path, 3)
    with pytest.raises(FairbookError, match="version 1 contracts cannot have an uptime feed"):
        await dry_run_deployment(chain.owner, [], progress, UptimeFeed(NO_CODE))

    (tmp_path / "markets.toml").write_text(
        f'[[markets]]\nsymbol = "{SYMBOL}"\nbase = "{market.base}"\nquote = "{market.quote}"\n'
    )
    arguments = "deploy", "markets.toml", "--rpc-url", chain.rpc.url
    printed = output_of(*arguments, cwd=tmp_path, env=key_variable(dev_account(OWNER)))

    assert "These are version 1 contracts" in printed
    deployment = Deployment.load(tmp_path / "deployment.json")
    assert (deployment.version, deployment.contracts) == (1, progress.contracts)
    exchange = await Exchange.connect(chain.rpc, deployment)
    assert (exchange.version, len(await exchange.markets())) == (FIRST, 1)
    assert not progress_file.path.exists()
    assert not (tmp_path / "deployment.solc.json").exists()


@pytest.mark.parametrize("created", [1, 2])
async def test_with_some_of_them_it_says_what_to_do_and_changes_nothing(chain, tmp_path, created):
    progress_file, _ = await interrupted(chain, tmp_path, created, Account=NO_CODE)
    before = progress_file.path.read_text(), await chain.rpc.block_number()
    with pytest.raises(FairbookError, match=r"version 1 Sequencer.*remove the progress file"):
        await deploy(chain.owner, [], progress_file=progress_file)
    assert (progress_file.path.read_text(), await chain.rpc.block_number()) == before


async def test_with_none_of_them_it_goes_on_with_todays(chain, tmp_path):
    progress_file, _ = await interrupted(chain, tmp_path, 0, Sequencer=NO_CODE)
    deployment = await deploy(chain.owner, [], progress_file=progress_file)
    assert (deployment.version, (await Exchange.connect(chain.rpc, deployment)).version) == (
        LATEST.number,
        LATEST,
    )


@pytest.mark.parametrize(("created", "wired"), [(1, False), (2, False), (3, False), (3, True)])
async def test_one_of_version_2_finishes_from_any_step_and_swaps(venue, tmp_path, created, wired):
    chain, market = venue.chain, venue.market
    progress_file, progress = await interrupted(chain, tmp_path, created, version=2, wired=wired)

    listing = Listing(SYMBOL, market.base, market.quote)
    deployment = await deploy(chain.owner, [listing], progress_file=progress_file)

    exchange = await Exchange.connect(chain.rpc, deployment)
    if created == 3:
        assert progress.contracts.items() <= deployment.contracts.items()
    assert deployment.version == exchange.version.number == (2 if created == 3 else LATEST.number)
    await chain.fund(exchange, [ALICE], {market.base: 10**18})
    async with (
        await AsyncClient.connect(deployment, ALICE, instant=True) as alice,
        await AsyncClient.connect(deployment, BOB) as bob,
    ):
        await alice.sell(SYMBOL, 1, 100)
        await bob.mint("USDC", 100)
        assert (await bob.swap(SYMBOL, 100, "USDC")).amount_out == Decimal("0.999")
