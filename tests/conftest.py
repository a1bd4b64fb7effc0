"""How the tests run. Their shared fixtures are in `tests/support/fixtures`."""

import gc
import os
import signal

import pytest

pytest.register_assert_rewrite("tests.support", "tests.differential")
pytest_plugins = [f"tests.support.fixtures.{name}" for name in ("chain", "clients", "providers", "server")]
pytest_plugins += ["tests.support.hangs", "tests.support.timing"]

# A shell's background job ignores Ctrl-C, and the programs that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(wrapper=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since tests also wait for blocks and timers."""
    cores = yield
    return cores if "PYTEST_XDIST_AUTO_NUM_WORKERS" in os.environ else cores + 1


def pytest_collection_finish():
    """Else every full garbage collection walks all that was imported."""
    gc.freeze()


@pytest.fixture(autouse=True)
def no_key_in_the_environment(monkeypatch):
    monkeypatch.delenv("FAIRBOOK_PRIVATE_KEY", raising=False)
