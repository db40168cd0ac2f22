"""Time stamps as real sources make them. Each function takes the true times of the samples that arrive."""

import numpy as np


def _in_packets(t, size, delays):
    """Evenly spaced within each packet, which is what liblsl makes of one stamp per chunk."""
    return t + np.repeat(delays(len(t) // size + 1), size)[: len(t)]


def _bunched(t, size, rng):
    last = np.minimum(np.arange(len(t)) // size * size + size - 1, len(t) - 1)
    return _in_packets(t[last], size, lambda n: rng.exponential(0.004, n))


def _stalled(t, rng):
    """Every 20 s nothing comes for 3 s, and then the backlog does."""
    return np.where((t % 20 > 8) & (t % 20 < 11), t // 20 * 20 + 11, t)


STAMPS = {
    "clean": lambda t, rng: t,
    "unix": lambda t, rng: t + 1.8e9,
    "milliseconds": lambda t, rng: np.round(t, 3),
    "jittered": lambda t, rng: t + rng.normal(0, 0.02, len(t)),
    "jittered packets": lambda t, rng: _in_packets(t, 32, lambda n: rng.normal(0, 0.03, n)),
    "late packets": lambda t, rng: _in_packets(t, 12, lambda n: rng.exponential(0.03, n)),
    "bunched": lambda t, rng: _bunched(t, 32, rng),
    "long bunches": lambda t, rng: _bunched(t, 128, rng),
    "backward": lambda t, rng: _in_packets(t, 8, lambda n: -0.05 * (rng.random(n) < 0.03)),
    "stalled": _stalled,
    "fast clock": lambda t, rng: t * 256 / 256.03,
    "slow clock": lambda t, rng: _in_packets(t * 256 / 250, 8, lambda n: rng.exponential(0.003, n)),
}
