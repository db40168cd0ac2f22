"""The last minutes of filtered EEG."""

import numpy as np
from numpy.typing import NDArray

from nonlin.engine.records import Trace


class TraceRing:
    """Samples by their number on the session's time line. What is not held reads as NaN."""

    def __init__(self, channels: int, rate_hz: float, samples: int) -> None:
        self._rate_hz = rate_hz
        self._data = np.full((channels, samples), np.nan, np.float32)
        self._end = 0

    @property
    def seconds(self) -> float:
        return float(self._data.shape[1] / self._rate_hz)

    def write(self, trace: Trace) -> None:
        size = self._data.shape[1]
        start = round(trace.start_seconds * self._rate_hz)
        end = start + trace.data.shape[1]
        self._data[:, np.arange(max(self._end, start - size), start) % size] = np.nan
        kept = np.arange(max(start, end - size), end)
        self._data[:, kept % size] = trace.data[:, kept - start]
        self._end = max(self._end, end)

    def read(self, channels: range, start_seconds: float, samples: int) -> NDArray[np.float32]:
        size = self._data.shape[1]
        numbers = round(start_seconds * self._rate_hz) + np.arange(samples)
        data = self._data[channels.start : channels.stop, numbers % size]
        data[:, (numbers >= self._end) | (numbers < max(0, self._end - size))] = np.nan
        return data
