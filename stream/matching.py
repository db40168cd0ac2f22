"""End matching: where to cut a window so that its end runs smoothly into its start.

Surrogates treat a window as one turn of a loop. A jump at the seam would be spread all over them as noise.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from nonlin.stream.events import Floats

Starts: TypeAlias = NDArray[np.intp]
Rule: TypeAlias = Callable[[Floats, int], Starts]
"""From rows, and a window length up to theirs, to the first sample of each row's window."""


def _best_seam(rows: Floats, length: int, before: int, after: int) -> Starts:
    """The start whose neighbourhood is most like that of the sample just past the window's end."""
    if rows.shape[1] - length < before + after:
        return _centred(rows, length)
    mismatch = np.square(rows[:, length:] - rows[:, :-length])
    starts: Starts = sliding_window_view(mismatch, before + after, axis=1).sum(axis=2).argmin(axis=1)
    return starts + before


def _symmetric(rows: Floats, length: int) -> Starts:
    """Ehlers' rule with the compared samples centred on the seam, so a reversed signal is cut alike."""
    return _best_seam(rows, length, 3, 3)


def _ehlers(rows: Floats, length: int) -> Starts:
    """The first 5 samples against the 5 after the end. Source: Ehlers et al. 1998, eq. 1."""
    return _best_seam(rows, length, 0, 5)


def _centred(rows: Floats, length: int) -> Starts:
    return np.full(len(rows), (rows.shape[1] - length) // 2)


END_MATCHES: dict[str, Rule] = {"symmetric": _symmetric, "ehlers": _ehlers, "none": _centred}


def cut_windows(rows: Floats, starts: Starts, length: int) -> Floats:
    """One window from each row."""
    return sliding_window_view(rows, length, axis=1)[np.arange(len(rows)), starts]
