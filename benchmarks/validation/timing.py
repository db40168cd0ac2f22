"""Times pieces of work against each other."""

import time
from collections.abc import Callable

import numpy as np


def in_turns(work: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Median seconds, after one round that does not count. Taking turns lets a change in the machine's speed
    touch all alike."""
    times = {name: [] for name in work}
    for _ in range(1 + rounds):
        for name, each in work.items():
            start = time.perf_counter()
            each()
            times[name].append(time.perf_counter() - start)
    return {name: float(np.median(each[1:])) for name, each in times.items()}


def seconds(work: Callable[[], object], rounds: int = 5) -> float:
    return in_turns({"work": work}, rounds)["work"]
