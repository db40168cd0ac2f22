"""Pushes signals through the real pipeline, and writes the tables and figure of docs/validation.md.

python benchmarks/validate.py [PART...] [--quick]

Every run is seeded. Parts that need real recordings find them through NONLIN_TEST_DATA.
"""

import argparse
import os
from pathlib import Path

from validation import changes, verdicts
from validation.pages import report


def data() -> Path:
    if not os.environ.get("NONLIN_TEST_DATA"):
        raise SystemExit("This part needs real recordings. Set NONLIN_TEST_DATA to their folder.")
    return Path(os.environ["NONLIN_TEST_DATA"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="Default: all.")
    parser.add_argument("--quick", action="store_true", help="Use few windows, and only print.")
    options = parser.parse_args()
    quick = options.quick
    parts = {
        "recordings": lambda: changes.recordings(data(), write=not quick),
        "chb-mit": lambda: changes.chb_mit(data()),
        "linear": lambda: verdicts.by_rate(50 if quick else 2000),
        "bonn": lambda: verdicts.bonn(data()),
        "delays": lambda: changes.delays(1 if quick else 10),
        "open": lambda: verdicts.open_cases(50 if quick else 1000),
        "transforms": lambda: verdicts.static_transforms(50 if quick else 1000),
        "power": lambda: verdicts.power(50 if quick else 200),
        "methods": lambda: verdicts.linear_by_method(50 if quick else 1000),
        "false-alerts": lambda: changes.false_alerts(0.03 if quick else 1),
    }
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part {unknown.pop()!r}; the parts are {', '.join(parts)}")
    for name in options.parts or parts:
        report("validation.md", name, parts[name](), write=not quick)


if __name__ == "__main__":
    main()
