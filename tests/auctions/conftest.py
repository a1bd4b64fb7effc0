import pytest

pytest.register_assert_rewrite("tests.auctions.tools")

from tests.auctions.tools import WHOLE  # noqa: E402
from tests.support.auctions import auction_venue  # noqa: E402


@pytest.fixture
async def rounds(venue):
    """A market of rounds, whose tick and lot are 1."""
    return await auction_venue(venue, **WHOLE)
