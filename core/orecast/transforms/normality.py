"""Tests of multivariate normality, for rows that are independent and count equally.

None depends on the order of the rows or on a linear map of the columns. With too few rows a result is NaN.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.spatial.distance import pdist

from orecast.compute.job import Job

ENERGY_ROWS = 1000
ENERGY_DRAWS = 199


class NormalityTest(NamedTuple):
    """A small p-value speaks against normality. `rows` is how many were tested."""

    statistic: float
    p_value: float
    rows: int


def _standardised(values: np.ndarray) -> np.ndarray:
    """The rows with a mean of zero and mean squares and products of identity, in as many columns as their rank."""
    centred = values - values.mean(axis=0)
    sizes = np.abs(values).max(axis=0)
    left, spreads, _ = np.linalg.svd(centred / np.where(sizes > 0, sizes, 1), full_matrices=False)
    return left[:, spreads > 1e-10 * math.sqrt(len(values))] * math.sqrt(len(values))


def _testable(white: np.ndarray) -> bool:
    return 0 < white.shape[1] < len(white) - 2


def mardia(values: np.ndarray) -> tuple[NormalityTest, NormalityTest]:
    """Mardia's skewness, and kurtosis less the d (d + 2) of a normal in d dimensions: both are near 0 for a normal.

    The p-values have his corrections for small samples, and that of the kurtosis is two-sided.
    """
    white = _standardised(values)
    n, d = white.shape
    if not _testable(white):
        return NormalityTest(math.nan, math.nan, n), NormalityTest(math.nan, math.nan, n)
    skewness = float(sum((((white.T * column) @ white / n) ** 2).sum() for column in white.T))
    chi_square = skewness * (d + 1) * (n + 1) * (n + 3) / (6 * ((n + 1) * (d + 1) - 6))
    kurtosis = float(((white**2).sum(axis=1) ** 2).mean())
    mean = d * (d + 2) * (n - 1) / (n + 1)
    variance = 8 * d * (d + 2) * (n - 3) * (n - d - 1) * (n - d + 1) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    return (
        NormalityTest(skewness, float(special.chdtrc(d * (d + 1) * (d + 2) / 6, chi_square)), n),
        NormalityTest(kurtosis - d * (d + 2), math.erfc(abs(kurtosis - mean) / math.sqrt(2 * variance)), n),
    )


def _energy(white: np.ndarray) -> float:
    n, d = white.shape
    white = white * math.sqrt((n - 1) / n)
    length = math.sqrt(2) * special.poch(d / 2, 0.5)  # the mean length of a standard normal vector
    to_normal = length * special.hyp1f1(-0.5, d / 2, -(white**2).sum(axis=1) / 2).mean()
    return float(n * (2 * to_normal - math.sqrt(2) * length - 2 * pdist(white).sum() / n**2))


def energy_test(values: np.ndarray, job: Job, seed: int = 0) -> NormalityTest:
    """Szekely and Rizzo's test, on at most ENERGY_ROWS rows taken at random.

    The p-value is the statistic's rank among those of ENERGY_DRAWS normal samples, so it is never under 0.005.
    """
    white = _standardised(values)
    if len(white) > ENERGY_ROWS and _testable(white):
        outwards = np.argsort((white**2).sum(axis=1), kind="stable")
        white = _standardised(values[outwards[np.random.RandomState(seed).permutation(len(white))[:ENERGY_ROWS]]])
    if not _testable(white):
        return NormalityTest(math.nan, math.nan, len(white))
    statistic = _energy(white)

    def exceeding(start: int, stop: int) -> int:
        random = np.random.RandomState([seed, start])
        return sum(_energy(_standardised(random.normal(size=white.shape))) >= statistic for _ in range(start, stop))

    return NormalityTest(statistic, (1 + sum(job.chunks(exceeding, ENERGY_DRAWS, 20))) / (1 + ENERGY_DRAWS), len(white))
