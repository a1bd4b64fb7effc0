"""The sandboxes that the releases stored, and who is in them."""

import json
from contextlib import contextmanager
from urllib.request import urlopen

from fairbook import Deployment
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.versions import FIRST
from tests.support.commands import Command

MAKER, TAKER, TRADING_KEY = map(dev_account, (4, 5, 6))


class StoredSandbox:
    def __init__(self, command, deployment_file):
        self.command = command
        self.deployment_file = deployment_file
        self.deployment = Deployment.load(deployment_file)

    def get(self, path):
        with urlopen(self.deployment.api_url + path) as answer:
            return json.load(answer)


@contextmanager
def stored_sandbox(data_dir, *options):
    """`fairbook dev` on that directory, with the deployment file beside it."""
    arguments = "dev", "--port", 0, "--no-bots", "--data-dir", data_dir, *options
    with Command(*arguments, cwd=data_dir.parent) as command:
        command.until(lambda: "is live" in command.stdout)
        yield StoredSandbox(command, data_dir.parent / "deployment.json")
        assert command.stop().returncode == 0, command.stderr


def events(stderr, *levels):
    return [log["event"] for log in map(json.loads, stderr.splitlines()) if log["level"] in levels]


def warnings_of(version):
    """What a matcher logs, once, about contracts of that version."""
    return [FIRST.advisory] if version == 1 else []
