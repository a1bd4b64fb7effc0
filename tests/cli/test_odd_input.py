"""No file, argument or full disk gives a traceback: a command fails with one line that names the cause."""

import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from fairbook import textfile
from fairbook.cli import main
from fairbook.daemon.follow.snapshots import SnapshotStore
from fairbook.deploy.progress import Progress, ProgressFile
from fairbook.errors import FairbookError
from fairbook.files import replacing, write_atomically
from fairbook.node.dev_keys import dev_account
from fairbook.node.urls import check_url
from fairbook.protocol.deployment import Deployment
from tests.support.full_disk import TOO_LARGE, files_limited_to

FLOW = "id,trader,action,side,type,price,amount\n"
REPLAY = "replay flow.csv --via engine"
LONG_NAME = "x" * 300
UNUSABLE = {
    "folder": "",
    "pipe": "",
    "loop": "Too many levels of symbolic links",
    LONG_NAME: "File name too long",
    "flow.csv/below": "Not a directory",
    "": "",
}


@pytest.fixture
def refusal(deployment_file, venue, tmp_path, monkeypatch):
    """Runs a command in this process, beside good and odd files. `{}` stands for the value."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FAIRBOOK_PRIVATE_KEY", dev_account(0).key.hex())
    monkeypatch.setenv("FAIRBOOK_RPC_URL", venue.chain.rpc.url)
    monkeypatch.setattr(textfile, "_PIPE_WRITER_SECONDS", 0)
    # The commands' own set-up would outlive the test.
    monkeypatch.setattr("logging.basicConfig", lambda **_: None)
    monkeypatch.setattr("logging.Logger.setLevel", lambda *_: None)
    monkeypatch.setattr(main, "prepare_streams", lambda: None)
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    tokens = f'base = "{venue.market.base}"\nquote = "{venue.market.quote}"\n'
    Path("markets.toml").write_text(f'[[markets]]\nsymbol = "A/B"\n{tokens}')
    Path("flow.csv").write_text(FLOW + "".join(f"{n},a,place,buy,limit,{n},1\n" for n in range(1, 50)))
    Path("folder").mkdir()
    Path("loop").symlink_to("loop")
    os.mkfifo("pipe")

    def refusal(command, value=""):
        monkeypatch.setattr(sys, "argv", ["fairbook", *(word.format(value) for word in command.split())])
        with pytest.raises(SystemExit) as ended:
            main.main()
        (line,) = ended.value.code.splitlines()
        return line.removeprefix("fairbook: ")

    return refusal


def test_a_file_that_cannot_be_read_is_named(refusal):
    commands = ["book A/B --deployment {}", "balance --keystore {}", "audit --config {}", "deploy {}"]
    for command in (*commands, "replay {}", "owner add-market {}", "serve --port 0 --relay-keystore {}"):
        for name, cause in UNUSABLE.items():
            line = refusal(command, name)
            assert line.startswith("cannot read "), (command, line)
            assert line.endswith(cause)
    assert refusal("deploy {}", "two\nlines") == "cannot read two lines: No such file or directory"


def test_a_file_that_cannot_be_written_is_named(refusal):
    for command in (REPLAY + " --book {}", "deploy markets.toml --deployment {}"):
        for name, cause in UNUSABLE.items():
            line = refusal(command, name)
            assert line.startswith("cannot write "), (command, line)
            assert line.endswith(cause)
    for command in ("run --data-dir {}", "serve --port 0 --data-dir {}", "dev --port 0 --data-dir {}"):
        for name in ("pipe", "loop", LONG_NAME, "flow.csv"):
            assert refusal(command, name).startswith("cannot write "), (command, name)


def test_a_document_beyond_a_parsers_limits_is_named(refusal):
    deep, huge = "odd is nested more than 32 deep", "odd holds a number that is out of range"
    as_json = {
        "[" * 40_000 + "]" * 40_000: deep,
        "[" * 40 + "]" * 40: deep,
        "9" * 5000: huge,
        "9" * 500: huge,
    }
    as_toml = {"a = " + text: cause for text, cause in as_json.items()}
    as_toml |= {"a." * 2000 + "a = 1": deep, "a = 0x" + "f" * 5000: huge, "a = 1e" + "9" * 30: huge}
    for commands, documents in [
        (("book A/B --deployment odd", "balance --keystore odd"), as_json),
        (("audit --config odd", "deploy odd"), as_toml),
    ]:
        for text, cause in documents.items():
            Path("odd").write_text(text)
            assert [refusal(command) for command in commands] == [cause, cause]


def test_an_odd_address_or_database_is_named(refusal, monkeypatch):
    assert refusal("serve --port 0 --host {}", "\udcff") == "cannot listen on ?:0: it is no host's name"
    assert "must be valid UTF-8" in refusal("serve --port 0 --data-dir {}", "\udcff")
    for url in ("sqlite://host/a.db", "sqlite:///a.db?timeout=soon", "sqlite:///a.db?plugin=none"):
        assert refusal("serve --port 0 --database {}", url).startswith("the database's URL must look like")
    Path("odd.toml").write_text(f'status_host = "{"x" * 70}"\nstatus_port = 1')
    assert refusal("run --config odd.toml").endswith(":1: it is no host's name")


@pytest.mark.parametrize("host", ["a..b", "x" * 70, "\udcff", "[", "a:65536", "a:-1", "a\0b", "a b"])
def test_a_url_with_an_impossible_host_is_refused(host):
    with pytest.raises(FairbookError, match="must look like"):
        check_url(f"http://{host}")


def test_a_deleted_working_directory_is_named(refusal, deployment_file):
    os.chdir("folder")
    Path("../folder").rmdir()
    line = refusal("serve --port 0 --deployment {}", deployment_file)
    assert line == "the working directory has been deleted"


def test_the_last_resort_is_one_line(refusal, monkeypatch):
    monkeypatch.setattr(main, "app", lambda: Path("flow.csv").mkdir())
    assert refusal("") == "flow.csv: File exists"


@pytest.mark.parametrize("rows", [49, 2000], ids=["at the end", "on the way"])
def test_a_full_disk_keeps_all_of_an_earlier_replays_outputs(refusal, rows):
    crossing = (f"{n},t{n % 2},place,{('buy', 'sell')[n % 2]},limit,1,1\n" for n in range(rows))
    Path("flow.csv").write_text(FLOW + "".join(crossing))
    outputs = [Path("folder", name) for name in ("book", "trades")]
    for path in outputs:
        path.write_text("earlier")
    with files_limited_to(100):
        line = refusal(REPLAY + " --trades folder/trades --book folder/book")
    assert line == f"cannot write folder/trades: {TOO_LARGE}"
    assert {path: path.read_text() for path in Path("folder").iterdir()} == dict.fromkeys(outputs, "earlier")


def export(path):
    with replacing(path) as file:
        file.write(b"a row" * 10)
        file.flush()


DEPLOYMENT = Deployment(1, "", None, None, 0, {}, ())
WRITERS = {
    "export": export,
    "snapshot": lambda path: SnapshotStore(path.parent, DEPLOYMENT).write(bytes(50)),
    "progress": lambda path: ProgressFile(path).save(Progress(1, "owner", 1)),
    "deployment": DEPLOYMENT.save,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_full_disk_leaves_the_earlier_file_and_no_other(tmp_path, kind):
    (path := tmp_path / "matcher.snapshot").write_text("earlier")
    with pytest.raises(FairbookError, match=f"cannot write {path}: {TOO_LARGE}"), files_limited_to(10):
        WRITERS[kind](path)
    assert {each: each.read_text() for each in tmp_path.iterdir()} == {path: "earlier"}


@pytest.mark.parametrize("use", [Deployment.load, DEPLOYMENT.save])
def test_a_name_with_a_nul_is_refused(use):
    with pytest.raises(FairbookError, match="no file can have that name"):
        use(Path("a\0b"))


def test_a_link_stays_a_link_and_the_longest_name_is_written(tmp_path):
    (link := tmp_path / "link").symlink_to(target := tmp_path / ("x" * 255))
    write_atomically(link, b"new")
    assert (link.is_symlink(), target.read_bytes()) == (True, b"new")


def test_a_pipe_with_a_writer_is_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=[json.dumps({"a": 1})]).start()
    assert textfile.read_json(pipe) == {"a": 1}


def version_to(stdout, **options):
    command = [Path(sys.executable).with_name("fairbook"), "--version"]
    done = subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, text=True, **options)
    return done.returncode, done.stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_full_standard_output_is_one_line():
    with Path("/dev/full").open("w") as full:
        assert version_to(full) == (
            1,
            "fairbook: cannot write the standard output: No space left on device\n",
        )


def test_a_closed_pipe_or_stream_is_no_fault():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        assert version_to(pipe) == (1, "")
    assert version_to(None, preexec_fn=lambda: os.closerange(0, 2)) == (0, "")


def test_an_empty_option_is_not_taken_for_an_absent_one(refusal):
    for command in (
        "cancel --all --market",
        "cancel --all --trader",
        "replace 1 --price 1 --market",
        "orders --market",
        "fills --market",
        "balance --trader",
        "buy WETH/USDC 1 --trader",
        "export fills --market",
        "swap WETH/USDC 1 USDC --to",
        "owner withdraw-fees USDC --to",
    ):
        assert refusal(command + " {}") == f"{command.split()[-1]} is empty: give it a value, or leave it out"


def test_a_replace_needs_one_order_and_something_to_change(refusal):
    assert refusal("replace 1") == "give --price, --amount or both"
    for command in "replace --price 1", "replace 1 --client-id a --price 1":
        assert refusal(command) == "give either an order id or --client-id"
