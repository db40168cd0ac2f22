"""Finds lost samples from raw time stamps.

A sample's *lag* is its stamp minus the time that its count implies. Jitter, bunching and stalls raise the
lag for a moment, and drift tilts it, but only a loss lifts its floor for good. So the finder follows the
floor, holds samples back while the lag is above it, and calls a gap when the lag does not come down.
"""

import statistics
from collections import deque
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from nonlin.stream.events import Floats, Gap, Notice, Samples

Found: TypeAlias = list[Samples | Gap | Notice]

_MIN_MARGIN_SECONDS = 0.03
_MAX_MARGIN_SECONDS = 0.15  # half of the 0.3 s dropout that must be found whatever the jitter
_CONFIRM_SECONDS = 1.5
_MAX_HOLD_SECONDS = 10.0
_SMEARED_LOSS_SECONDS = 0.25
_CLOCK_RESET_SECONDS = (-5.0, 86_400.0)  # a step outside this range says nothing about what was lost
_SLOW_SLOPE = 0.05
_NOTABLE_SLOPE = 0.02


@dataclass(frozen=True)
class _Block:
    """One second's worth of samples."""

    floor: float
    jitter: float
    fall: float
    """The largest step down. No loss makes one, so steps up of that size are jitter too."""
    lost_seconds: float
    """The total of all gaps up to the end of the block."""
    gaps: int
    """Their number."""


