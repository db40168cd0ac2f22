"""One recording boiled down to a row for each channel."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from nonlin.engine.records import LINEAR, STATISTICS, Alert, Hop, Result
from nonlin.stream.events import Floats

SIGNIFICANCE = 0.05
"""A p of exactly this counts: it is the least that a two-sided rank test with 39 surrogates can give."""

_VALUE, _Z, _P = (STATISTICS.index(name) for name in ("value", "z", "p"))
_COUNTS = ("windows", "invalid", "skipped", "artifact", "nonstationary", "used", "rises", "falls")


def summary_columns(measures: tuple[str, ...]) -> tuple[str, ...]:
    """The names of a channel's numbers: counts of windows and alerts, then means over the windows used."""
    return (*_COUNTS, *_mean_names(measures))


def _mean_names(measures: tuple[str, ...]) -> tuple[str, ...]:
    tests = (f"{measure}_{part}" for measure in measures for part in ("value", "z", "rejected"))
    return ("index", *tests, *LINEAR)


@dataclass(frozen=True)
class ChannelSummary:
    channel: str
    numbers: dict[str, float]
    """By the names of ``summary_columns``. NaN where no window gave one."""
    reasons: tuple[str, ...]
    """Why windows were invalid or skipped, the commonest reason first."""


class Summary:
    """An output that keeps running sums. Its means use ``ok`` windows without the ``artifact`` flag."""

    def __init__(self) -> None:
        self._conditions: Counter[tuple[str, str, str | None, tuple[str, ...]]] = Counter()
        self._alerts: Counter[tuple[str, str]] = Counter()
        self._sums: dict[tuple[tuple[str, ...], tuple[str, ...]], Floats] = {}

    def publish(self, result: Result) -> None:
        if isinstance(result, Hop):
            self._add(result)
        elif isinstance(result, Alert) and result.state == "raised":
            self._alerts.update((channel, result.kind) for channel in result.channels)

    def close(self) -> None:
        pass

    def _add(self, hop: Hop) -> None:
        self._conditions.update(zip(hop.channels, hop.status, hop.reason, hop.flags, strict=True))
        tests = hop.statistics[:, :, [_VALUE, _Z, _P]]
        tests[:, :, 2] = np.where(np.isnan(tests[:, :, 2]), np.nan, tests[:, :, 2] <= SIGNIFICANCE + 1e-12)
        numbers = np.column_stack([hop.index, tests.reshape(len(hop.channels), -1), hop.linear])
        used = np.array([_is_used(*pair) for pair in zip(hop.status, hop.flags, strict=True)])
        counted = np.isfinite(numbers) & used[:, None]
        sums = self._sums.setdefault((hop.channels, hop.measures), np.zeros((2, *numbers.shape)))
        sums += np.where(counted, numbers, 0), counted

    def channels(self) -> list[ChannelSummary]:
        totals: dict[str, dict[str, Floats]] = {}
        for (channels, measures), sums in self._sums.items():
            for c, channel in enumerate(channels):
                pairs = totals.setdefault(channel, {})
                for n, name in enumerate(_mean_names(measures)):
                    pairs[name] = pairs.get(name, 0) + sums[:, c, n]
        counts: dict[str, Counter[str]] = {channel: Counter() for channel in totals}
        reasons: dict[str, Counter[str]] = {channel: Counter() for channel in totals}
        for (channel, status, reason, flags), count in self._conditions.items():
            names = ["windows", status, *flags, *(["used"] if _is_used(status, flags) else [])]
            counts[channel].update(dict.fromkeys(names, count))
            if reason:
                reasons[channel][reason] += count
        return [
            ChannelSummary(
                channel,
                {
                    **{name: counts[channel][name] for name in _COUNTS},
                    "rises": self._alerts[channel, "rise"],
                    "falls": self._alerts[channel, "fall"],
                    **{name: float(total / n) if n else np.nan for name, (total, n) in pairs.items()},
                },
                tuple(reason for reason, _ in reasons[channel].most_common()),
            )
            for channel, pairs in totals.items()
        ]


def _is_used(status: str, flags: tuple[str, ...]) -> bool:
    return status == "ok" and "artifact" not in flags
