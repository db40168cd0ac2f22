"""Surrogate differences beside Table 1 of Ehlers et al. 1998: python benchmarks/ehlers_table.py RECORDING"""

import argparse
from dataclasses import replace
from pathlib import Path

from nonlin.engine import iter_records, preset_settings, set_tests
from nonlin.simulators import open_recording

# Placebo, in the order of the preset: EEG minus surrogates, and segments of 22 rejected by the rank test.
DIFFERENCES = (
    *(0.139, 0.004, -0.068, -0.218, -0.594, -0.112, -0.125, -0.136, -0.140),
    *(0.203, 0.113, 0.414, 0.204, 0.204, 0.094, 0.420, 0.192),
    *(-0.158, -0.208, -0.220, -0.197, 0.047, 0.060, 0.058, 0.039),
)
REJECTED = (
    *(9.875, 0.781, 1.500, 1.344, 1.531, 6.812, 9.969, 12.531, 12.562),
    *(11.250, 10.250, 12.125, 9.438, 7.469, 6.656, 3.906, 4.656),
    *(12.156, 10.406, 8.438, 5.031, 7.750, 7.188, 5.656, 3.031),
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path)
    parser.add_argument("--channel", default="P4-O2")
    options = parser.parse_args()
    settings = preset_settings("ehlers1998")
    settings = replace(settings, channels=(options.channel,), measures=settings.measures[: len(DIFFERENCES)])
    tests = set_tests(iter_records(open_recording(options.recording), settings))
    print("| Measure | Difference ± SE | Paper | Same sign | Rejected | Paper |\n" + "|---" * 6 + "|")
    for (name, test), difference, rejected in zip(tests.items(), DIFFERENCES, REJECTED, strict=True):
        same = "yes" if test.difference * difference > 0 else "**no**"
        print(
            f"| `{name}` | {test.difference:+.3f} ± {test.difference_se:.3f} | {difference:+.3f} | {same} "
            f"| {test.rejected} of {test.segments} | {rejected:.1f} of 22 |"
        )


if __name__ == "__main__":
    main()
