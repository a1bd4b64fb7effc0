import pytest

from fairbook.chain.listings import Listing, listed_uptime_feed, read_listings
from fairbook.chain.uptime import UptimeFeed
from fairbook.engine.model import ONE, Rules
from fairbook.errors import FairbookError
from tests.support.paths import EXAMPLES

WETH, USDC, WBTC, FEED = ("0x" + digit * 40 for digit in "1234")
MARKET = f'[[markets]]\nsymbol = "A/B"\nbase = "{WETH}"\nquote = "{USDC}"\n'
MISTYPED = "0x5FbDB2315678afecb367f032d93F642f64180aa4"


def test_the_example_shows_the_defaults_and_every_setting():
    assert read_listings(EXAMPLES / "markets.toml") == [
        Listing("WETH/USDC", WETH, USDC, ONE // 100, 0, ONE, 0, Rules(5, 10, 0, 0), None),
        Listing("WBTC/USDC", WBTC, USDC, ONE // 10, 1000, 10 * ONE, 10**14, Rules(-1, 6, 500, 2000), FEED),
    ]


def test_the_example_shows_how_to_name_an_uptime_feed(tmp_path):
    example, path = EXAMPLES / "markets.toml", tmp_path / "markets.toml"
    path.write_text(example.read_text().replace("# uptime_", "uptime_"))
    assert listed_uptime_feed(example) is None
    assert listed_uptime_feed(path) == UptimeFeed("0x" + "5" * 40)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it needs a [[markets]] table for each market"),
        ("[markets]\nsymbol = 'A/B'", "it needs a [[markets]] table for each market"),
        ("[[market]]", "did you mean markets?"),
        ("[[markets]]\nsymbol = 'A/B'", "market 1: base is missing"),
        (MARKET * 2, "market 2: A/B is listed twice"),
        (MARKET.replace(WETH, "WETH"), "base must be an address"),
        (MARKET.replace(WETH, MISTYPED), "base fails its checksum"),
        (MARKET + "tik = 1", "did you mean tick?"),
        (MARKET + "tick = -1", "tick must be a finite number that is not negative"),
        (MARKET + "lot = 0.000000001", "more than 8 decimals"),
        (MARKET + "taker_fee_bps = -1", "taker_fee_bps must be from 0 to 10000"),
        (MARKET + "maker_fee_bps = 0.5", "maker_fee_bps must be a whole number"),
        (MARKET + "oracle_max_age = 0", "oracle_max_age must be a positive number"),
        (MARKET + f"uptime_feed = '{FEED}'", "put it above the first [[markets]]"),
        ("uptime_feed = 'none'\n" + MARKET, "uptime_feed must be an address"),
        ("uptime_grace_period = 60\n" + MARKET, "uptime_feed is missing"),
        (f"uptime_feed = '{FEED}'\nuptime_grace_period = -1\n" + MARKET, "must be from 0 to"),
    ],
)
def test_a_bad_list_is_refused_with_its_place_and_cause(tmp_path, text, cause):
    path = tmp_path / "markets.toml"
    path.write_text(text)
    with pytest.raises(FairbookError) as error:
        read_listings(path), listed_uptime_feed(path)
    assert str(error.value).startswith(str(path))
    assert cause in str(error.value)
