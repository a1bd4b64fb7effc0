"""Runs the real `fairbook` command, and checks that it leaves no process behind."""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.waiting import LONG_WORK_SECONDS, PATIENCE_SECONDS, eventually

_FAIRBOOK = Path(sys.executable).with_name("fairbook")

# These deploy contracts, at least as a rehearsal.
_LONG_COMMANDS = {"deploy", "dev", "owner", "replay"}
_SHOWN_CHARACTERS = 4000


class Command:
    """A context manager. It sees none of the caller's FAIRBOOK_* variables, only those in `env`.

    A wait that fails shows the end of what the command has printed.
    """

    def __init__(self, *args, cwd, env=None, program=_FAIRBOOK):
        self._seconds = LONG_WORK_SECONDS if _LONG_COMMANDS.intersection(args[:1]) else PATIENCE_SECONDS
        self._logs = tempfile.TemporaryDirectory()
        self._stdout, self._stderr = Path(self._logs.name, "out"), Path(self._logs.name, "err")
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("FAIRBOOK_")}
        with self._stdout.open("wb") as stdout, self._stderr.open("wb") as stderr:
            self.process = subprocess.Popen(
                [program, *map(str, args)],
                cwd=cwd,
                env=inherited | (env or {}),
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self._logs.cleanup()

    @property
    def stdout(self):
        return self._stdout.read_text()

    @property
    def stderr(self):
        return self._stderr.read_text()

    def until(self, probe):
        """The first true value of `probe`. Fails if the command ends first."""

        def check_running():
            assert self.process.poll() is None, "the command ended first"

        return self._wait(probe, check_running)

    def children(self):
        """The ids of the processes that it has started."""
        return _children_of(self.process.pid)

    def anvils(self):
        """Those of its children that are nodes: it may also run the compiler."""
        return [pid for pid in self.children() if _name_of(pid) == "anvil"]

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.finish()

    def finish(self):
        """Waits for the end, and checks that every child seen on the way has ended too."""
        seen = set()

        def has_ended():
            seen.update(self.children())
            return self.process.poll() is not None

        self._wait(has_ended)
        assert not [pid for pid in seen if _is_running(pid)], "a child outlived the command"
        return subprocess.CompletedProcess(
            self.process.args, self.process.returncode, self.stdout, self.stderr
        )

    def _wait(self, probe, check=lambda: None):
        try:
            return eventually(probe, self._seconds, check)
        except AssertionError as failure:
            failure.add_note(f"command: {' '.join(map(str, self.process.args))}")
            failure.add_note(f"stdout: {self.stdout[-_SHOWN_CHARACTERS:]}")
            failure.add_note(f"stderr: {self.stderr[-_SHOWN_CHARACTERS:]}")
            raise


def fairbook(*args, cwd, env=None):
    with Command(*args, cwd=cwd, env=env) as command:
        return command.finish()


def output_of(*args, cwd, env=None):
    """What a command that must succeed prints."""
    done = fairbook(*args, cwd=cwd, env=env)
    assert done.returncode == 0, done.stderr
    return done.stdout


def refusal_of(*args, cwd, env=None):
    """The one line, and no more, with which a command must fail."""
    done = fairbook(*args, cwd=cwd, env=env)
    assert done.returncode == 1, done
    assert done.stdout == ""
    assert len(done.stderr.splitlines()) == 1, done.stderr
    assert done.stderr.startswith("fairbook: ")
    return done.stderr.removeprefix("fairbook: ").rstrip()


def _name_of(pid):
    if sys.platform != "linux":
        return Path(_printed_by("ps", "-o", "comm=", "-p", str(pid))).name
    try:
        return Path(f"/proc/{pid}/comm").read_text().strip()
    except OSError:
        return None


def _printed_by(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def _children_of(pid):
    if sys.platform != "linux":
        return [int(child) for child in _printed_by("pgrep", "-P", str(pid)).split()]
    try:
        lists = [path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children")]
    except OSError:
        return []
    return [int(child) for listed in lists for child in listed.split()]


def _is_running(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True
