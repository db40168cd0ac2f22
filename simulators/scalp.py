"""A believable EEG: linear at rest, with episodes of spike and wave over the left temporal lobe."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from nonlin.simulators import noise
from nonlin.stream.events import Floats, Marker

FIRST_EPISODE_SECONDS = 80.0  # change alerts need a first window and a minute of baseline before it
EPISODE_SECONDS = 40.0
EPISODE_PERIOD_SECONDS = 150.0

# Seen from above, nose up, with the ring through Fpz, T3 and Oz at radius 1.
_POSITIONS = {
    "Fp1": (-0.31, 0.95), "Fp2": (0.31, 0.95),
    "F7": (-0.81, 0.59), "F3": (-0.41, 0.52), "Fz": (0.0, 0.5), "F4": (0.41, 0.52), "F8": (0.81, 0.59),
    "T3": (-1.0, 0.0), "C3": (-0.5, 0.0), "Cz": (0.0, 0.0), "C4": (0.5, 0.0), "T4": (1.0, 0.0),
    "T5": (-0.81, -0.59), "P3": (-0.41, -0.52), "Pz": (0.0, -0.5), "P4": (0.41, -0.52), "T6": (0.81, -0.59),
    "O1": (-0.31, -0.95), "O2": (0.31, -0.95),
}  # fmt: skip
_FOCUS = {"T3": 1.0, "T5": 0.8, "F7": 0.7, "C3": 0.45}


def labels(channels: int) -> tuple[str, ...]:
    """The 10-20 system, and numbered electrodes beyond its 19."""
    return (*_POSITIONS, *(f"E{c + 1}" for c in range(len(_POSITIONS), channels)))[:channels]


def episode_markers() -> Iterator[Marker]:
    for episode in count():
        start = FIRST_EPISODE_SECONDS + episode * EPISODE_PERIOD_SECONDS
        yield Marker(start, "simulated episode starts")
        yield Marker(start + EPISODE_SECONDS, "simulated episode ends")


def eeg(rate_hz: float, channels: int, rng: np.random.Generator) -> noise.Blocks:
    """Microvolts. Outside the episodes every channel is a fixed mixture of Gaussian noises."""
    positions = _positions(channels)
    background = _spread(positions, positions, 0.4)
    background *= 14 / np.linalg.norm(background, axis=0)
    alpha = 17 * _spread(np.array([(-0.3, -0.85), (0.3, -0.85)]), positions, 0.55) + 1.5
    focus = np.array([_FOCUS.get(label, 0.0) for label in labels(channels)])
    background_rng, alpha_rng, rhythm_rng = rng.spawn(3)
    phases = rhythm_rng.uniform(0, 2 * np.pi, 4)
    sources = zip(
        noise.coloured(_background_spectrum, rate_hz, channels, background_rng),
        noise.coloured(_alpha_spectrum, rate_hz, 2, alpha_rng),
        strict=True,
    )
    for block, (ongoing, rhythm) in enumerate(sources):
        t = (block * len(ongoing) + np.arange(len(ongoing))) / rate_hz
        yield ongoing @ background + rhythm @ alpha + np.outer(_strength(t) * _spike_wave(t, phases), focus)


def _positions(channels: int) -> Floats:
    """Electrodes beyond the 19 lie on a sunflower spiral, which covers the scalp evenly."""
    extra = np.arange(max(0, channels - len(_POSITIONS)))
    spiral = np.sqrt((extra + 0.5) / max(1, len(extra))) * np.exp(2.39996j * extra)
    return np.vstack([list(_POSITIONS.values()), np.column_stack([spiral.real, spiral.imag])])[:channels]


def _spread(sources: Floats, electrodes: Floats, width: float) -> Floats:
    squared = ((sources[:, None] - electrodes[None]) ** 2).sum(axis=2)
    weights: Floats = np.exp(-squared / (2 * width**2))
    return weights


def _background_spectrum(hz: Floats) -> Floats:
    return noise.pink(hz) / np.sqrt(1 + (hz / 20) ** 2) + 0.01


def _alpha_spectrum(hz: Floats) -> Floats:
    return 1 / (1 + ((hz - 10) / 1.1) ** 2)


def _strength(t: Floats) -> Floats:
    """0 at rest and 1 in an episode, with ramps of a second inside it."""
    since = (t - FIRST_EPISODE_SECONDS) % EPISODE_PERIOD_SECONDS
    return np.where(
        t >= FIRST_EPISODE_SECONDS, np.clip(np.minimum(since, EPISODE_SECONDS - since), 0, 1), 0.0
    )


def _spike_wave(t: Floats, phases: Floats) -> Floats:
    """A sharp spike and a slow wave about three times a second, wandering in pace and size."""
    cycles = 3 * t + 0.25 * np.sin(0.9 * t + phases[0]) + 0.08 * np.sin(2.9 * t + phases[1])
    size = 1 + 0.12 * np.sin(1.3 * t + phases[2]) + 0.08 * np.sin(3.7 * t + phases[3])

    def bump(centre: float, width: float) -> Floats:
        distance = (cycles - centre + 0.5) % 1 - 0.5
        shape: Floats = np.exp(-0.5 * (distance / width) ** 2) - width * np.sqrt(2 * np.pi)
        return shape

    wave: Floats = size * (-150 * bump(0.15, 0.04) + 70 * bump(0.25, 0.05) - 90 * bump(0.6, 0.14))
    return wave
