"""Readers for the files that amplifiers and toolboxes write."""

from nonlin.simulators.readers.formats import open_recording
from nonlin.simulators.readers.search import find_recordings

__all__ = ["find_recordings", "open_recording"]
