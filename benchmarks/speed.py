"""Times the kernels beside their peers, and how the pipeline scales. Writes docs/performance.md's tables.

python benchmarks/speed.py [peers] [scaling] [workers] [start] [--print]

Run it on an idle machine. peers needs NONLIN_TEST_DATA, or --recording FILE.
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist

from nonlin.engine import Settings
from nonlin.engine.measures.prediction_error import prediction_errors
from nonlin.engine.measures.radius import radii
from nonlin.engine.measures.slope_asymmetry import slope_asymmetries
from nonlin.engine.pipeline import analyse
from nonlin.engine.records import Hop
from nonlin.engine.series import standardise
from nonlin.engine.surrogates.iaaft import iaaft_batch
from nonlin.simulators import open_recording
from nonlin.simulators.synthetic import generate
from nonlin.stream.events import Samples
from nonlin.stream.filters import filter_and_resample
from validation.pages import report, table
from validation.runs import source

COMMAND = [sys.executable, "-m", "nonlin.cli"]


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median of some runs, after one that does not count."""
    times = []
    for _ in range(1 + repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times[1:]))


def embed(x: np.ndarray, dimension: int, delay: int) -> np.ndarray:
    return np.lib.stride_tricks.sliding_window_view(x, (dimension - 1) * delay + 1)[:, ::delay].copy()


def peers(path: Path) -> str:
    from pyunicorn.timeseries import Surrogates

    recording = open_recording(path)
    events, rate_hz = list(recording), recording.header.rate_hz
    raw = np.concatenate([event.data for event in events if isinstance(event, Samples)])[
        : round(10 * rate_hz)
    ]
    windows = standardise(filter_and_resample(raw.T.copy(), rate_hz, 1280, 1, 45)[0][:64, 128:-128])
    generators = [np.random.default_rng(row) for row in range(len(windows))]
    first, second = np.triu_indices(len(embed(windows[0], 4, 2)), 1)
    apart = second - first > 25
    rank = math.ceil(apart.sum() / 100) - 1
    fivefold = Surrogates(np.repeat(windows, 5, axis=0), silence_level=2)

    def their_radii() -> list[float]:
        return [np.partition(pdist(embed(x, 4, 2), "chebyshev")[apart], rank)[rank] for x in windows]

    def their_neighbours() -> None:
        for x in windows:
            points = embed(x[:-13], 6, 6)
            cKDTree(points).query(points, k=6)

    assert np.allclose(their_radii(), radii(windows, 128), rtol=1e-5)
    work = {
        "IAAFT, 15 iterations": (
            seconds(lambda: iaaft_batch(windows, 5, generators, 15)) / 5,
            "pyunicorn",
            seconds(lambda: fivefold.refined_AAFT_surrogates(15, output="true_amplitudes")) / 5,
        ),
        "Prediction error": (
            seconds(lambda: prediction_errors(windows, 128)),
            "SciPy `cKDTree`, neighbours only",
            seconds(their_neighbours),
        ),
        "1% radius": (
            seconds(lambda: radii(windows, 128)),
            "SciPy `pdist`, `partition`",
            seconds(their_radii),
        ),
    }
    slope = seconds(lambda: slope_asymmetries(windows, 128))
    theirs = [each[2] for each in work.values()]
    work["**Whole test**, with slope asymmetry"] = (
        slope + sum(w[0] for w in work.values()),
        "all",
        sum(theirs),
    )
    tested = sum(len(hop.channels) for hop in analyse(events, Settings(), 1) if isinstance(hop, Hop))
    pipeline = seconds(lambda: deque(analyse(events, Settings(), 1), 0), 2) / (6 * tested) * len(windows)
    work["Our whole pipeline, samples to alerts"] = (pipeline, "all, as above", sum(theirs) - theirs[0] / 6)
    each = 1000 / len(windows)
    rows = [
        [name, f"{ours * each:.3f}", peer, f"{other * each:.2f}", f"{other / ours:.0f}"]
        for name, (ours, peer, other) in work.items()
    ]
    return table(["Per series", "nonlin, ms", "Peer", "Peer, ms", "Times faster"], rows)


def hops_of(channels: int, rate_hz: float, window: float, hops: int, workers: int) -> Callable[[], object]:
    settings = replace(Settings(), window_seconds=window)
    data = generate("pink", settings.span_seconds + hops - 1, rate_hz, 0, channels)
    return lambda: deque(analyse(source(data, rate_hz), settings, workers), 0)


def scaling() -> str:
    cases = [(channels, 256, 8) for channels in (10, 40, 160, 640)]
    cases += [(64, rate_hz, 8) for rate_hz in (256, 1000, 5000, 20_000)]
    cases += [(64, 256, window) for window in (2, 4, 16, 30, 60)]
    rows = []
    for channels, rate_hz, window in cases:
        hops = max(2, 640 // channels // max(1, window // 8) ** 2)
        work = hops_of(channels, rate_hz, window, hops, workers=1)
        per_hop = 1000 * seconds(work, 3 if window < 30 else 1) / hops
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        rows.append(
            [channels, f"{rate_hz:,}", window, f"{per_hop:.0f}", f"{per_hop / channels:.2f}", f"{peak:.0f}"]
        )
    return table(
        ["Channels", "Input, Hz", "Window, s", "ms per hop", "ms per channel", "Working memory, MB"], rows
    )


def workers() -> str:
    rows = []
    for channels, hops in ((1, 1000), (19, 100), (64, 30), (256, 8)):
        one, two = (channels * hops / seconds(hops_of(channels, 256, 8, hops, count), 3) for count in (1, 2))
        rows.append([channels, f"{one:.0f}", f"{two:.0f}", f"{two / one:.2f}"])
    return table(["Channels", "Windows a second, 1 worker", "2 workers", "Ratio"], rows)


def until_ready(cache: str | None = None) -> float:
    env = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    command = [*COMMAND, "monitor", "--stream", "none", "--port", "0", "--no-browser", "--duration", "0.1"]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, cwd=folder, env=env) as monitor:
            (ready,) = (time.perf_counter() - start for line in monitor.stderr if line.startswith("Ready"))
    return ready


def start() -> str:
    with tempfile.TemporaryDirectory() as cache:
        cold = until_ready(cache)
    rows = [
        [
            "`nonlin --help`",
            f"{seconds(lambda: subprocess.run([*COMMAND, '--help'], capture_output=True)):.2f}",
        ],
        ["`nonlin monitor` is ready for samples", f"{np.median([until_ready() for _ in range(5)]):.1f}"],
        ["The same, the first time, with compilation", f"{cold:.0f}"],
    ]
    return table(["Start", "Seconds"], rows)


def main() -> None:
    default = Path(os.environ.get("NONLIN_TEST_DATA", "")) / "rest" / "eegmmidb" / "S003R02.edf"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="Default: all.")
    parser.add_argument("--recording", type=Path, default=default)
    parser.add_argument("--print", action="store_true", help="Leave the docs as they are.")
    options = parser.parse_args()
    parts = {
        "peers": lambda: peers(options.recording),
        "scaling": scaling,
        "workers": workers,
        "start": start,
    }
    for name in options.parts or parts:
        report("performance.md", name, parts[name](), write=not options.print)


if __name__ == "__main__":
    main()
