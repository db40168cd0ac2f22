"""How the time and memory of ``nonlin analyze`` grow when an archive holds ten times the files."""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from nonlin.simulators.synthetic import generate

RATE_HZ = 256


def analyse(folder: Path, out: Path, workers: int) -> tuple[float, float]:
    """Seconds, and the peak resident megabytes of the command and its workers together."""
    flags = ["--rate", str(RATE_HZ), "--out", str(out), "--workers", str(workers)]
    start, peak = time.perf_counter(), 0
    program = psutil.Popen(
        [sys.executable, "-m", "nonlin.cli", "analyze", folder, *flags], stderr=subprocess.PIPE
    )
    while True:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in (program, *program.children(True))))
        with contextlib.suppress(subprocess.TimeoutExpired):
            messages = program.communicate(timeout=0.2)[1]
            break
    if program.returncode:
        sys.exit(messages.decode())
    return time.perf_counter() - start, peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=10, help="in the smaller archive")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--quick", action="store_true", help="tiny files, to see that it runs")
    options = parser.parse_args()
    seconds, channels = (12, 1) if options.quick else (60, 8)
    print(f"Files of {seconds} s and {channels} channels at {RATE_HZ} Hz, {options.workers} workers")
    figures = []
    with tempfile.TemporaryDirectory() as scratch:
        for run, count in enumerate((1, options.files, 10 * options.files)):
            folder, out = Path(scratch, f"in{run}"), Path(scratch, f"out{run}")
            folder.mkdir()
            for seed in range(count):
                np.save(folder / f"{seed}.npy", generate("pink", seconds, RATE_HZ, seed, channels))
            took, megabytes = analyse(folder, out, options.workers)
            if run:  # the first only compiles the kernels
                figures.append((took, megabytes))
                print(f"{count:5} files: {took:6.1f} s, {megabytes:4.0f} MB", flush=True)
        print(f"Run again, with all done: {analyse(folder, out, options.workers)[0]:.1f} s")
    time_ratio, memory_ratio = np.divide(figures[1], figures[0])
    print(f"Ten times the files: {time_ratio:.1f} times the time, {memory_ratio:.2f} times the memory")


if __name__ == "__main__":
    main()
