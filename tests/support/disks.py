"""A disk that is really full, as far as a process can tell."""

from contextlib import contextmanager

import pytest


@contextmanager
def no_file_beyond(size_bytes):
    """The kernel refuses this process any write past ``size_bytes`` into any file."""
    resource = pytest.importorskip("resource", reason="this system has no file size limit")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
