"""Samples in, clean windows out."""

from nonlin.stream.errors import InputError

__all__ = ["InputError"]
