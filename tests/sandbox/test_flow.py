import re
import tracemalloc
from dataclasses import replace
from pathlib import Path
from typing import get_args

import pytest

from fairbook.errors import FairbookError
from fairbook.protocol.instructions import OrderType
from fairbook.sandbox.replay.flow import FlowAction, FlowRow, FlowSummary, read_flow, scan_flow
from fairbook.sandbox.replay.record import Outputs
from fairbook.sandbox.replay.runner import Via, replay
from fairbook.sandbox.replay.script import Script

UNIT = 10**8
EXAMPLE = Path(__file__).parents[2] / "examples/flow.csv"
HEADER = "id,trader,action,side,type,price,amount,stop_price,stp\n"
FIRST_ROW = "1,ann,place,buy,limit,10.5,2\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "flow.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return save


def requests_in(path):
    return [replace(row, line=0) for row in read_flow(path)]


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def test_rows_carry_exactly_what_their_request_uses(saved):
    path = saved(
        HEADER + "A1,Ann,place,sell,stop_limit,10.5,0.00000001,11,cancel_both\n"
        "A1,ann,reduce,,,,2\nA1,ann,move,,,12\nA1,ann,cancel,sell,limit,12,1\n"
        "A2,bo,place,buy,market,0,3,0\n"
    )
    assert list(read_flow(path)) == [
        FlowRow(2, "A1", "ann", "place", True, "stop_limit", 1_050_000_000, 1, 11 * UNIT, "cancel_both"),
        FlowRow(3, "A1", "ann", "reduce", amount=2 * UNIT),
        FlowRow(4, "A1", "ann", "move", price=12 * UNIT),
        FlowRow(5, "A1", "ann", "cancel"),
        FlowRow(6, "A2", "bo", "place", False, "market", amount=3 * UNIT),
    ]


def test_the_example_uses_every_action_and_type():
    rows = list(read_flow(EXAMPLE))
    assert {row.action for row in rows} == set(get_args(FlowAction)) - {"clear"}
    assert {row.type for row in rows if row.type} == set(get_args(OrderType)) - {"top_n"}


def test_the_summary_keeps_quote_budgets_apart_from_amounts():
    assert scan_flow(EXAMPLE) == FlowSummary(
        rows=23,
        traders=("alice", "bob", "carol", "dave", "erin", "frank"),
        price_decimals=1,
        amount_decimals=2,
        max_price=2010 * UNIT,
        max_amount=10 * UNIT,
        max_budget=2500 * UNIT,
    )


