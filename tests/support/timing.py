"""A pytest plugin that starts the long tests first, and adds each folder's time to `--durations`."""

from collections import Counter, defaultdict

import pytest


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if hasattr(config, "workerinput"):
        items[:] = long_first(items, config.workerinput["workercount"])


def long_first(items, workers):
    """Orders the tests so that no worker starts a long one when the others are nearly done.

    Work stealing gives each worker an equal slice of the list, and steals from the slices' ends. So each
    slice begins with some of the long tests. Those of one file stay together, to share its fixtures.
    The browser tests all go early in the first slice, so that one browser runs at a time and none comes last.
    """
    long_by_file, short = defaultdict(list), []
    for item in sorted(items, key=lambda item: "screen" not in item.fixturenames):
        (long_by_file[item.path] if item.get_closest_marker("long") else short).append(item)
    files, ordered = list(long_by_file.values()), []
    for worker in range(workers):
        size = (len(items) - len(ordered)) // (workers - worker)
        long = [item for file in files[worker::workers] for item in file]
        room = max(size - len(long), 0)
        ordered += long + short[:room]
        del short[:room]
    return ordered


def pytest_terminal_summary(terminalreporter, config):
    if config.getoption("durations") is None:
        return
    seconds = Counter()
    for reports in terminalreporter.stats.values():
        for report in reports:
            if isinstance(report, pytest.TestReport):
                folders = report.nodeid.partition("::")[0].split("/")[:-1]
                seconds["/".join(folders[:2])] += report.duration
    terminalreporter.section("time by folder, with fixtures, summed over the workers")
    for folder, total in seconds.most_common():
        terminalreporter.line(f"{total:7.1f}s {folder}")
