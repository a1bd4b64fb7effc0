"""Installs the package outside the checkout, with no Anvil or Node on PATH, and trades on its sandbox.

These take minutes, so they run only when asked for: pytest -m package.
"""

import json
import os
import subprocess
import sys
from urllib.request import urlopen

import pytest

from fairbook.chain.devkeys import dev_account
from tests.support.paths import EXAMPLES, ROOT
from tests.support.waiting import eventually

pytestmark = pytest.mark.package


def pip(python, *arguments):
    subprocess.run([sys.executable, "-m", "pip", "--python", python, "--quiet", *arguments], check=True)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_runs_a_sandbox(tmp_path, source):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    binaries = tmp_path / "venv/bin"
    requirement = f"git+file://{ROOT}"
    if source == "wheel":
        pip(sys.executable, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
        (requirement,) = tmp_path.glob("*.whl")
    pip(binaries / "python", "install", "--no-compile", "--constraint", ROOT / "constraints.txt", requirement)

    empty = tmp_path / "no-programs"
    empty.mkdir()
    env = {name: value for name, value in os.environ.items() if not name.startswith(("FAIRBOOK_", "PYTHON"))}
    env |= {"PATH": str(empty), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    log = tmp_path / "dev.log"
    with log.open("w") as output:
        command = [binaries / "fairbook", "dev", "--port", "0", "--api-port", "0"]
        dev = subprocess.Popen(command, cwd=tmp_path, env=env, stdout=output, stderr=output)
    try:
        eventually(lambda: dev.poll() is not None or "\ntrade " in log.read_text())
        assert dev.poll() is None, log.read_text()
        assert list((tmp_path / "cache/fairbook").glob("anvil-*/anvil"))

        with urlopen(json.loads((tmp_path / "deployment.json").read_text())["api_url"]) as page:
            assert b"<script" in page.read()
        env["FAIRBOOK_PRIVATE_KEY"] = dev_account(2).key.hex()
        example = [binaries / "python", EXAMPLES / "first_trade.py"]
        assert "filled: 0.1 WETH" in subprocess.check_output(example, cwd=tmp_path, env=env, text=True)
    finally:
        dev.terminate()
        assert dev.wait() == 0