AS_PEOPLE_SAVE_IT = {
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text),
    "thousands": lambda text: re.sub(r",(\d)(\d{3}[.\d]*)", r',"\1,\2"', text),
    "upper case": str.upper,
    "words apart": lambda text: text.replace("_", " ").title(),
    "stray spaces": lambda text: text.replace(",", " ,\u00a0"),
    "spaced quotes": each_line(lambda line: ",".join(f' "{cell}" ' for cell in line.split(","))),
    "reordered columns": each_line(lambda line: ",".join(reversed(line.split(",")))),
    "other columns": each_line(lambda line: f",{line},note"),
    "blank rows": each_line(lambda line: f"\n{line}\n,,,\n  "),
    "a title": lambda text: 'sep=,\nOrders; by "price, amount\n\n' + text,
    "a repeated header": lambda text: text + "\ufeff" + HEADER,
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("change", AS_PEOPLE_SAVE_IT.values(), ids=AS_PEOPLE_SAVE_IT)
def test_a_file_as_people_save_it_reads_like_a_clean_one(saved, change, encoding):
    assert requests_in(saved(change(EXAMPLE.read_text()), encoding)) == requests_in(EXAMPLE)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2,ann,amend", "unknown action 'amend'; use one of place, cancel, reduce, move"),
        ("2,ann,place,long,limit,1,1", "unknown side 'long'"),
        ("2,ann,place,buy,iceberg,1,1", "unknown type 'iceberg'"),
        ("2,ann,place,buy,limit,1,1,,never", "unknown stp 'never'"),
        (",ann,place,buy,limit,1,1", "id is missing"),
        ("2,,place,buy,limit,1,1", "trader is missing"),
        ("2,ann,place,buy,limit,,1", "price is missing"),
        ("2,ann,place,buy,market", "amount is missing"),
        ("2,ann,place,buy,stop_market,,1", "stop_price is missing"),
        ("1,ann,reduce", "amount is missing"),
        ("1,ann,move", "price is missing"),
        ("2,ann,place,buy,limit,-1,1", "price '-1' must be more than zero"),
        ("2,ann,place,buy,limit,1,0.0", "amount '0.0' must be more than zero"),
        ("2,ann,place,buy,limit,1,0.000000001", "amount '0.000000001' has more than 8 decimals"),
        ("2,ann,place,buy,limit,ten,1", "price 'ten' is not a number"),
        ('2,ann,place,buy,limit,"1,5",1', "price '1,5' does not use the decimal point"),
        ("2,ann,place,buy,limit,1,5,2", "stop_price is for stop_market and stop_limit orders"),
        ("2,ann,place,sell,market_budget,,5", "a market_budget order can only buy"),
        ("2,ann,place,buy,limit,1,5,,,7", "10 cells, but the header has 9"),
        ('2,"ann,place,buy,limit,1,1\n3,bo,cancel', "a quotation mark is never closed"),
        ("1,bo,place,buy,limit,1,1", "order '1' was already placed on line 3"),
        ("9,ann,cancel", "cannot cancel order '9': no row above places it"),
        ("1,bo,cancel", "'bo' cannot cancel order '1', which 'ann' placed on line 3"),
    ],
)
def test_a_bad_row_is_refused_with_its_line_and_cause(saved, row, cause):
    with pytest.raises(FairbookError, match=re.escape(f"flow.csv, line 5: {cause}")):
        scan_flow(saved(f"A title\n{HEADER}{FIRST_ROW}\n{row}\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no header row naming the columns id,trader,"),
        (FIRST_ROW, "has no header row"),
        (HEADER, "has no rows below its header"),
        (HEADER.replace("amount", "qty"), "line 1: the header has no column named amount"),
        (HEADER.replace("stp", "Price"), "line 1: the header has two columns named price"),
        (HEADER + '1,ann,place,buy,limit,5,"1,250"', "line 2: amount '1,250' is ambiguous: write 1250"),
        ((HEADER + "1,ann,place,buy,limit,1.250,5").replace(",", ";"), "line 2: price '1.250' is ambiguous"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(saved, text, message):
    with pytest.raises(FairbookError, match=re.escape(message)):
        scan_flow(saved(text))


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(FairbookError, match="not a regular file"):
        scan_flow(tmp_path)


def test_reading_does_not_hold_the_file_in_memory(saved):
    path = saved(HEADER + FIRST_ROW * 20_000)
    tracemalloc.start()
    try:
        rows = sum(1 for _ in read_flow(path))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert rows == 20_000
    assert peak < path.stat().st_size // 3


LOBSTER = """\
34200.004241176,3,7,18,1001000,1
34200.02,1,11,100,1012500,-1
34200.03,1,12,50,1000000,1
34200.04,2,11,30,1012500,-1
34200.05,4,11,20,1012500,-1
34200.05,4,8,5,1012500,-1
34200.06,5,0,9,1006250,1
34200.07,6,-1,900,1010000,-1
34201,7,0,0,-1,-1
34202,7,0,0,1,-1
34203.1,4,12,10,1000000,1
34203.2,3,12,40,1000000,1
"""


@pytest.mark.parametrize("ending", ["\n", "\r\n", ",null\n"])
async def test_a_lobster_message_file_replays_and_what_it_skips_is_counted(saved, tmp_path, caplog, ending):
    script = Script(saved(LOBSTER.replace("\n", ending)))
    trades, book = tmp_path / "trades.csv", tmp_path / "book.csv"
    done = await replay(script, Via.ENGINE, Outputs(trades, book, None))

    assert script.summary.skipped == {
        "earlier_orders": 2,
        "hidden_executions": 1,
        "cross_trades": 1,
        "halts": 2,
    }
    assert (done.rows, [record.skipped for record in caplog.records]) == (6, [6])
    assert trades.read_text().split()[1:] == ["x5,11,101.25,20", "x11,12,100.00,10"]
    assert book.read_text().split()[1:] == ["sell,101.25,50,1"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LOBSTER + "34204,1,13,5", "line 13: a LOBSTER message is six numbers"),
        (LOBSTER + "34204,9,13,5,1000000,1", "line 13: unknown LOBSTER event type 9"),
        (LOBSTER + "34204,1,13,5,1000000,0", "line 13: the direction must be"),
        (LOBSTER + "34204,1,13,0,1000000,1", "line 13: amount '0' must be more than zero"),
        (LOBSTER + "34204,1,13,5,-1,1", "line 13: price '-0.0001' must be more than zero"),
        (LOBSTER + "34204,1,11,5,1000000,1", "line 13: order '11' was already placed on line 2"),
        (LOBSTER.splitlines()[0], "places no order"),
    ],
)
def test_a_fault_in_a_lobster_file_is_named(saved, text, cause):
    with pytest.raises(FairbookError, match=re.escape(cause)):
        scan_flow(saved(text))
