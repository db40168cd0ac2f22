"""Prints a recording's alerts, then each channel's median index: python recording.py FILE [CHANNEL...]"""

import statistics
import sys
from collections import defaultdict

from nonlin.engine import Settings, iter_records
from nonlin.simulators import open_recording

if len(sys.argv) < 2:
    sys.exit(__doc__)

recording = open_recording(sys.argv[1])  # for a live stream: nonlin.stream.LiveStream("NAME")
indices = defaultdict(list)

for record in iter_records(recording, Settings(channels=tuple(sys.argv[2:]))):
    if record["type"] == "alert":
        print(f"{record['t']:.0f} s: {record['kind']} {record['state']} in {', '.join(record['channels'])}")
    elif record["type"] == "window" and record["status"] == "ok":
        indices[record["channel"]].append(record["index"])

for channel, values in indices.items():
    print(f"{channel}: median index {statistics.median(values):.1f}")
