"""Recordings and models as sources."""
