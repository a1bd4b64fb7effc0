import pytest

from tests.support.auctions import WHOLE


@pytest.fixture
def round_terms():
    return WHOLE
