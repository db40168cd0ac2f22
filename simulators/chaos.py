"""The Lorenz flow and the Hénon map, slowed to the EEG band and sampled at any rate."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from nonlin.simulators.noise import Blocks, block_samples
from nonlin.stream.events import Floats

_LORENZ_STEPS_HZ = 256.0
_LORENZ_UNITS_PER_SECOND = 6.0  # one turn around a wing then takes about an eighth of a second
_HENON_STEPS_HZ = 40.0
_TRANSIENT_STEPS = 1000


def lorenz(rate_hz: float, channels: int, rng: np.random.Generator) -> Blocks:
    """x of the flow with σ = 10, ρ = 28 and β = 8/3, scaled to about unit variance."""
    start = rng.uniform(-5, 5, (channels, 3)) + np.array([0, 0, 25])
    return _sampled(_lorenz_orbit(*_coordinates(start)), _LORENZ_STEPS_HZ, rate_hz, channels)


def henon(rate_hz: float, channels: int, rng: np.random.Generator) -> Blocks:
    """x of the map with a = 1.4 and b = 0.3, scaled to about zero mean and unit variance."""
    start = rng.uniform(-0.1, 0.1, (channels, 2))
    return _sampled(_henon_orbit(*_coordinates(start)), _HENON_STEPS_HZ, rate_hz, channels)


def _coordinates(start: Floats) -> list[Any]:
    """One array per coordinate, or for a single channel plain floats, which are ten times quicker."""
    return list(start[0].tolist() if len(start) == 1 else start.T)


def _lorenz_orbit(x: Any, y: Any, z: Any) -> Iterator[Any]:
    def slope(x: Any, y: Any, z: Any) -> tuple[Any, Any, Any]:
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    h = _LORENZ_UNITS_PER_SECOND / _LORENZ_STEPS_HZ
    while True:  # fourth-order Runge-Kutta
        a = slope(x, y, z)
        b = slope(x + h / 2 * a[0], y + h / 2 * a[1], z + h / 2 * a[2])
        c = slope(x + h / 2 * b[0], y + h / 2 * b[1], z + h / 2 * b[2])
        d = slope(x + h * c[0], y + h * c[1], z + h * c[2])
        x, y, z = (v + h / 6 * (a[i] + 2 * (b[i] + c[i]) + d[i]) for i, v in enumerate((x, y, z)))
        yield x / 7.9


def _henon_orbit(x: Any, y: Any) -> Iterator[Any]:
    while True:
        x, y = 1 - 1.4 * x * x + y, 0.3 * x
        yield (x - 0.26) / 0.72


def _sampled(orbit: Iterator[Any], steps_hz: float, rate_hz: float, channels: int) -> Blocks:
    """Band-limited interpolation between the steps of an orbit, with a Lanczos kernel."""
    stretch = max(1.0, steps_hz / rate_hz)
    reach = int(np.ceil(8 * stretch))
    size = block_samples(rate_hz)
    orbit = islice(orbit, _TRANSIENT_STEPS, None)
    steps: Floats = np.empty((0, channels))
    position = float(reach)  # of the next sample, in steps
    while True:
        positions = position + np.arange(size + 1) * steps_hz / rate_hz
        needed = int(positions[-1]) + reach + 1 - len(steps)
        steps = np.concatenate([steps, np.reshape(list(islice(orbit, needed)), (-1, channels))])
        whole = positions[:-1].astype(int)
        block = np.zeros((size, channels))
        for offset in range(1 - reach, reach + 1):
            distance = positions[:-1] - (whole + offset)
            weight = np.sinc(distance / stretch) * np.sinc(distance / reach) / stretch
            block += weight[:, None] * steps[whole + offset]
        yield block
        used = int(positions[-1]) - reach
        steps, position = steps[used:], float(positions[-1]) - used
