"""What the engine needs to know about a measure."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from nonlin.stream.events import Floats


@dataclass(frozen=True)
class Measure:
    """One row of the table of measures. Flags, records and plots follow from it."""

    name: str
    title: str
    explanation: str
    """One plain sentence."""
    direction: Literal["lower", "higher", "either", "none"]
    """Where a nonlinear signal lies relative to its surrogates. ``none`` keeps it out of the index."""
    compute: Callable[[Floats, float], Floats]
    """From standardised series (rows, samples) and their rate in Hz to (rows,) or (rows, columns).

    Measures that share one ``compute`` share one call, and each takes its ``column``. NaN means undefined.
    """
    column: int = 0
    tested: bool = True
    """False for a descriptive measure, which has a value but is not compared with surrogates."""
    rowwise: bool = False
    """Each row's value depends on that row alone, so many windows may share a call. Otherwise a call holds
    one window as row 0, followed by its surrogates if a measure of this ``compute`` is tested."""
    resolution: float = 0.0
    """Differences this small are rounding, not evidence: the surrogates' spread counts as at least this."""
