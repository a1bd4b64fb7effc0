import re

import pytest

from fairbook.deploy.launch_terms import MarketTerms
from fairbook.deploy.listings import Listing
from fairbook.deploy.markets_file import MarketsFile
from fairbook.engine.model import ONE, Rules
from fairbook.errors import FairbookError
from fairbook.protocol.uptime import UptimeFeed
from tests.support.paths import EXAMPLES

WETH, USDC, WBTC, FEED = ("0x" + digit * 40 for digit in "1234")
MARKET = f'[[markets]]\nsymbol = "A/B"\nbase = "{WETH}"\nquote = "{USDC}"\n'
MISTYPED = "0x5FbDB2315678afecb367f032d93F642f64180aa4"


def test_the_example_shows_the_defaults_and_every_setting():
    assert MarketsFile.load(EXAMPLES / "markets.toml").listings == [
        Listing("WETH/USDC", WETH, USDC, ONE // 100, 0, ONE, 0, Rules(5, 10, 0, 0), None),
        Listing("WBTC/USDC", WBTC, USDC, ONE // 10, 1000, 10 * ONE, 10**14, Rules(-1, 6, 500, 2000), FEED),
    ]


def test_the_example_shows_how_to_name_an_uptime_feed(tmp_path):
    example, path = EXAMPLES / "markets.toml", tmp_path / "markets.toml"
    path.write_text(example.read_text().replace("# uptime_", "uptime_"))
    assert MarketsFile.load(example).uptime is None
    assert MarketsFile.load(path).uptime == UptimeFeed("0x" + "5" * 40)


def listing_in(folder, text):
    (folder / "markets.toml").write_text(text)
    return MarketsFile.load(folder / "markets.toml").listings[-1]


def test_the_example_shows_a_launch(tmp_path):
    launch = (EXAMPLES / "markets.toml").read_text().partition("# [[markets]]")[2].replace("\n# ", "\n")
    assert listing_in(tmp_path, "[[markets]]" + launch).terms == MarketTerms(10, 2_211_634_800, 3)


@pytest.mark.parametrize(
    ("line", "terms"),
    [
        ("opens_at = 2040-01-31T16:30:00+01:30", MarketTerms(opens_at=2_211_634_800)),
        ("opens_at = '2040-01-31 15:00:00Z'", MarketTerms(opens_at=2_211_634_800)),
        ("opens_at = 2_211_634_800", MarketTerms(opens_at=2_211_634_800)),
        ("opens_at = '2211634800'", MarketTerms(opens_at=2_211_634_800)),
        ("base_unit = 1e6", MarketTerms(base_exponent=6)),
        ("base_unit = 1", MarketTerms()),
    ],
)
def test_terms_have_several_spellings(tmp_path, line, terms):
    assert listing_in(tmp_path, MARKET + line).terms == terms


def test_a_symbol_says_nothing_of_the_unit(tmp_path):
    assert not listing_in(tmp_path, MARKET.replace("A/B", "1000A/B")).terms


@pytest.mark.parametrize(
    ("symbol", "lines", "advice"),
    [
        ("A/B", "tick = 0.000000001", 'symbol = "1000A/B", base_unit = 1000, tick = 0.000001'),
        (
            "1INCH/B",
            "tick = 4e-12\nlot = 5_000_000",
            'symbol = "10000001INCH/B", base_unit = 1000000, tick = 0.000004, lot = 5',
        ),
        (
            "100A/B",
            "base_unit = 100\ntick = 1e-9",
            'symbol = "1000A/B", base_unit = 1000, tick = 0.00000001',
        ),
    ],
)
def test_a_tick_too_fine_gets_a_scaled_form_that_is_accepted(tmp_path, symbol, lines, advice):
    with pytest.raises(FairbookError, match=f"more than 8 decimals.*: {re.escape(advice)}$"):
        listing_in(tmp_path, MARKET.replace("A/B", symbol) + lines)
    assert listing_in(tmp_path, MARKET.replace('symbol = "A/B"', advice.replace(", ", "\n"))).terms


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
        (MARKET + "tick = 1e-21", "even with the largest base_unit"),
        (MARKET + "tick = 1e-9\nlot = 1e-8", "tick = 0.000001, and no lot"),
        (MARKET + "auction_seconds = 0", "is a round of no length"),
        (MARKET + "auction_seconds = -5", "auction_seconds -5 is negative"),
        (MARKET + "auction_seconds = 16_777_216", "is too long: it must be from 1 to 16777215"),
        (MARKET + "auction_seconds = 0.5", "auction_seconds must be a whole number"),
        (MARKET + "opens_at = 2040-01-31T15:00:00", "has no time zone"),
        (MARKET + "opens_at = '2040-01-31 15:00'", "has no time zone"),
        (MARKET + "opens_at = 2040-01-31", "has no time zone"),
        (MARKET + "opens_at = 2040-01-31T15:00:00.5Z", "must be a whole second"),
        (MARKET + "opens_at = 'soon'", "opens_at must be a date and time with an offset"),
        (MARKET + "opens_at = true", "opens_at must be a date and time with an offset"),
        (MARKET + "opens_at = 0", "is in the past"),
        (MARKET + "opens_at = 2211634800000", "seconds, not milliseconds"),
        *((MARKET + f"base_unit = {unit}", "a power of ten") for unit in (0, -10, 500, 0.1, 10**13)),
        (MARKET + "base_unit = nan", "base_unit must be a whole number"),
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
        MarketsFile.load(path)
    assert str(error.value).startswith(str(path))
    assert cause in str(error.value)
