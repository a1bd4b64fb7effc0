import csv
import json
from itertools import islice, takewhile

import pytest

from tests.sandbox.replay_files import HEADER, SHEETS, flow_of
from tests.support.commands import Command, output_of, refusal_of
from tests.support.paths import EXAMPLES, recorded_flow

PREFIX_ROWS = 700


def replay(flow, via, folder):
    """The printed summary, and the bytes of each file written."""
    outputs = [arg for sheet in SHEETS for arg in (f"--{sheet}", f"{via}.{sheet}.csv")]
    summary = json.loads(output_of("replay", flow, "--via", via, "--json", *outputs, cwd=folder))
    return summary, {sheet: (folder / f"{via}.{sheet}.csv").read_bytes() for sheet in SHEETS}


@pytest.mark.parametrize(("name", "rows", "trades"), [("aapl", 20_000, 1_250), ("btcusd", 10_000, 163)])
def test_the_engine_gives_the_expected_bytes_for_a_whole_recording(tmp_path, name, rows, trades):
    summary, files = replay(recorded_flow(f"{name}.csv"), "engine", tmp_path)
    assert (summary["rows"], summary["trades"], summary["gas_total"]) == (rows, trades, 0)
    assert files["trades"] == recorded_flow(f"{name}.trades.csv").read_bytes()
    assert files["book"] == recorded_flow(f"{name}.book.csv").read_bytes()


@pytest.mark.parametrize("via", ["wallet", "signed"])
@pytest.mark.parametrize("name", ["aapl", "btcusd"])
def test_the_start_of_a_recording_settles_on_chain(tmp_path, name, via):
    with recorded_flow(f"{name}.csv").open() as recording:
        rows = list(islice(recording, 1, 1 + PREFIX_ROWS))
    flow = flow_of(tmp_path, "".join(rows))
    placed = {row.split(",")[0] for row in rows}
    header, *trades = recorded_flow(f"{name}.trades.csv").read_text().splitlines()
    expected = list(takewhile(lambda trade: trade.split(",")[0] in placed, trades))

    summary, files = replay(flow, via, tmp_path)
    assert expected
    assert files["trades"].decode().splitlines() == [header, *expected]
    assert files == replay(flow, "engine", tmp_path)[1]
    assert (summary["rows"], summary["trades"]) == (PREFIX_ROWS, len(expected))
    assert summary["gas_per_row"] == -(-summary["gas_total"] // PREFIX_ROWS) > 21_000


def test_the_example_gives_the_same_files_by_every_route(tmp_path):
    wallet, signed, instant, engine = (
        replay(EXAMPLES / "flow.csv", via, tmp_path)[1] for via in ("wallet", "signed", "instant", "engine")
    )
    assert wallet == signed == instant == engine
    assert wallet["trades"].splitlines()[:5] == [
        b"taker_id,maker_id,price,amount",
        b"8,1,2001.0,0.50",
        b"11,1,2001.0,1.50",
        b"13,2,2002.5,0.50",
        b"9,2,2002.5,1.00",
    ]


def test_an_instant_row_with_more_work_than_a_transaction_holds_is_finished(tmp_path):
    asks = "".join(f"{n},a,place,sell,limit,10,1\n" for n in range(1, 281))
    flow = flow_of(tmp_path, asks + "281,b,place,buy,limit,10,300\n")
    summary, files = replay(flow, "instant", tmp_path)
    assert summary["trades"] == 280
    assert files == replay(flow, "engine", tmp_path)[1]


def test_an_opponent_order_can_be_moved_up_straight_after_it_is_placed(tmp_path):
    rows = "1,a,place,sell,limit,10,1\n2,a,place,sell,limit,20,1\n3,b,place,buy,opponent,,3\n3,b,move,,,15,\n"
    _, files = replay(flow_of(tmp_path, rows), "wallet", tmp_path)
    assert files["book"] == b"side,price,amount,orders\nbuy,15,2,1\nsell,20,1,1\n"


@pytest.mark.parametrize("via", ["wallet", "signed", "engine"])
def test_orders_without_a_limit_take_any_price(tmp_path, via):
    flow = tmp_path / "flow.csv"
    flow.write_text(
        HEADER.replace("\n", ",stop_price\n")
        + "1,a,place,buy,limit,1,2,\n2,a,place,sell,limit,900,2,\n"
        + "3,b,place,sell,stop_market,,1,100\n4,b,place,buy,stop_market,,1,200\n"
        + "5,c,place,sell,market,,1,\n6,c,place,buy,market,,1,\n"
    )
    trades = replay(flow, via, tmp_path)[1]["trades"].splitlines()[1:]
    assert trades == [b"5,1,1,1", b"3,1,1,1", b"6,2,900,1", b"4,2,900,1"]


def test_an_id_that_a_spreadsheet_would_run_is_written_as_text(tmp_path):
    ids = ["=1+1", "+x", "@x", "-x", "-5", 'a,"b"']
    quoted = ('"' + name.replace('"', '""') + '"' for name in ids)
    rows = "".join(f"{name},a,place,sell,limit,1,1\n" for name in quoted) + "=t,b,place,buy,limit,1,6\n"
    _, files = replay(flow_of(tmp_path, rows), "engine", tmp_path)

    safe = ["'=1+1", "'+x", "'@x", "'-x", "-5", 'a,"b"']
    _, *trades = csv.reader(files["trades"].decode().splitlines())
    _, *orders = csv.reader(files["orders"].decode().splitlines())
    assert [trade[:2] for trade in trades] == [["'=t", name] for name in safe]
    assert [order[0] for order in orders] == [*safe, "'=t"]


@pytest.mark.parametrize(
    ("row", "options", "cause"),
    [
        ("1,a,place,buy,limit,x,1", ("--trades", "out.csv"), "line 2: price 'x'"),
        ("1,a,place,buy,limit,1,1", ("--book", "flow.csv"), "must be different files"),
        ("1,a,place,buy,limit,1,1", ("--trades", "out.csv", "--book", "flow.csv/x"), "cannot write"),
    ],
)
def test_bad_input_gives_one_line_and_writes_nothing(tmp_path, row, options, cause):
    flow = flow_of(tmp_path, row)
    assert cause in refusal_of("replay", "flow.csv", *options, cwd=tmp_path)
    assert list(tmp_path.iterdir()) == [flow]
    assert flow.read_text() == HEADER + row


def test_a_signal_ends_the_chain_and_leaves_no_half_written_file(tmp_path):
    flow = flow_of(tmp_path, "".join(f"{number},a,place,buy,limit,1,1\n" for number in range(20_000)))
    with Command("replay", flow, "--trades", "out.csv", cwd=tmp_path) as command:
        command.until(command.anvils)
        done = command.stop()
    assert (done.returncode, done.stdout, done.stderr) == (143, "", "")
    assert list(tmp_path.iterdir()) == [flow]
