"""A model of grades that a few high assays cannot bend: it is fitted to their ranks, and converted."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from orecast.variogram.fit import tidied
from orecast.variogram.model import SHAPES, Model

_DEGREES = 20
# The conversion caps this share of the samples at each end.
_CAPPED = 0.01


def rank_scores(values: np.ndarray) -> np.ndarray:
    """Normal scores with mean 0 and variance 1. Equal values get equal scores."""
    _, level, sizes = np.unique(values, return_inverse=True, return_counts=True)
    return standardised(ndtri((np.cumsum(sizes) - sizes / 2) / len(values))[level])


def standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std()


def hermite_shares(values: np.ndarray, cap: float = _CAPPED) -> np.ndarray:
    """The share of the variance in each degree of the values' Hermite expansion, from degree 0.

    Values whose normal scores have the correlation r have the polynomial in r with these coefficients as theirs.
    """
    capped = np.clip(values, *np.quantile(values, [cap, 1 - cap]))
    levels, sizes = np.unique(capped if np.ptp(capped) else values, return_counts=True)
    edges, jumps = ndtri(np.cumsum(sizes)[:-1] / len(values)), np.diff(levels) / np.ptp(levels)
    before, polynomial, shares = np.zeros(len(edges)), np.exp(-(edges**2) / 2), np.zeros(_DEGREES + 1)
    for degree in range(1, _DEGREES + 1):
        shares[degree] = np.sum(jumps * polynomial) ** 2 / degree
        before, polynomial = polynomial, (edges * polynomial - np.sqrt(degree - 1) * before) / np.sqrt(degree)
    return shares / shares.sum()


def of_grades(model: Model, shares: np.ndarray, dims: int) -> Model:
    """The model of unit sill for grades with these `hermite_shares`, given that of their scores.

    Each structure takes the correlation that it adds to the longer ones, and keeps the lag at which half is left.
    """
    lags, structures, longer = np.linspace(0, 1, 2001), [], 0.0
    for each in reversed(model.structures):
        left = 1 - SHAPES[each.shape](lags)
        added = np.polyval(shares[::-1], longer + each.sill * left) - np.polyval(shares[::-1], longer)
        shrink = np.interp(-0.5, -added / added[0], lags) / np.interp(-0.5, -left, lags)
        structures.append(replace(each, sill=float(added[0]), ellipsoid=each.ellipsoid.scaled(float(shrink))))
        longer += each.sill
    nugget = max(1 - sum(each.sill for each in structures), 0.0)
    return tidied(Model(nugget, tuple(structures)), dims, True)
