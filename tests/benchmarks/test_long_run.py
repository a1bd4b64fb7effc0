import sys

import pytest

from benchmarks.long_run import sample_each_minute
from benchmarks.simulated_chain import REQUESTS_A_BLOCK


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
async def test_the_matcher_settles_and_audits_a_simulated_chain():
    (sample,) = [sample async for sample in sample_each_minute(1)]
    # The matcher may have yet to see the last block, and the first holds no batch.
    assert sample.metrics["fairbook_latency_seconds_count"] >= 58 * REQUESTS_A_BLOCK
    assert sample.metrics["fairbook_market_trades_total WETH/USDC"] > 0
    assert sample.faults == 0
