"""Hypothesis chooses the rounds, so a failure shrinks to the few that cause it."""

import asyncio

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.differential.history import ENDINGS, SCENES, History, Round
from tests.differential.world import start_world

pytestmark = pytest.mark.long

ROUNDS = st.builds(
    Round,
    scene=st.sampled_from(SCENES[:1] * 12 + SCENES),
    size=st.sampled_from((1, 4, 15, 40, 60)),
    wait=st.sampled_from((0, 1, 10, 100)),
    ending=st.sampled_from(ENDINGS),
    seed=st.integers(0, 2**32),
)


@pytest.fixture
def play():
    """Plays each history from the same deployment."""

    async def play_and_revert(rounds):
        snapshot = await world.chain.rpc.call("evm_snapshot")
        try:
            return await History(world).play(rounds)
        finally:
            await world.chain.rpc.call("evm_revert", snapshot)

    context = start_world()
    with asyncio.Runner() as runner:
        world = runner.run(context.__aenter__())
        yield lambda rounds: runner.run(play_and_revert(rounds))
        runner.run(context.__aexit__(None, None, None))


@settings(max_examples=15, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(rounds=st.lists(ROUNDS, min_size=1, max_size=8))
def test_the_contracts_and_the_engine_agree_on_any_history(play, rounds):
    assert play(rounds).overruns == []
