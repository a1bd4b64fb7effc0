from fairbook.chain.versions import FIRST
from tests.support.released import on_first_contracts


@on_first_contracts
async def test_the_chain_says_which_version_it_has(venue):
    assert venue.exchange.version is FIRST
