"""Endless linear Gaussian noise of any spectrum: white noise through one fixed filter."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from nonlin.stream.events import Floats

Blocks: TypeAlias = Iterator[Floats]
"""Consecutive arrays of shape (``block_samples(rate_hz)``, channels), without end."""
Spectrum: TypeAlias = Callable[[Floats], Floats]
"""Amplitude as a function of frequency in Hz."""


def block_samples(rate_hz: float) -> int:
    """A power of two that spans 4 to 8 s, longer than the memory of any spectrum below."""
    return 1 << int(np.ceil(np.log2(4 * rate_hz)))


def coloured(spectrum: Spectrum, rate_hz: float, channels: int, rng: np.random.Generator) -> Blocks:
    """Independent channels of unit variance."""
    size = block_samples(rate_hz)
    hz = np.asarray(np.fft.rfftfreq(size, 1 / rate_hz), np.float64)
    taps = np.fft.fftshift(np.fft.irfft(spectrum(hz), size))
    taps *= np.hanning(size + 1)[:-1]
    response = np.fft.rfft(taps / np.linalg.norm(taps), 2 * size)
    generators = rng.spawn(channels)
    previous = np.array([generator.standard_normal(size) for generator in generators])
    while True:
        block = np.empty((channels, size))
        for c, generator in enumerate(generators):
            fresh = generator.standard_normal(size)
            block[c] = np.fft.irfft(np.fft.rfft(np.concatenate([previous[c], fresh])) * response)[size:]
            previous[c] = fresh
        yield block.T


def white(hz: Floats) -> Floats:
    return np.ones_like(hz)


def pink(hz: Floats) -> Floats:
    """Power falls as 1/f, and levels off below 0.3 Hz."""
    return np.sqrt(brown(hz))


def brown(hz: Floats) -> Floats:
    """Power falls as 1/f², and levels off below 0.3 Hz."""
    return 1 / np.sqrt(hz**2 + 0.3**2)


def lowpassed(hz: Floats) -> Floats:
    """A fourth-order Butterworth low-pass at 3 Hz."""
    return 1 / np.sqrt(1 + (hz / 3) ** 8)


def resonance(rate_hz: float, peak_hz: float, width_hz: float) -> Spectrum:
    """A second-order autoregression whose peak has this full width at half power."""
    pole = np.exp(-np.pi * width_hz / rate_hz + 2j * np.pi * peak_hz / rate_hz)

    def spectrum(hz: Floats) -> Floats:
        delay = np.exp(-2j * np.pi * hz / rate_hz)
        amplitude: Floats = 1 / np.abs((1 - pole * delay) * (1 - np.conj(pole) * delay))
        return amplitude

    return spectrum
