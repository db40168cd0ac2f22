"""Arrays through the real pipeline."""

from dataclasses import replace

import numpy as np

from nonlin.engine import Settings, iter_records
from nonlin.engine.pipeline import analyse
from nonlin.engine.records import Hop
from nonlin.stream.events import Channel, Header, Samples
from validation.signals import coloured

RATE = 128.0


def pink(seconds, channels=1, rate=RATE, seed=0):
    """Shape (samples, channels)."""
    rng = np.random.default_rng(seed)
    return np.column_stack([coloured(rng, round(seconds * rate), rate) for _ in range(channels)])


def header(channels, rate=RATE, **more):
    return Header("array", rate, tuple(Channel(f"E{c + 1}") for c in range(channels)), **more)


def events(data, rate=RATE, cuts=()):
    return [header(data.shape[1], rate), *map(Samples, np.split(data, sorted(cuts)))]


def records(source, workers=1, **changes):
    return list(iter_records(source, replace(Settings(), **changes), workers=workers))


def hops(source, **changes):
    results = analyse(source, replace(Settings(), **changes), workers=1)
    return [result for result in results if isinstance(result, Hop)]
