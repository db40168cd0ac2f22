"""Nonlinear prediction error: how well similar moments foretell each other's future."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nonlin.engine import simd
from nonlin.engine.series import as_batch, to_samples
from nonlin.engine.simd import LANES, bits, load, minimum, splat, store
from nonlin.stream.errors import InputError
from nonlin.stream.events import Floats
from nonlin.stream.jit import inlined, kernel

_Ints = NDArray[np.int32]
_Singles = NDArray[np.float32]

_ROWS = 6  # reference points handled together
_GROUP = 8  # vectors of distances that share one running minimum
_FAR = 1e15  # a sample that does not exist: its square still fits a float32
_TAKEN = 0x7F000000  # above the bits of every distance
_NONE_LEFT = 0x6F000000  # above the bits of every distance between points that exist


def prediction_error(
    signal: ArrayLike,
    rate: float,
    *,
    dimension: int = 6,
    delay_ms: float = 46.0,
    neighbours: int = 5,
    exclusion_ms: float = 144.0,
    horizon_ms: float = 100.0,
    maximum_norm: bool = False,
) -> float:
    """The RMS error of predicting each delay vector from its neighbours, over that of guessing the mean.

    Each vector's future, ``horizon_ms`` on, is predicted by the mean future of its nearest neighbours in the
    Euclidean norm, or if asked the maximum norm. A neighbour lies more than ``exclusion_ms`` from the vector,
    and at least that far from every nearer neighbour, so each comes from another pass of the trajectory. Of
    two equally near, the earlier is taken. Smaller than surrogates means nonlinear. Source: Andrzejak et al.
    2001, eqs. 11-14.
    """
    if dimension < 1 or neighbours < 1:
        raise InputError(f"dimension is {dimension} and neighbours {neighbours}; each must be at least 1.")
    batch = as_batch(signal)
    error = prediction_errors(
        batch, rate, dimension, delay_ms, neighbours, exclusion_ms, horizon_ms, maximum_norm
    )[0]
    if np.isnan(error):
        raise InputError(f"{batch.size} samples are too few to find {neighbours} separate neighbours.")
    return float(error)


def prediction_errors(
    batch: Floats,
    rate_hz: float,
    dimension: int = 6,
    delay_ms: float = 46.0,
    neighbours: int = 5,
    exclusion_ms: float = 144.0,
    horizon_ms: float = 100.0,
    maximum_norm: bool = False,
) -> Floats:
    """One error per standardised row; NaN where a row is too short."""
    delay, horizon = to_samples(delay_ms, rate_hz), to_samples(horizon_ms, rate_hz)
    exclusion = to_samples(exclusion_ms, rate_hz, at_least=0)
    if batch.shape[1] - (dimension - 1) * delay - horizon <= neighbours:
        return np.full(len(batch), np.nan)
    return _errors(
        np.ascontiguousarray(batch), dimension, delay, neighbours, exclusion, horizon, bool(maximum_norm)
    )


# Brute force beats a tree at these sizes. Six reference points, one delay apart, are handled together, as
# their distances along a diagonal of the pair matrix share most terms. So column c of row r stands for point
# c - (5 - r) * delay. A distance is kept as a key: its bits, with the lowest few replaced by the number of
# its vector, so that a plain minimum also says where it lies.


@kernel
def _errors(
    batch: Floats,
    dimension: int,
    delay: int,
    neighbours: int,
    exclusion: int,
    horizon: int,
    maximum_norm: bool,
) -> Floats:
    known = batch.shape[1] - horizon
    points = known - (dimension - 1) * delay
    lead = (_ROWS - 1) * delay
    groups = -(-(points + lead) // (_GROUP * LANES))
    width = groups * _GROUP * LANES
    place_mask = 1
    while place_mask < groups * _GROUP - 1:
        place_mask = 2 * place_mask + 1
    padded = np.empty(width + 2 * lead + dimension * delay, np.float32)
    keys = simd.aligned_ints(_ROWS * width)
    minima = simd.aligned_ints(_ROWS * groups * LANES)
    chosen = np.empty((_ROWS, neighbours), np.int64)
    result = np.empty(len(batch))
    for series in range(len(batch)):
        x = batch[series]
        padded[:] = _FAR
        for i in range(known):
            padded[lead + i] = x[i]
        missed = spread = 0.0
        for block in range(0, points, _ROWS * delay):
            for first in range(block, min(block + delay, points)):
                rows = min(_ROWS, -(-(points - first) // delay))
                if maximum_norm:
                    _fill_largest(padded, first + lead, delay, dimension, groups, place_mask, keys, minima)
                elif dimension == 6:
                    _fill_six(padded, first + lead, delay, groups, place_mask, keys, minima)
                else:
                    _fill_any(padded, first + lead, delay, dimension, groups, place_mask, keys, minima)
                if not _choose(keys, minima, rows, groups, place_mask, first + lead, exclusion, chosen):
                    missed = np.nan
                    continue
                for row in range(rows):
                    for axis in range(dimension):
                        ahead = (row + axis) * delay + horizon
                        forecast = 0.0
                        for neighbour in range(neighbours):
                            forecast += x[np.uint64(chosen[row, neighbour] - lead + ahead)]
                        actual = x[np.uint64(first + ahead)]
                        missed += (actual - forecast / neighbours) ** 2
                        spread += actual * actual
        result[series] = np.sqrt(missed / spread)
    return result


@inlined
def _keep(keys: _Ints, offset: int, distances: Any, high_bits: Any, place: Any, least: Any) -> Any:
    key = (bits(distances) & high_bits) | place
    store(keys, offset, key)
    return minimum(least, key)


@inlined
def _fill_six(x: _Singles, own: int, delay: int, groups: int, mask: int, keys: _Ints, minima: _Ints) -> None:
    """Row r sums the squares r to r + 5 of eleven differences: a tail of the first six and a head of the
    rest."""
    width = groups * _GROUP * LANES
    high = splat(~mask)
    c0, c1, c2 = splat(x[own]), splat(x[own + delay]), splat(x[own + 2 * delay])
    c3, c4, c5 = splat(x[own + 3 * delay]), splat(x[own + 4 * delay]), splat(x[own + 5 * delay])
    c6, c7, c8 = splat(x[own + 6 * delay]), splat(x[own + 7 * delay]), splat(x[own + 8 * delay])
    c9, c10 = splat(x[own + 9 * delay]), splat(x[own + 10 * delay])
    for group in range(groups):
        m0 = m1 = m2 = m3 = m4 = m5 = splat(_TAKEN)
        for vector in range(group * _GROUP, (group + 1) * _GROUP):
            at, place = vector * LANES, splat(vector)
            d = load(x, at + 5 * delay) - c5
            tail5 = d * d
            d = load(x, at + 4 * delay) - c4
            tail4 = tail5 + d * d
            d = load(x, at + 3 * delay) - c3
            tail3 = tail4 + d * d
            d = load(x, at + 2 * delay) - c2
            tail2 = tail3 + d * d
            d = load(x, at + delay) - c1
            tail1 = tail2 + d * d
            d = load(x, at) - c0
            m0 = _keep(keys, at, tail1 + d * d, high, place, m0)
            d = load(x, at + 6 * delay) - c6
            head = d * d
            m1 = _keep(keys, at + width, tail1 + head, high, place, m1)
            d = load(x, at + 7 * delay) - c7
            head = head + d * d
            m2 = _keep(keys, at + 2 * width, tail2 + head, high, place, m2)
            d = load(x, at + 8 * delay) - c8
            head = head + d * d
            m3 = _keep(keys, at + 3 * width, tail3 + head, high, place, m3)
            d = load(x, at + 9 * delay) - c9
            head = head + d * d
            m4 = _keep(keys, at + 4 * width, tail4 + head, high, place, m4)
            d = load(x, at + 10 * delay) - c10
            m5 = _keep(keys, at + 5 * width, tail5 + head + d * d, high, place, m5)
        store(minima, group * LANES, m0)
        store(minima, (groups + group) * LANES, m1)
        store(minima, (2 * groups + group) * LANES, m2)
        store(minima, (3 * groups + group) * LANES, m3)
        store(minima, (4 * groups + group) * LANES, m4)
        store(minima, (5 * groups + group) * LANES, m5)


@inlined
def _fill_any(
    x: _Singles, own: int, delay: int, dimension: int, groups: int, mask: int, keys: _Ints, minima: _Ints
) -> None:
    for row in range(_ROWS):
        for group in range(groups):
            least = splat(_TAKEN)
            for vector in range(group * _GROUP, (group + 1) * _GROUP):
                squares = splat(0.0)
                for axis in range(row, row + dimension):
                    d = load(x, vector * LANES + axis * delay) - splat(x[own + axis * delay])
                    squares = squares + d * d
                offset = (row * groups * _GROUP + vector) * LANES
                least = _keep(keys, offset, squares, splat(~mask), splat(vector), least)
            store(minima, (row * groups + group) * LANES, least)


@inlined
def _fill_largest(
    x: _Singles, own: int, delay: int, dimension: int, groups: int, mask: int, keys: _Ints, minima: _Ints
) -> None:
    for row in range(_ROWS):
        for group in range(groups):
            least = splat(_TAKEN)
            for vector in range(group * _GROUP, (group + 1) * _GROUP):
                largest = splat(0)
                for axis in range(row, row + dimension):
                    d = load(x, vector * LANES + axis * delay) - splat(x[np.uint64(own + axis * delay)])
                    largest = simd.maximum(largest, bits(d * d))
                key = (largest & splat(~mask)) | splat(vector)
                store(keys, (row * groups * _GROUP + vector) * LANES, key)
                least = minimum(least, key)
            store(minima, (row * groups + group) * LANES, least)


@inlined
def _choose(
    keys: _Ints, minima: _Ints, rows: int, groups: int, mask: int, own: int, exclusion: int, chosen: Any
) -> bool:
    """Fill ``chosen`` with columns. Rows take turns, so that one's latency hides behind the others' work."""
    worst = 0
    for neighbour in range(chosen.shape[1]):
        reach = exclusion if neighbour == 0 else max(exclusion - 1, 0)
        for row in range(rows):
            centre = own if neighbour == 0 else chosen[row, np.uint64(neighbour - 1)]
            _exclude(keys, minima, row, groups, centre, reach)
        for row in range(rows):
            least = splat(_TAKEN)
            for group in range(groups):
                least = minimum(least, load(minima, (row * groups + group) * LANES))
            key = simd.smallest(least)
            lane = simd.first_lane(simd.mask_below(least - splat(key), splat(1)))
            chosen[row, neighbour] = (key & mask) * LANES + lane
            worst = max(worst, key)
    return worst < _NONE_LEFT


@inlined
def _exclude(keys: _Ints, minima: _Ints, row: int, groups: int, centre: int, reach: int) -> None:
    """Strike out the columns within ``reach``. Loop counts do not depend on ``centre``, so none
    mispredicts."""
    vectors = groups * _GROUP
    touched = min((2 * reach + LANES - 1) // LANES + 1, vectors)
    start = min(max(centre - reach, 0) // LANES, vectors - touched)
    offsets = simd.lane_numbers() + splat(start * LANES - (centre - reach))
    for vector in range(row * vectors + start, row * vectors + start + touched):
        key = simd.where_below(offsets, splat(2 * reach + 1), splat(_TAKEN), load(keys, vector * LANES))
        store(keys, vector * LANES, key)
        offsets = offsets + splat(LANES)
    stale = min((touched + _GROUP - 2) // _GROUP + 1, groups)
    first = row * groups + min(start // _GROUP, groups - stale)
    for group in range(first, first + stale):
        least = load(keys, group * _GROUP * LANES)
        for vector in range(1, _GROUP):
            least = minimum(least, load(keys, (group * _GROUP + vector) * LANES))
        store(minima, group * LANES, least)
