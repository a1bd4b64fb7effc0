import tarfile

import pytest

from tests.support.paths import released_file
from tests.web.conftest import chromium, screen, visitor  # noqa: F401


@pytest.fixture
def version():
    """The release, by the version of its contracts. A test may give it as a parameter."""
    return 1


@pytest.fixture
def data_dir(tmp_path, version):
    """A copy of what the release's `fairbook dev --data-dir` left."""
    with tarfile.open(released_file("sandbox.tar.gz", version)) as archive:
        archive.extractall(tmp_path / "state", filter="data")
    return tmp_path / "state"
