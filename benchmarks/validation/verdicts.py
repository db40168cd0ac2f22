"""How often single windows are rejected: when they are linear, and when they are not."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from nonlin.engine import Settings, iter_records
from nonlin.engine.surrogates import METHODS
from nonlin.simulators import open_recording
from validation.pages import table
from validation.runs import rejections
from validation.signals import HARD, LINEAR, NONLINEAR

RATES_HZ = (100, 256, 1000, 2048)
BONN_RATE_HZ = 173.61


def cell(shares) -> str:
    return " / ".join(f"{100 * share:.1f}" for share in shares)


def by_rate(windows: int) -> str:
    shares = np.array(
        [[rejections(LINEAR[name], hz, windows, (name, hz)).shares for hz in RATES_HZ] for name in LINEAR]
    )
    rows = [[name, *map(cell, row)] for name, row in zip(LINEAR, shares, strict=True)]
    rows += [["**Mean**", *map(cell, shares.mean(axis=0))], ["**Worst**", *map(cell, shares.max(axis=0))]]
    return table(["Signal", *(f"{hz} Hz" for hz in RATES_HZ)], rows)


def by_method(signals: dict, windows: int, methods=tuple(METHODS)) -> str:
    rows = [
        [
            name,
            *(cell(rejections(maker, 256, windows, (name, 256), surrogate_method=m).shares) for m in methods),
        ]
        for name, maker in signals.items()
    ]
    return table(["Signal", *(f"`{method}`" for method in methods)], rows)


def linear_by_method(windows: int) -> str:
    return by_method(LINEAR, windows, tuple(m for m in METHODS if m != Settings().surrogate_method))


def open_cases(windows: int) -> str:
    return by_method(HARD, windows)


def static_transforms(windows: int) -> str:
    """Unfiltered, these are exactly the null hypothesis of AAFT and IAAFT."""
    unfiltered, methods = {"highpass_hz": None, "lowpass_hz": None}, ("aaft", "iaaft")
    rows = [
        [
            name,
            *(
                cell(rejections(maker, 128, windows, name, surrogate_method=m, **unfiltered).shares)
                for m in methods
            ),
        ]
        for name, maker in HARD.items()
        if name.startswith("Static")
    ]
    return table(["Signal, at 128 Hz with no filter", *(f"`{method}`" for method in methods)], rows)


def power(windows: int) -> str:
    return by_method(NONLINEAR, windows)


def bonn_shares(data: Path, folder: str, method: str = Settings().surrogate_method) -> np.ndarray:
    """The first window of each file, against 39 surrogates. One without a verdict counts as not rejected."""
    settings = replace(Settings(), surrogates=39, hop_seconds=60, surrogate_method=method)
    rejected = [
        [(measure["p"] or 1) <= 0.05 for measure in record["measures"].values()]
        for path in sorted((data / "bonn" / folder).iterdir())
        for record in iter_records(open_recording(path, rate=BONN_RATE_HZ), settings, workers=1)
    ]
    return np.mean(rejected, axis=0)


def bonn(data: Path) -> str:
    sets = {
        "Z": "healthy, eyes open",
        "O": "healthy, eyes closed",
        "N": "between seizures, opposite side",
        "F": "between seizures, focus",
        "S": "seizure",
    }
    rows = [
        [f"{folder}: {what}", *(cell(bonn_shares(data, folder, m)).replace(".0", "") for m in METHODS)]
        for folder, what in sets.items()
    ]
    return table(["Set", *(f"`{method}`" for method in METHODS)], rows)