class GapFinder:
    """Turns stamped samples into ``Samples``, ``Gap`` and ``Notice`` events, whatever their chunking.

    Every sample comes out once and in order, with its stamp in ``lsl_times``.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._block_samples = max(2, round(rate_hz))
        self._data: Floats = np.empty((0, 0))
        self._stamps: Floats = np.empty(0)
        self._newest_stamp = 0.0
        self._warned = False
        self._lost_seconds = 0.0
        self._gaps = 0
        self._restart()

    def _restart(self) -> None:
        self._origin: float | None = None
        self._count = 0  # of samples released and lost since the origin
        self._blocks: deque[_Block] = deque(maxlen=20)
        self._open: Floats = np.empty(0)  # lags in the block that is not yet full
        self._recent: Floats = np.empty(0)  # lags of the last second
        self._floor = np.inf  # expected at the start of the open block
        self._slope = 0.0
        self._jitter = 0.0
        self._fall = 0.0  # in the open block
        self._accounted = 0.0  # the lag up to which a slow stream's shortfall has been reported

    def feed(self, data: Floats, stamps: Floats) -> Found:
        """Take ``data`` of shape (samples, channels) and return all that is certain so far."""
        if len(stamps) == 0:
            return []
        stamps = self._finite(np.asarray(stamps, dtype=np.float64))
        steps = np.diff(stamps, prepend=self._newest_stamp)
        self._newest_stamp = float(stamps[-1])
        low, high = _CLOCK_RESET_SECONDS
        found: Found = []
        start = 0
        for reset in np.flatnonzero((steps < low) | (steps > high)).tolist():
            found += self._take(data[start:reset], stamps[start:reset])
            if self._origin is not None:
                found += [*self.flush(), Gap(0)]
                self._restart()
            start = reset
        return found + self._take(data[start:], stamps[start:])

    def flush(self) -> Found:
        """Decide about the samples that are held back, because no more will come."""
        return self._advance(final=True)

    def _finite(self, stamps: Floats) -> Floats:
        """A missing stamp continues from the one before it."""
        missing = np.flatnonzero(~np.isfinite(stamps)).tolist()
        if missing:
            stamps = stamps.copy()
            for i in missing:
                stamps[i] = (stamps[i - 1] if i else self._newest_stamp) + 1 / self._rate_hz
        return stamps

    def _take(self, data: Floats, stamps: Floats) -> Found:
        if len(stamps) == 0:
            return []
        if self._origin is None:
            self._origin = float(stamps[0])
        if len(self._stamps):
            data, stamps = np.concatenate([self._data, data]), np.concatenate([self._stamps, stamps])
        self._data, self._stamps = data, stamps
        return self._advance(final=False)

    def _advance(self, *, final: bool) -> Found:
        found: Found = []
        while len(self._stamps):
            lags = self._lags(self._block_samples - len(self._open))
            low = np.flatnonzero(lags <= self._ceiling(lags))
            calm = int(np.argmax(np.append(low, -1) != np.arange(len(low) + 1)))
            # Skipping a short excursion in one go is only a shortcut: it could never have been confirmed.
            returns = len(low) and self._blocks
            if returns or calm:
                self._release(int(low[-1]) + 1 if returns else calm, found)
            elif not self._resolve(found, final=final):
                break
        return found

    def _lags(self, samples: int) -> Floats:
        stamps = self._stamps[:samples]
        return (stamps - (self._origin or 0.0)) - (self._count + np.arange(len(stamps))) / self._rate_hz

    def _ceiling(self, lags: Floats) -> Floats:
        """The highest lag of each coming sample that raises no suspicion."""
        margin = self._margin(self._jitter)
        if not self._blocks:
            lowest = np.minimum.accumulate(np.append(self._recent.min(initial=np.inf), lags))[1:]
            return lowest + margin if np.isinf(self._floor) else np.full(len(lags), self._floor + margin)
        seconds = (len(self._open) + np.arange(len(lags))) / self._rate_hz
        return self._floor + self._slope * seconds + margin

    def _margin(self, jitter: float) -> float:
        return max(min(_MIN_MARGIN_SECONDS + 4 * jitter, _MAX_MARGIN_SECONDS), 1.5 / self._rate_hz)

    def _resolve(self, found: Found, *, final: bool) -> bool:
        """The next sample is late: find out whether the lag comes down. False if it is too early to say."""
        longest = round(_MAX_HOLD_SECONDS * self._rate_hz)
        confirm = round(_CONFIRM_SECONDS * self._rate_hz) + 2
        end = confirm
        while True:  # wait longer while the lag is still falling, as it does when a source catches up
            lags = self._lags(end)
            returned = np.flatnonzero(lags <= self._ceiling(lags))
            if len(returned):
                self._release(int(returned[0]) + 1, found)
                return True
            if len(lags) < end and not final:
                return False
            settled = int(np.argmax(lags <= lags.min() + _MIN_MARGIN_SECONDS))
            if len(lags) < end or end >= min(settled + confirm, longest):
                self._judge(lags, found)
                return True
            end = min(settled + confirm, longest)

    def _judge(self, lags: Floats, found: Found) -> None:
        """The lag has stayed up. A step that explains it is a gap; without one it is drift or shortfall."""
        before = self._recent
        jitter = max(self._jitter, _jitter(before), _jitter(lags))
        steps = np.diff(lags, prepend=before[-1])
        fall = max(self._fall, -float(steps.min()), *(block.fall for block in self._blocks))
        margin = self._margin(max(jitter, fall / 3))  # long packets jitter as wholes, unseen within a block
        lowest = int(np.argmin(lags))
        at = int(np.argmax(steps[: lowest + 1]))
        floor = float(before.min()) if np.isinf(self._floor) else self._floor
        rise = min(lags[lowest] - floor, np.median(lags) - np.median(before))
        if rise > margin and steps[at] > margin / 2:
            steady = jitter < 0.25 / self._rate_hz
            seconds = steps[at] if steady else min(lags[lowest] - before.min(), steps[at] + 2 * jitter)
            missing = max(1, round(float(seconds) * self._rate_hz))
            self._release(at, found)
            found.append(Gap(missing))
            self._count += missing
            self._lost_seconds += missing / self._rate_hz
            self._gaps += 1
            self._release(lowest + 1 - at, found)
            self._lift(float(lags[lowest]) - missing / self._rate_hz)
            return
        envelope = _envelope(lags)
        jumps = np.flatnonzero(np.diff(envelope) > margin)
        count = int(jumps[0]) + 1 if len(jumps) else len(lags)
        level = float(envelope[count - 1] if len(jumps) else lags[-max(1, count // 4) :].min())
        if min(level - floor, np.median(lags[:count]) - np.median(before)) > _SMEARED_LOSS_SECONDS:
            found.append(self._shortfall(level))
        self._release(count, found)
        self._lift(level)

    def _lift(self, floor: float) -> None:
        self._floor = floor if np.isinf(self._floor) else max(self._floor, floor)

    def _shortfall(self, lag: float) -> Gap:
        missing = max(0, round((lag - self._accounted) * self._rate_hz))
        self._accounted += missing / self._rate_hz
        return Gap(missing, "rate")

    def _release(self, samples: int, found: Found) -> None:
        while samples > 0:
            lags = self._lags(min(samples, self._block_samples - len(self._open)))
            count = len(lags)
            found.append(Samples(self._data[:count], self._stamps[:count]))
            self._data, self._stamps = self._data[count:], self._stamps[count:]
            self._count += count
            samples -= count
            self._fall = max(self._fall, -float(np.diff(lags, prepend=self._recent[-1:]).min(initial=0)))
            self._open = np.concatenate([self._open, lags])
            self._recent = np.concatenate([self._recent, lags])[-self._block_samples :]
            if len(self._open) == self._block_samples:
                self._close_block(found)

    def _close_block(self, found: Found) -> None:
        block = _Block(
            float(self._open.min()), _jitter(self._open), self._fall, self._lost_seconds, self._gaps
        )
        self._blocks.append(block)
        self._open, self._fall = np.empty(0), 0.0
        blocks = list(self._blocks)[-10:]
        floors = [each.floor for each in blocks]
        self._jitter = statistics.median(each.jitter for each in blocks)
        slope = _robust_slope(floors)
        doubt = self._margin(self._jitter) / max(1, len(floors) - 1)
        self._slope = slope if slope > doubt else 0.0
        self._floor = max(floor + self._slope * age for age, floor in enumerate(floors[:-4:-1], 1))
        slow = slope > _SLOW_SLOPE + doubt
        if slow:
            found.append(self._shortfall(block.floor))
        else:
            self._accounted = max(block.floor, self._floor) if len(floors) > 2 else self._accounted
        if not self._warned and (warning := self._rate_warning(floors, slope, doubt, slow=slow)):
            self._warned = True
            found.append(warning)

    def _rate_warning(self, floors: list[float], slope: float, doubt: float, *, slow: bool) -> Notice | None:
        first, last = self._blocks[0], self._blocks[-1]
        seconds = (len(self._blocks) - 1) * self._block_samples / self._rate_hz
        lost = (last.lost_seconds - first.lost_seconds) / max(seconds, 1)
        patchy = last.gaps - first.gaps >= 3 and lost > 0.1
        tilted = len(floors) == 10 and abs(slope) > _NOTABLE_SLOPE + doubt
        tilted = tilted and abs(float(np.median(np.diff(floors)))) > _NOTABLE_SLOPE
        if len(floors) < 5 or not (slow or patchy or tilted):
            return None
        share = 1 / max(1 + slope + (lost if patchy else 0), 1e-3)
        measured = (
            f"Samples come at about {share * self._rate_hz:.0f} Hz, "
            f"{share:.0%} of the declared {self._rate_hz:g} Hz."
        )
        if slow or patchy:
            return Notice(
                f"{measured} There is no verdict while samples are missing: "
                "check the link to the amplifier and the rate set in its software."
            )
        return Notice(f"{measured} Frequencies and times are off by as much: check the rate that is set.")


def _envelope(lags: Floats) -> Floats:
    """The lowest lag from each sample on."""
    return np.minimum.accumulate(lags[::-1])[::-1]


def _jitter(lags: Floats) -> float:
    """How far the lag typically lies above its floor. Gaps and a slow clock add nothing to it."""
    return float((lags - _envelope(lags)).mean())


def _robust_slope(values: list[float]) -> float:
    """The median slope between any two values, and 0 for fewer than three."""
    if len(values) < 3:
        return 0.0
    return statistics.median(
        (b - a) / (j - i) for j, b in enumerate(values) for i, a in enumerate(values[:j])
    )
