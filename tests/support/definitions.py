"""The live measures, written straight from their definitions."""

import math

import numpy as np


def embed(x, dimension, delay):
    x = (x - x.mean()) / x.std()
    points = len(x) - (dimension - 1) * delay
    return np.column_stack([x[axis * delay : axis * delay + points] for axis in range(dimension)])


def plain_slope_asymmetry(x):
    steps = np.diff(x)
    return np.mean(steps**3) / np.mean(steps**2) ** 1.5


def plain_radius(x, dimension=4, delay=2, exclusion=25, fraction=0.01):
    v = embed(x, dimension, delay).T.copy()
    apart = range(exclusion + 1, v.shape[1])
    distances = np.concatenate([np.abs(v[:, lag:] - v[:, :-lag]).max(axis=0) for lag in apart])
    rank = math.ceil(round(fraction * len(distances), 6))
    return np.partition(distances, rank - 1)[rank - 1]


def plain_prediction_error(x, dimension=6, delay=6, neighbours=5, exclusion=18, horizon=13, combine=np.sum):
    v = embed(x, dimension, delay)
    now, later = v[:-horizon].T.copy(), v[horizon:]
    errors = []
    for i in range(len(later)):
        distance = np.round(combine((now - now[:, [i]]) ** 2, axis=0), 10)  # so that ties stay ties
        distance[max(i - exclusion, 0) : i + exclusion + 1] = np.inf
        chosen = []
        for _ in range(neighbours):
            j = np.argmin(distance)
            chosen.append(j)
            distance[j] = distance[max(j - exclusion + 1, 0) : j + exclusion] = np.inf
        errors.append(later[i] - later[chosen].mean(axis=0))
    return np.sqrt(np.sum(np.square(errors)) / np.sum(later**2))
