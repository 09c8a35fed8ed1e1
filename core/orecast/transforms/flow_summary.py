"""A few weighted points that stand in for all the centres while the kernel is wide."""

import math
from typing import Any

import numpy as np

from orecast.compute.jit import kernel
from orecast.compute.lanes import WIDE, fma, load, splat, total
from orecast.transforms.flow_field import evaluate, pack

_SHARE = 8  # centres for each point of the summary
_MOST = 1024
_FEWEST = 32
_PROBES = 64
_BLURS = ((1.0, 1.0), (0.3, 10.0))  # relative sharpness, and importance: the wider one holds the mean and variance


@kernel
def _cluster(columns: Any, weights: Any, owners: Any, gaps: Any, trial: Any, masses: Any, roots: Any) -> None:
    """Give each centre to the nearest of some seeds. Each new seed is far from the others, in a heavy cluster."""
    seed, masses[0] = 0, 1.0
    for cluster in range(len(masses)):
        for row in range(len(trial)):
            trial[row] = 0.0
        for axis in range(len(columns)):
            at = columns[axis, seed]
            for row in range(len(trial)):
                trial[row] += (columns[axis, row] - at) ** 2
        for row in range(len(trial)):
            if trial[row] < gaps[row]:
                masses[owners[row]] -= weights[row]
                masses[cluster] += weights[row]
                owners[row], gaps[row] = cluster, trial[row]
        for other in range(cluster + 1):
            roots[other] = math.sqrt(max(masses[other], 0.0))
        best = 0.0
        for row in range(len(trial)):
            need = gaps[row] * roots[np.uintp(owners[row])]
            if need > best:
                best, seed = need, row


@kernel
def _solve(matrix: Any, factor: Any, values: Any) -> None:
    """Cholesky's method, in place of LAPACK's, whose last bits depend on its threads. `factor` is wide zeros."""
    size, width = factor.shape
    for row in range(size):
        for column in range(row + 1):
            even, odd = splat(0.0), splat(0.0)
            for place in range(0, column, 2 * WIDE):
                here, there = row * width + place, column * width + place
                even = fma(load(factor, here), load(factor, there), even)
                odd = fma(load(factor, here + WIDE), load(factor, there + WIDE), odd)
            rest = matrix[row, column] - total(even + odd)
            if column < row:
                factor[row, column] = rest / factor[column, column]
                values[row] -= factor[row, column] * values[column]
            else:
                factor[row, row] = math.sqrt(rest)
                values[row] /= factor[row, row]
    for row in range(size - 1, -1, -1):
        values[row] /= factor[row, row]
        for column in range(row):
            values[column] -= factor[row, column] * values[row]


def _fitted_weights(tiles: np.ndarray, points: np.ndarray, masses: np.ndarray, sharpness: float) -> np.ndarray:
    """Weights near `masses`, none negative, with which the blurred points best match the blurred centres."""
    squares = sum((column[:, None] - column) ** 2 for column in points.T)
    overlaps = np.sum([share * np.exp(-((sharpness * part) ** 2) / 4 * squares) for part, share in _BLURS], axis=0)
    heights = [share * evaluate(tiles, points, sharpness * part / math.sqrt(2))[1] for part, share in _BLURS]
    wanted, ridge = np.sum(heights, axis=0), 1e-6 * heights[0]
    overlaps[np.diag_indices(len(points))] += ridge / masses
    kept = np.arange(len(points))
    while True:
        solved = (wanted + ridge)[kept]
        _solve(overlaps[np.ix_(kept, kept)], np.zeros((len(kept), len(kept) + 2 * WIDE)), solved)
        if (solved > 0).all():
            return np.bincount(kept, solved, len(points))
        kept = kept[solved > 0]


def summarise(
    centres: np.ndarray, weights: np.ndarray, tiles: np.ndarray, tolerance: float, end: float
) -> tuple[np.ndarray, float]:
    """The summary's tiles, and the time before `end` up to which they serve most paths."""
    count = min(len(centres) // _SHARE, _MOST)
    if count < _FEWEST:
        return tiles, 0.0
    owners, gaps = np.zeros(len(centres), np.int64), np.full(len(centres), np.inf)
    _cluster(np.ascontiguousarray(centres.T), weights, owners, gaps, np.empty(len(centres)), *np.zeros((2, count)))
    masses = np.bincount(owners, weights)
    points = np.column_stack([np.bincount(owners, weights * column) / masses for column in centres.T])
    blur = math.sqrt((weights * ((centres - points[owners]) ** 2).mean(axis=1)).sum())
    fitted = _fitted_weights(tiles, points, masses, 0.2 / max(blur, 0.04))
    summary = pack(points[fitted > 0], fitted[fitted > 0])

    random = np.random.RandomState(0)
    origins = centres[random.choice(len(centres), _PROBES, p=weights)]
    noise, faults, reach = random.normal(size=origins.shape), np.zeros(_PROBES), 0.0
    for time in np.geomspace(0.03, 0.8, 40) * end:
        sharpness = math.sinh(time)
        exact, rough = (evaluate(each, origins + noise / sharpness, sharpness)[0] for each in (tiles, summary))
        faults += np.linalg.norm(exact - rough, axis=1) * (time - reach)
        if np.quantile(faults, 0.8) > tolerance / 2:
            break
        reach = float(time)
    return summary, reach
