from itertools import islice

import pytest

from fairbook.errors import FairbookError
from fairbook.sandbox.replay.record import Outputs
from fairbook.sandbox.replay.runner import Via, replay
from fairbook.sandbox.replay.script import Script
from tests.sandbox.replay_files import SHEETS, flow_of
from tests.support.commands import output_of, refusal_of
from tests.support.paths import EXAMPLES, recorded_flow

CLEAR = ",,clear,,,,\n"


async def sheets_of(flow, via):
    """The lines of each file, less its header."""
    paths = [flow.with_name(f"{via}.{sheet}.csv") for sheet in SHEETS]
    await replay(Script(flow, auction=True), via, Outputs(*paths))
    return {sheet: path.read_text().splitlines()[1:] for sheet, path in zip(SHEETS, paths, strict=True)}


def round_of(name, bids, asks):
    orders = [("buy", *bid) for bid in bids] + [("sell", *ask) for ask in asks]
    rows = (f"{name}{n},{side}er,place,{side},limit,{p},{a}\n" for n, (side, p, a) in enumerate(orders, 1))
    return "".join(rows) + CLEAR


@pytest.mark.parametrize("via", list(Via))
async def test_each_round_clears_at_the_price_nearest_the_last_trade(tmp_path, via):
    wide = [(55, 2)], [(45, 2)]
    rounds = [
        round_of("none", *wide),
        round_of("fifty", *wide),
        CLEAR,
        round_of("mark", [(60, 1)], [(60, 1)]),
        round_of("sixty", *wide),
        round_of("back", [(50, 1)], [(50, 1)]),
        round_of("left", [(52, 3), (51, 2)], [(49, 4), (53, 1)]).removesuffix(CLEAR),
    ]
    sheets = await sheets_of(flow_of(tmp_path, CLEAR + "".join(rounds)), via)
    assert sheets["trades"] == [
        "none2,none1,50,2",
        "fifty2,fifty1,50,2",
        "mark2,mark1,60,1",
        "sixty2,sixty1,55,2",
        "back2,back1,50,1",
        "left3,left1,51,3",
        "left3,left2,51,1",
    ]
    assert sheets["book"] == ["buy,51,1,1", "sell,53,1,1"]
    # The earlier order pays the taker's fee too.
    assert sheets["orders"][:2] == ["none1,filled,filled,2,50,0.002", "none2,filled,filled,2,50,0.1"]


@pytest.mark.parametrize("via", [Via.WALLET, Via.SIGNED, Via.INSTANT])
async def test_real_flow_in_rounds_gives_the_engines_files(tmp_path, via):
    with recorded_flow("aapl.csv").open() as recording:
        rows = list(islice(recording, 1, 201))
    flow = flow_of(tmp_path, CLEAR.join("".join(rows[at : at + 120]) for at in (0, 120)))
    expected = await sheets_of(flow, Via.ENGINE)
    assert len(expected["trades"]) > 10
    assert await sheets_of(flow, via) == expected


def test_the_command_replays_the_example(tmp_path):
    options = "--auction", "--trades", "trades.csv", "--orders", "orders.csv"
    assert output_of("replay", EXAMPLES / "auction.csv", *options, cwd=tmp_path).startswith(
        "13 rows, 5 trades"
    )
    trades = (tmp_path / "trades.csv").read_text().splitlines()[1:]
    assert trades == ["3,1,51,3", "3,2,51,1", "6,5,54,1", "5,4,54,1", "7,2,50,1"]
    assert "5,cancelled,no_liquidity,2,54,0.002" in (tmp_path / "orders.csv").read_text()


def test_a_clear_row_needs_the_flag(tmp_path):
    refusal = refusal_of("replay", EXAMPLES / "auction.csv", cwd=tmp_path)
    assert refusal.endswith("line 6: a clear row ends an auction's round: replay this file with --auction")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        *(
            (f"1,a,place,buy,{name},,1", f"line 3: type {name} has no price")
            for name in ("market", "market_budget", "opponent", "stop_market")
        ),
        *(
            (f"1,a,place,buy,{name},5,1", f"line 3: type {name} is not taken in an auction")
            for name in ("fok", "post_only", "stop_limit")
        ),
        ("1,a,place,buy,ioc,,1", "line 3: price is missing"),
        ("1,a,clear,,,,", "line 3: a clear row ends the round for everyone, so its id must be empty"),
        (",, CLEAR ", "has no orders, only clear rows"),
    ],
)
def test_a_row_that_an_auction_cannot_take_is_named(tmp_path, row, cause):
    with pytest.raises(FairbookError, match=cause):
        Script(flow_of(tmp_path, CLEAR + row), auction=True)
