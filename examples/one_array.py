"""Tests a chaotic signal and a linear one, each in one call."""

import numpy as np
from scipy.integrate import odeint

from nonlin.engine import surrogate_test

RATE_HZ = 256


def lorenz(state, _):
    x, y, z = state
    return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z


times = np.arange(12 * RATE_HZ) / RATE_HZ
signals = {
    "Lorenz": odeint(lorenz, (1, 1, 20), 8 * times)[2 * RATE_HZ :, 0],
    "noise": np.random.default_rng(0).standard_normal(10 * RATE_HZ),
}

for name, signal in signals.items():
    result = surrogate_test(signal, RATE_HZ)
    print(f"{name}: index {result.index:.1f}")
    for measure, outcome in result.measures.items():
        print(f"  {measure}: z = {outcome.z:+.1f}, p = {outcome.p:.2f}")
