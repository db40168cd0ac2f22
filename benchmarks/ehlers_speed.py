"""Ehlers' whole battery on 3 minutes of one channel, start-up included: python benchmarks/ehlers_speed.py"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from nonlin.engine import preset_settings
from nonlin.engine.warmup import compile_kernels
from nonlin.simulators.synthetic import generate


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=180)
    seconds = parser.parse_args().seconds
    compile_kernels(preset_settings("ehlers1998"))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "alpha.npy"
        np.save(path, generate("alpha", seconds, 256, 0, channels=1))
        command = ["analyze", path, "--rate", "256", "--preset", "ehlers1998", "--jsonl", "-"]
        start = time.perf_counter()
        done = subprocess.run([sys.executable, "-m", "nonlin.cli", *command], check=True, capture_output=True)
        elapsed = time.perf_counter() - start
    used, segments = psutil.Process().cpu_times(), done.stdout.count(b'"window"')
    print(f"{segments} segments in {elapsed:.1f} s, {used.children_user + used.children_system:.1f} s of CPU")


if __name__ == "__main__":
    main()
