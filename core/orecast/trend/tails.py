"""The tail correction: mapping residuals to a normal distribution before simulating, and back after."""

import numpy as np
from scipy.special import ndtri

from orecast.compute.jit import kernel
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.transforms.quantiles import weighted_quantiles
from orecast.variogram.model import Model, Structure

_LIMIT, _STEPS = 5.0, 2048
_SCORES = np.linspace(-_LIMIT, _LIMIT, _STEPS + 1)
# Each level of the trend needs some hundreds of samples for a distribution of its own.
_PER_LEVEL, _MOST_LEVELS = 400, 8
# The trend's error is smooth, and correlated over this many radii of its search: as far as two neighbourhoods overlap.
_ERROR_RANGE = 2.5


@kernel
def _to_residuals(values: np.ndarray, table: np.ndarray, levels: np.ndarray) -> None:
    """Interpolate `table` between its rows, at each row's level, and between its columns, at each value."""
    for row in range(len(values)):
        below = min(int(levels[row]), len(table) - 2)
        lower, upper, share = table[below], table[below + 1], levels[row] - below
        for i in range(values.shape[1]):
            place = (values[row, i] + _LIMIT) * (_STEPS / _LIMIT / 2)
            step = np.uint64(min(place, _STEPS - 1.0) if place > 0 else 0.0)
            after = step + np.uint64(1)
            left = lower[step] + share * (upper[step] - lower[step])
            values[row, i] = left + (place - step) * (lower[after] + share * (upper[after] - lower[after]) - left)


class TailCorrection:
    """The corrected residuals are `deviation` times `scores`.

    `published` maps the residuals to the model's `sill`, so the way back shrinks the draws wherever the trend took up
    part of the residual. `calibrated` keeps their own variance and corrects only their shape. It does so for each
    level of the trend, because residuals in waste and in ore differ in spread and skew. `none` does nothing.
    """

    def __init__(self, kind: str, trend: np.ndarray, residuals: np.ndarray, weights: np.ndarray, sill: float) -> None:
        own = float(np.sqrt(np.sum(weights * (residuals - np.sum(weights * residuals)) ** 2)))
        self._calibrated, plain = kind == "calibrated", kind == "none" or own < 1e-6 * sill**0.5
        self.deviation = own if self._calibrated and not plain else sill**0.5
        count = int(np.clip(len(trend) // _PER_LEVEL, 1, _MOST_LEVELS)) if self._calibrated and not plain else 1
        knots = weighted_quantiles(trend, weights, (np.arange(count) + 0.5) / count)
        self._knots = knots[np.r_[True, np.diff(knots) > 1e-3 * self.deviation]]
        levels = self._levels(trend)
        rows = [self.deviation * _SCORES]
        if not plain:
            shares = (weights * np.maximum(1 - np.abs(levels - level), 0) for level in range(len(self._knots)))
            rows = [self._quantiles(residuals[share > 0], share[share > 0]) for share in shares]
        self._table = np.array([*rows, rows[-1]])
        self.scores = residuals / self.deviation if plain else self._inverse(residuals, levels)

    def _levels(self, trend: np.ndarray) -> np.ndarray:
        return np.interp(trend, self._knots, np.arange(len(self._knots)))

    def _quantiles(self, residuals: np.ndarray, weights: np.ndarray) -> np.ndarray:
        order = np.argsort(residuals, kind="stable")
        share = weights[order] / weights.sum()
        scores = ndtri(np.clip(np.cumsum(share) - share / 2, 1e-6, 1 - 1e-6))
        beyond = _SCORES - np.clip(_SCORES, scores[0], scores[-1]) if self._calibrated else 0.0
        # The slight slope keeps it invertible where residuals are equal.
        return np.interp(_SCORES, scores, residuals[order]) + self.deviation * (beyond + 1e-6 * _SCORES)

    def _inverse(self, residuals: np.ndarray, levels: np.ndarray) -> np.ndarray:
        scores, step = np.zeros(len(residuals)), _LIMIT
        for _ in range(22):
            trial = scores.astype(np.float32)[:, None]
            _to_residuals(trial, self._table, levels)
            step /= 2
            scores += np.where(trial[:, 0] < residuals, step, -step)
        return scores

    def to_scores(self, residuals: np.ndarray, trend: np.ndarray) -> np.ndarray:
        """The scores of other residuals than the samples', within the range of the samples' scores."""
        return self._inverse(residuals, self._levels(trend)).clip(self.scores.min(), self.scores.max())

    def to_residuals(self, scores: np.ndarray, trend: np.ndarray) -> None:
        """Change float32 scores to residuals in place. They have a row for each value of `trend`."""
        _to_residuals(scores, self._table, self._levels(trend))

    def score_model(self, model: Model, trend_variance: float, search: Ellipsoid) -> Model:
        """The model to simulate `scores` with.

        If calibrated, it also holds the error of the trend, and any variance of the residuals that `model` lacks.
        """
        if self._calibrated:
            error = Structure("cubic", trend_variance, search.scaled(_ERROR_RANGE))
            lacking = Structure("spherical", self.deviation**2 - model.sill, search)
            model = Model(model.nugget, (*model.structures, *(each for each in (error, lacking) if each.sill > 0)))
        return model.scaled(self.deviation**-2)
