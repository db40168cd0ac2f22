"""Recordings and models as sources."""

from nonlin.simulators.readers import open_recording

__all__ = ["open_recording"]
