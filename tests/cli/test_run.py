import json
import signal

import pytest

from fairbook.engine.model import ONE
from tests.support.commands import Command, output_of, refusal_of
from tests.support.keys import key_variable, keystore_variables
from tests.support.ports import HOST, busy_port, closed_port
from tests.support.venue import ALICE, BOB, OPERATOR
from tests.support.waiting import until


async def drained(venue, command):
    async def is_drained():
        assert command.process.poll() is None, command.stderr
        return not await venue.exchange.queue_bounds()

    await until(is_drained)


def rewrite(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize(("source", "stop"), [("variable", signal.SIGTERM), ("keystore", signal.SIGINT)])
async def test_it_settles_old_and_new_requests_until_a_signal(venue, deployment_file, tmp_path, source, stop):
    env = key_variable(OPERATOR) if source == "variable" else keystore_variables(OPERATOR, tmp_path)
    await venue.enqueue(ALICE, venue.order("sell", 2000, 3))
    with Command(
        "run", "--deployment", deployment_file, "--data-dir", "data", cwd=tmp_path, env=env
    ) as command:
        await drained(venue, command)
        await venue.enqueue(BOB, venue.order("buy", 2010, 1))
        await drained(venue, command)
        done = command.stop(stop)

    assert await venue.exchange.depth(venue.market.pair, True) == [(2000 * ONE, 2 * ONE, 1)]
    logs = [json.loads(line) for line in done.stderr.splitlines()]
    assert done.returncode == 0
    assert {log["level"] for log in logs} == {"info"}
    assert [log["address"] for log in logs if log["event"] == "matcher started"] == [OPERATOR.address]
    assert OPERATOR.key.hex() not in done.stderr + done.stdout
    assert "the vault is solvent" in output_of("audit", "--data-dir", "data", cwd=tmp_path)


def test_a_wrong_url_is_named(deployment_file, tmp_path):
    with closed_port() as port:
        rewrite(deployment_file, rpc_url=f"http://{HOST}:{port}")
        refusal = refusal_of("run", cwd=tmp_path, env=key_variable(OPERATOR))
    assert refusal == f"no node answers at http://{HOST}:{port}: the connection failed"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"chain_id": 1}, "is chain 31337, and the deployment is for 1"),
        ({"rpc_url": "nonsense"}, "a node's URL must look like http://"),
        ({"ws_url": "nonsense"}, "a node's URL must look like ws://"),
        ({"contracts": dict.fromkeys(("Sequencer", "OrderBook", "Account"), BOB.address)}, "not on chain"),
        ({"start_block": "x"}, "deployment.json is not a usable deployment file"),
    ],
)
def test_a_wrong_deployment_file_gives_one_line(deployment_file, tmp_path, change, cause):
    rewrite(deployment_file, **change)
    assert cause in refusal_of("run", cwd=tmp_path, env=key_variable(OPERATOR))


def test_a_missing_deployment_file_is_named(tmp_path):
    assert refusal_of("run", cwd=tmp_path, env=key_variable(OPERATOR)).startswith(
        "cannot read deployment.json"
    )


def test_a_mistyped_key_is_refused_and_not_shown(deployment_file, tmp_path):
    refusal = refusal_of("run", cwd=tmp_path, env={"FAIRBOOK_PRIVATE_KEY": OPERATOR.key.hex()[:-1]})
    assert refusal == "FAIRBOOK_PRIVATE_KEY is not a private key: it must be 64 hexadecimal digits"


def test_a_wrong_password_is_refused(deployment_file, tmp_path):
    env = keystore_variables(OPERATOR, tmp_path) | {"FAIRBOOK_KEYSTORE_PASSWORD": "wrong"}
    assert "the password is wrong" in refusal_of("run", cwd=tmp_path, env=env)


def test_a_wrong_config_names_the_setting(deployment_file, tmp_path):
    (tmp_path / "matcher.toml").write_text("batch_sise = 10")
    refusal = refusal_of("run", "--config", "matcher.toml", cwd=tmp_path, env=key_variable(OPERATOR))
    assert refusal == "matcher.toml: 'batch_sise' is no known key; did you mean batch_size?"


def test_a_data_folder_that_cannot_be_made_is_named(deployment_file, tmp_path):
    refusal = refusal_of(
        "run", "--data-dir", "deployment.json/data", cwd=tmp_path, env=key_variable(OPERATOR)
    )
    assert "deployment.json/data" in refusal


def test_a_busy_status_port_is_named(deployment_file, tmp_path):
    with busy_port() as port:
        env = key_variable(OPERATOR) | {"FAIRBOOK_STATUS_PORT": str(port)}
        assert str(port) in refusal_of("run", cwd=tmp_path, env=env)
