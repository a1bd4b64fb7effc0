"""The `fairbook serve` command."""

import json
import re
import subprocess
import sys
from dataclasses import replace

from tests.support.commands import Command, output_of, refusal_of
from tests.support.keys import key_variable
from tests.support.ports import busy_port
from tests.support.server import RELAYER
from tests.support.venue import ALICE, SYMBOL


def test_an_indexer_and_an_api_process_relay_a_gasless_command(venue, deployment_file, tmp_path):
    secret = RELAYER.key.hex()
    with Command("serve", "--no-api", cwd=tmp_path, env={"FAIRBOOK_RELAY_KEY": secret}) as indexer:
        indexer.until(lambda: "server started" in indexer.stderr)
        with Command("serve", "--no-index", "--port", 0, cwd=tmp_path) as api:
            url = api.until(lambda: re.search(r"http://127\.0\.0\.1:\d+", api.stderr))[0]
            replace(venue.exchange.deployment, api_url=url).save(deployment_file)
            options = {"cwd": tmp_path, "env": key_variable(ALICE)}
            placed = output_of("sell", SYMBOL, 1, "--price", 100, "--gasless", "--wait", 0, **options)
            cancelled = output_of("cancel", 1, "--gasless", "--wait", 0, "--json", **options)
            ends = api.stop(), indexer.stop()

    assert placed.startswith("Order 1 is queued")
    assert json.loads(cancelled)["cancels"][0]["request_id"] == 2
    assert [end.returncode for end in ends] == [0, 0]
    assert not [end for end in ends if secret in end.stderr or '"error"' in end.stderr]


def test_the_matchers_own_settings_file_leaves_its_port_alone(venue, deployment_file, tmp_path):
    arguments = "serve", "--port", 0, "--config", "matcher.toml", "--relay-trust", ALICE.address.lower()
    with busy_port() as port:
        (tmp_path / "matcher.toml").write_text(f"status_port = {port}\nstandby_seconds = 3600\n")
        with Command(*arguments, cwd=tmp_path, env={"FAIRBOOK_RELAY_KEY": RELAYER.key.hex()}) as server:
            url = server.until(lambda: re.search(r"http://127\.0\.0\.1:\d+", server.stderr))[0]
            replace(venue.exchange.deployment, api_url=url).save(deployment_file)
            order = "sell", SYMBOL, 1, "--price", 100, "--gasless"
            assert output_of(*order, cwd=tmp_path, env=key_variable(ALICE)).startswith("Order 1 is open")
            assert server.stop().returncode == 0


def test_mistakes_are_refused_in_one_line(deployment_file, tmp_path):
    said = refusal_of("serve", "--database", "postgresql://me:hunter2@127.0.0.1/db", cwd=tmp_path)
    assert "FAIRBOOK_DATABASE_URL" in said and "hunter2" not in said
    assert "--relay-trust must be an address" in refusal_of("serve", "--relay-trust", "me", cwd=tmp_path)
    with busy_port() as port:
        assert f"port {port} is already in use" in refusal_of("serve", "--port", port, cwd=tmp_path)
    (tmp_path / "history.db").write_text("not a database" * 100)
    assert "not a database" in refusal_of("serve", "--port", 0, "--data-dir", ".", cwd=tmp_path)


def test_other_commands_import_none_of_the_servers_libraries():
    program = (
        "import sys, fairbook.cli.main; print({'fastapi', 'sqlalchemy', 'ccxt', 'uvicorn'} & {*sys.modules})"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "set()\n"
