"""How far the continuity of the ground above a cut-off departs from what one Gaussian model gives it.

A Gaussian field is as continuous at one cut-off as its variogram makes it at all. Lenses with sharp edges are more so
at the grade of their edges, and scattered rich samples less so. No one model suits every cut-off then, and the
realizations must span those that do.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, owens_t

from orecast.fitting.drilling import GROUPS, Drilling
from orecast.fitting.grades import hermite_shares, rank_scores
from orecast.variogram.model import Model

# Samples are paired with those so many places farther along their hole.
_LAGS = np.array([1, 2, 3, 5, 8])
_FEWEST_PAIRS = 80
_CORRELATIONS = np.linspace(0.999, -0.2, 200)
# Cut-offs are tried between these quantiles.
_LEVELS = np.linspace(0.05, 0.95, 91)


@dataclass(frozen=True)
class Departure:
    """The logarithms of factors on a model's nugget and on its ranges."""

    nugget: float = 0.0
    ranges: float = 0.0

    def of(self, model: Model) -> Model:
        """The model with this departure, and the same total sill."""
        factor = float(np.exp(self.ranges))
        structures = tuple(replace(each, ellipsoid=each.ellipsoid.scaled(factor)) for each in model.structures)
        changed = Model(model.nugget * float(np.exp(self.nugget)), structures)
        return changed.scaled(model.sill / changed.sill)


def departures(drilling: Drilling, grades: np.ndarray, model: Model, shares: np.ndarray) -> list[Departure]:
    """What a `model` of the scores, of unit sill, needs to give each of some cut-offs its variogram along the holes.

    The cut-offs lie at these `shares` of the grades' spread. Each departure is shrunk by its standard error between
    groups of holes, and is none if chance could have made it.
    """
    grades, along, groups = grades[drilling.kept], drilling.along, np.unique(drilling.groups)
    pairs = [np.array([along[:-lag], along[lag:]]) for lag in _LAGS]
    pairs = [each[:, np.equal(*drilling.holes[each])] for each in pairs]
    pairs = [each for each in pairs if each.shape[1] >= _FEWEST_PAIRS]
    subsets = [drilling.groups != group for group in (GROUPS, *groups)]
    quantiles = np.quantile(grades, _LEVELS)
    if not pairs or len(groups) < 4 or not all(np.ptp(grades[each]) for each in subsets) or not np.ptp(quantiles):
        return [Departure()] * len(shares)

    scores = rank_scores(grades)
    of_scores = np.maximum.accumulate(1 - np.polyval(hermite_shares(scores)[::-1], _CORRELATIONS))
    usual = np.interp(_variograms(scores, pairs, subsets), of_scores, 1 - _CORRELATIONS)
    # A grade is the sum of its indicators over the cut-offs, so each adds its standard deviation times its step.
    spread = np.append(0, np.cumsum(np.diff(quantiles) * np.sqrt(_LEVELS * (1 - _LEVELS))[1:]))
    lags, found = _LAGS[: len(pairs)], []
    for cutoff in np.interp(shares * spread[-1], spread, quantiles):
        above = (grades > cutoff).astype(float)
        crossing = 2 * owens_t(ndtri(above.mean()), np.sqrt((1 - _CORRELATIONS) / (1 + _CORRELATIONS)))
        own = np.interp(_variograms(above, pairs, subsets), crossing / above.var(), 1 - _CORRELATIONS)
        logs = np.log(own / usual)
        whole, *without = np.average(logs, axis=1, weights=1 / lags)
        trust = max(1 - np.var(without) * (len(without) - 1) / max(whole**2, 1e-12), 0.0)
        found.append(_matching(model, drilling.step * np.outer(lags, drilling.direction), trust * logs[0], 1 / lags))
    return found


def _variograms(values: np.ndarray, pairs: list[np.ndarray], subsets: list[np.ndarray]) -> np.ndarray:
    """Over the variance: a row for each subset of the holes, and a column for each lag."""
    halves = [(values[each[0]] - values[each[1]]) ** 2 / 2 for each in pairs]
    return np.array(
        [
            [
                np.sum(half[some[each[0]]]) / max(np.count_nonzero(some[each[0]]) * values[some].var(), 1e-12)
                for half, each in zip(halves, pairs, strict=True)
            ]
            for some in subsets
        ]
    )


def _matching(model: Model, steps: np.ndarray, logs: np.ndarray, weights: np.ndarray) -> Departure:
    """The departure that changes the logarithms of the model's variogram at these `steps` by about `logs`."""
    nuggets, ranges = np.arange(-10, 6)[:, None] / 5, np.arange(-10, 11) / 20
    structured = model.gamma(steps / np.exp(ranges)[:, None, None]) - model.nugget
    nugget = model.nugget * np.exp(nuggets[..., None])
    missed = np.log((nugget + structured) / (nugget + 1 - model.nugget) / model.gamma(steps)) - logs
    # The small price on each factor settles a model in which they have the same effect.
    misfits = np.average(missed**2, axis=2, weights=weights) + 0.003 * nuggets**2 + 0.02 * ranges**2
    row, column = np.unravel_index(misfits.argmin(), misfits.shape)
    return Departure(float(nuggets[row, 0]), float(ranges[column]))
