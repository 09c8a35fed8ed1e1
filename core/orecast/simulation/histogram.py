"""Draws from the samples' histogram with a kriged mean and variance, for direct sequential simulation.

A draw is a Gaussian score mapped through the histogram. Tables give the centre and spread of the Gaussian for which
the mapped draw has the moments wanted. Centring it on the score of the mean would be biased for skewed grades.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from orecast.compute.jit import device
from orecast.transforms.normal_score import NormalScores

LIMIT, _FINE, _COARSE = 7.0, 14_000, 20
_MEANS, _SPREADS = 1024, 40
_WIDEST = 1.5


class DrawTables(NamedTuple):
    #: The grade at even steps of the score, from -LIMIT to LIMIT.
    grades: np.ndarray
    #: The Gaussian's centre and spread (last axis), by level of the variance and by the root of the mean's height.
    gaussians: np.ndarray
    low: float
    high: float


@device
def grade_at(grades: np.ndarray, score: float) -> float:
    """Interpolate a table over even steps of the score, from -LIMIT to LIMIT."""
    place = (min(max(score, -LIMIT), LIMIT * (1 - 1e-9)) + LIMIT) * ((len(grades) - 1) / (2 * LIMIT))
    step = np.uint64(place)
    return grades[step] + (place - step) * (grades[step + np.uint64(1)] - grades[step])


@device
def gaussian_for(tables: DrawTables, level: float, mean: float) -> tuple[float, float, bool]:
    """The centre and spread of the score, and whether the moments were out of reach."""
    height = (mean - tables.low) / (tables.high - tables.low)
    place = math.sqrt(min(height, 1 - 1e-9) if height > 0 else 0.0) * _MEANS
    row, column = np.uint64(min(level, _SPREADS - 1e-9)), np.uint64(place)
    table, one, up, right = tables.gaussians, np.uint64(1), level - row, place - column
    a, b, c, d = (1 - up) * (1 - right), (1 - up) * right, up * (1 - right), up * right
    centre = a * table[row, column, 0] + b * table[row, column + one, 0]
    centre += c * table[row + one, column, 0] + d * table[row + one, column + one, 0]
    spread = a * table[row, column, 1] + b * table[row, column + one, 1]
    spread += c * table[row + one, column, 1] + d * table[row + one, column + one, 1]
    return centre, spread, not 0 <= height <= 1 or spread > 0.999 * _WIDEST


class Histogram:
    """Tables for drawing. With `proportional`, a draw has the kriged mean, and the kriged variance on average.

    That is all that the variogram needs, and it lets rich ground vary more than poor, as the histogram needs. Without
    it, every draw has the kriged variance as far as the histogram allows.
    """

    def __init__(self, transform: NormalScores, proportional: bool) -> None:
        grades = transform.backward(np.linspace(-LIMIT, LIMIT, _FINE + 1))
        low, high, step = float(grades[0]), float(grades[-1]), 2 * LIMIT * _COARSE / _FINE
        heights = (np.convolve(grades, (0.5, 0.5), "valid") - low) / (high - low)
        powers = np.array([heights, heights**2]).reshape(2, -1, _COARSE).mean(axis=2)
        scores = -LIMIT + step * (np.arange(powers.shape[1]) + 0.5)
        # A mean at the very end of the histogram would leave no doubt at all, so stop just short of both.
        middle, centres, variances, averages = (
            float(np.average(powers[0], weights=np.exp(-(scores**2) / 2))),
            [],
            [],
            [],
        )
        wanted = np.clip(np.linspace(0, 1, _MEANS + 1) ** 2, 0.002 * middle, 1 - 0.002 * (1 - middle))
        spreads = np.linspace(0, 1 if proportional else _WIDEST, _SPREADS + 1)
        for spread in spreads:
            mean, square = gaussian_filter1d(powers, max(spread / step, 0.01), mode="nearest", truncate=5)
            variance, rising = np.maximum(square - mean**2, 0), mean + 1e-12 * scores
            centres.append(np.interp(wanted, rising, scores))
            variances.append(np.interp(wanted, rising, variance))
            density = np.exp(-(scores**2) / (2 * max(1 - spread**2, step**2)))
            averages.append(np.sum(density * variance) / density.sum())
        whole = averages[round(_SPREADS / spreads[-1])]
        gaussians = np.stack([centres, np.broadcast_to(spreads[:, None], np.shape(centres))], axis=2)
        self._shares = np.maximum.accumulate(np.r_[0.0, averages[1:]]) / whole
        if not proportional:
            self._shares, reached = np.linspace(0, 1, _SPREADS + 1) ** 2, np.maximum.accumulate(variances) / whole
            for column in range(_MEANS + 1):
                found = np.interp(self._shares, reached[:, column], spreads)
                gaussians[:, column] = np.column_stack([np.interp(found, spreads, gaussians[:, column, 0]), found])
        self.tables = DrawTables(grades, gaussians, low, high)

    def levels(self, shares: np.ndarray) -> np.ndarray:
        """The rows of the tables for kriging variances, given as shares of the total sill."""
        return np.interp(np.sqrt(shares), np.sqrt(self._shares), np.arange(_SPREADS + 1.0))
