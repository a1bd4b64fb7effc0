"""Imitates a full disk with a limit on the size of the files that a process writes."""

import resource
from contextlib import contextmanager

TOO_LARGE = "File too large"


@contextmanager
def files_limited_to(size):
    """In this process. Python ignores the signal, so a write beyond the limit fails as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
