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
_GROUP = 8  # vectors of distances that share one minimum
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
    vectors = groups * _GROUP
    width = vectors * LANES
    place_mask = 1
    while place_mask < vectors - 1:
        place_mask = 2 * place_mask + 1
    padded = np.empty(width + 2 * lead + dimension * delay, np.float32)
    keys = simd.aligned_ints(_ROWS * width)
    minima = simd.aligned_ints(_ROWS * groups * LANES)
    # The reference points' samples wait in memory, as AVX2 has too few registers for them.
    own = simd.aligned_ints((_ROWS - 1 + dimension) * LANES).view(np.float32)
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
                for axis in range(_ROWS - 1 + dimension):
                    store(own, axis * LANES, splat(padded[np.uint64(first + lead + axis * delay)]))
                if maximum_norm:
                    _fill_largest(padded, own, delay, dimension, vectors, place_mask, keys)
                elif dimension == 6:
                    _fill_six(padded, own, delay, vectors, place_mask, keys)
                else:
                    _fill_any(padded, own, delay, dimension, vectors, place_mask, keys)
                _find_minima(keys, minima, 0, rows * groups)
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
def _keep(keys: _Ints, vector: int, distances: Any, mask: int, place: int) -> None:
    store(keys, vector * LANES, (distances & splat(~mask)) | splat(place))


@inlined
def _fill_six(x: _Singles, own: _Singles, delay: int, vectors: int, mask: int, keys: _Ints) -> None:
    """Row r sums the squares r to r + 5 of eleven differences: a tail of the first six and a head of the
    rest."""
    for vector in range(vectors):
        at = vector * LANES
        d = load(x, at + 5 * delay) - load(own, 5 * LANES)
        tail5 = d * d
        d = load(x, at + 4 * delay) - load(own, 4 * LANES)
        tail4 = tail5 + d * d
        d = load(x, at + 3 * delay) - load(own, 3 * LANES)
        tail3 = tail4 + d * d
        d = load(x, at + 2 * delay) - load(own, 2 * LANES)
        tail2 = tail3 + d * d
        d = load(x, at + delay) - load(own, LANES)
        tail1 = tail2 + d * d
        d = load(x, at) - load(own, 0)
        _keep(keys, vector, bits(tail1 + d * d), mask, vector)
        d = load(x, at + 6 * delay) - load(own, 6 * LANES)
        head = d * d
        _keep(keys, vector + vectors, bits(tail1 + head), mask, vector)
        d = load(x, at + 7 * delay) - load(own, 7 * LANES)
        head = head + d * d
        _keep(keys, vector + 2 * vectors, bits(tail2 + head), mask, vector)
        d = load(x, at + 8 * delay) - load(own, 8 * LANES)
        head = head + d * d
        _keep(keys, vector + 3 * vectors, bits(tail3 + head), mask, vector)
        d = load(x, at + 9 * delay) - load(own, 9 * LANES)
        head = head + d * d
        _keep(keys, vector + 4 * vectors, bits(tail4 + head), mask, vector)
        d = load(x, at + 10 * delay) - load(own, 10 * LANES)
        _keep(keys, vector + 5 * vectors, bits(tail5 + head + d * d), mask, vector)


@inlined
def _fill_any(
    x: _Singles, own: _Singles, delay: int, dimension: int, vectors: int, mask: int, keys: _Ints
) -> None:
    for row in range(_ROWS):
        for vector in range(vectors):
            squares = splat(0.0)
            for axis in range(row, row + dimension):
                d = load(x, vector * LANES + axis * delay) - load(own, axis * LANES)
                squares = squares + d * d
            _keep(keys, row * vectors + vector, bits(squares), mask, vector)


@inlined
def _fill_largest(
    x: _Singles, own: _Singles, delay: int, dimension: int, vectors: int, mask: int, keys: _Ints
) -> None:
    for row in range(_ROWS):
        for vector in range(vectors):
            largest = splat(0)
            for axis in range(row, row + dimension):
                d = load(x, vector * LANES + axis * delay) - load(own, axis * LANES)
                largest = simd.maximum(largest, bits(d * d))
            _keep(keys, row * vectors + vector, largest, mask, vector)


@inlined
def _find_minima(keys: _Ints, minima: _Ints, first: int, groups: int) -> None:
    for group in range(first, first + groups):
        least = load(keys, group * _GROUP * LANES)
        for vector in range(1, _GROUP):
            least = minimum(least, load(keys, (group * _GROUP + vector) * LANES))
        store(minima, group * LANES, least)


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
        # Choosing between _TAKEN and the key would compile to a masked store, which is slow with AVX2.
        struck = simd.where_below(offsets, splat(2 * reach + 1), splat(_TAKEN), splat(0))
        store(keys, vector * LANES, simd.maximum(struck, load(keys, vector * LANES)))
        offsets = offsets + splat(LANES)
    stale = min((touched + _GROUP - 2) // _GROUP + 1, groups)
    _find_minima(keys, minima, row * groups + min(start // _GROUP, groups - stale), stale)
