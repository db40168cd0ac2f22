"""Short signals whose nature is known exactly, without the simulator's interpolation."""

from functools import cache

import numpy as np
from scipy.signal import lfilter


def white(samples, seed=0):
    return np.random.default_rng(seed).standard_normal(samples)


def driven(shocks, coefficients):
    """An autoregression driven by the given shocks, of which the first 200 only settle it."""
    return lfilter([1], np.append(1, -np.asarray(coefficients)), shocks)[200:]


def alpha(samples, seed=0, rate=128, pole=0.95):
    """A 10 Hz resonance driven by Gaussian noise."""
    return driven(white(samples + 200, seed), [2 * pole * np.cos(2 * np.pi * 10 / rate), -(pole**2)])


@cache
def henon(samples):
    x = [0.0, 0.0]
    for _ in range(samples + 100):
        x.append(1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2])
    return np.array(x[-samples:])


@cache
def lorenz(samples, steps_per_sample=5):
    """x, sampled every 0.01 time units times ``steps_per_sample``."""
    x, y, z, found = 1.0, 1.0, 1.0, []
    for _ in range((samples + 200) * steps_per_sample):
        a, b, c = x + 0.05 * (y - x), y + 0.005 * (x * (28 - z) - y), z + 0.005 * (x * y - 8 / 3 * z)
        x, y, z = x + 0.1 * (b - a), y + 0.01 * (a * (28 - c) - b), z + 0.01 * (a * b - 8 / 3 * c)
        found.append(x)
    return np.array(found[::steps_per_sample][-samples:])


def standard(x):
    return (x - x.mean()) / x.std()
