"""Peak memory while a short and a long EDF+ file are read from start to end.

python benchmarks/file_memory.py [--quick]
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import edfio
import numpy as np

CHANNELS, RATE_HZ = 19, 256
READ = """
import sys, psutil
from nonlin.simulators import open_recording
from nonlin.stream.events import Samples

process, peak, samples = psutil.Process(), 0, 0
for event in open_recording(sys.argv[1]):
    samples += len(event.data) if isinstance(event, Samples) else 0
    peak = max(peak, process.memory_info().rss)
print(samples, peak)
"""


def write_edf(path, seconds):
    """One record of noise by edfio, repeated with each record's own time."""
    noise = np.random.default_rng(0).normal(0, 20, (CHANNELS, RATE_HZ))
    signals = [edfio.EdfSignal(row, RATE_HZ, label=f"EEG {i}") for i, row in enumerate(noise, 1)]
    content = edfio.Edf(signals, annotations=[edfio.EdfAnnotation(0, None, "room for a time")]).to_bytes()
    header, record = content[: 256 * (CHANNELS + 2)], content[256 * (CHANNELS + 2) :]
    samples = record[: 2 * CHANNELS * RATE_HZ]
    with path.open("wb") as file:
        file.write(header[:236] + f"{seconds:<8}".encode() + header[244:])
        for second in range(seconds):
            file.write((samples + b"+%d\x14\x14" % second).ljust(len(record), b"\0"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one hour instead of 24")
    for seconds in (600, 3600 if parser.parse_args().quick else 86_400):
        with tempfile.TemporaryDirectory() as folder:
            write_edf(path := Path(folder) / "noise.edf", seconds)
            samples, peak = map(int, subprocess.check_output([sys.executable, "-c", READ, path]).split())
            assert samples == seconds * RATE_HZ
            size = path.stat().st_size
        print(f"{seconds / 60:5.0f} min, {size / 1e6:4.0f} MB on disk: {peak / 1e6:.1f} MB of memory")


if __name__ == "__main__":
    main()
