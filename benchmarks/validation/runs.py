"""Pushes arrays through the real pipeline and counts what comes out."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from nonlin.engine import Settings
from nonlin.engine.pipeline import analyse
from nonlin.engine.records import STATISTICS, Alert, Hop, Result
from nonlin.stream.events import Channel, Event, Floats, Header, Samples
from validation.signals import Maker

_HOPS = 50
_P = STATISTICS.index("p")


def source(data: Floats, rate_hz: float) -> Iterator[Event]:
    """From (samples, channels)."""
    yield Header("array", rate_hz, tuple(Channel(f"E{c + 1}") for c in range(data.shape[1])))
    yield Samples(data)


def make(maker: Maker, seconds: float, rate_hz: float, channels: int, seed: object) -> Floats:
    rng = np.random.default_rng(zlib.crc32(repr(seed).encode()))
    return np.column_stack([maker(rng, round(seconds * rate_hz), rate_hz) for _ in range(channels)])


@dataclass(frozen=True)
class Rejections:
    windows: int
    """How many were valid."""
    shares: Floats
    """Per measure."""
    flagged: float
    """The share flagged nonstationary."""


def rejections(maker: Maker, rate_hz: float, windows: int, seed: object, **changes: object) -> Rejections:
    """The share of windows with p < 0.05. The hop is a whole span, so no two share a sample."""
    settings = replace(Settings(), hop_seconds=Settings().span_seconds, **changes)
    data = make(maker, _HOPS * settings.hop_seconds, rate_hz, windows // _HOPS, seed)
    hops = [result for result in analyse(source(data, rate_hz), settings) if isinstance(result, Hop)]
    valid = np.array([status == "ok" for hop in hops for status in hop.status])
    p = np.concatenate([hop.statistics[..., _P] for hop in hops])[valid]
    flagged = np.array(["nonstationary" in flags for hop in hops for flags in hop.flags])[valid]
    return Rejections(int(valid.sum()), (p < 0.05).mean(axis=0), float(flagged.mean()))


def changes_raised(results: Iterator[Result]) -> list[Alert]:
    alerts = (result for result in results if isinstance(result, Alert))
    return [alert for alert in alerts if alert.kind in ("rise", "fall") and alert.state == "raised"]
