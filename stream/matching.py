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


def _andrzejak(rows: Floats, length: int) -> Starts:
    """The step from the last sample to the first is no larger than those inside the window, and the slopes at
    the two ends have one sign. Source: Andrzejak et al. 2001, which leaves open which such start to take.

    Here it is the one whose step is most like the slopes beside it. With none, the nearest miss is taken.
    """
    steps = np.diff(rows)
    opening, closing = steps[:, : rows.shape[1] - length + 1], steps[:, length - 2 :]
    seam = rows[:, : opening.shape[1]] - rows[:, length - 1 :]
    largest = sliding_window_view(np.abs(steps), length - 1, axis=1).max(axis=2)
    broken = 2 * (np.abs(seam) > largest) + (opening * closing <= 0)
    starts: Starts = np.lexsort((np.abs(seam - (opening + closing) / 2), broken))[:, 0]
    return starts


def _centred(rows: Floats, length: int) -> Starts:
    return np.full(len(rows), (rows.shape[1] - length) // 2)


END_MATCHES: dict[str, Rule] = {
    "symmetric": _symmetric,
    "ehlers": _ehlers,
    "andrzejak": _andrzejak,
    "none": _centred,
}


def cut_windows(rows: Floats, starts: Starts, length: int) -> Floats:
    """One window from each row."""
    return sliding_window_view(rows, length, axis=1)[np.arange(len(rows)), starts]
