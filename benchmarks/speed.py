"""How the pipeline scales, and how soon the program starts. Writes those tables in docs/performance.md.

python benchmarks/speed.py [scaling] [workers] [start] [--print]

Run it on an idle machine.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nonlin.engine import Settings
from nonlin.engine.pipeline import analyse
from nonlin.simulators.synthetic import generate
from validation.pages import report, table
from validation.runs import source
from validation.timing import in_turns, seconds

COMMAND = [sys.executable, "-m", "nonlin.cli"]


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
        spent = in_turns({str(count): hops_of(channels, 256, 8, hops, count) for count in (1, 2)}, 3)
        one, two = (channels * hops / each for each in spent.values())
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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="Default: all.")
    parser.add_argument("--print", action="store_true", help="Leave the docs as they are.")
    options = parser.parse_args()
    parts = {
        "scaling": scaling,
        "workers": workers,
        "start": start,
    }
    for name in options.parts or parts:
        report("performance.md", name, parts[name](), write=not options.print)


if __name__ == "__main__":
    main()
