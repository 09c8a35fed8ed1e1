"""A smooth sheet through picks of one horizon, kriged under the model that best predicts each pick from the others."""

from itertools import product

import numpy as np

from orecast.compute.job import Job
from orecast.fitting.loss import Kriger
from orecast.kriging.solver import Solver
from orecast.spatial.ellipsoid import Ellipsoid, rounded
from orecast.spatial.layering import Lattice
from orecast.spatial.search import Neighbourhood, Search, nearest_others
from orecast.trend.pattern import spread_over
from orecast.variogram.model import Model, Structure

_NEIGHBOURS, _TESTED = 24, 160
# A pick is an outlier if its error is so many times the median.
_WILD = 7
# The bounds of a model's vector: the logarithms of its range in spacings, of its elongation (two terms), and of its
# nugget over its sill.
_LOWEST, _HIGHEST = np.array([0.5, -2.0, -2.0, -8.0]), np.array([4.0, 2.0, 2.0, 2.0])


def _model(vector: np.ndarray, spacing: float) -> Model:
    size, first, second, nugget = vector
    stretch, azimuth = np.hypot(first, second), np.degrees(np.arctan2(second, first)) / 2
    ranges = [rounded(spacing * np.exp(size + side * stretch), 4) for side in (1, -1)]
    return Model(float(np.exp(nugget)), (Structure("gaussian", 1.0, Ellipsoid.of(ranges, [azimuth])),))


class _LeftOut:
    """Some picks, each to be kriged from the nearest others."""

    def __init__(self, picks: np.ndarray, most: int, job: Job) -> None:
        plan, tested = picks * (1, 1, 0), spread_over(most, len(picks))
        self.found, self._kriger = nearest_others(plan, _NEIGHBOURS, job, tested), Kriger(plan, job)
        self._located = self._kriger.located(tested, self.found, np.full(len(tested), self.found.shape[1], np.int32))
        self._own, self._others = picks[tested, 2], picks[self.found, 2]

    def errors(self, model: Model) -> tuple[np.ndarray, np.ndarray]:
        """The size of each error, and its kriging variance."""
        weights, variances = self._kriger.solve(model, self._located, 0)
        return np.abs(np.einsum("ij,ij->i", weights, self._others) - self._own), variances


def without_outliers(picks: np.ndarray, model: Model, job: Job) -> np.ndarray:
    """Leave out the picks that are far off the sheet of the others: false matches, or holes that stopped short."""
    for _ in range(3):
        held = _LeftOut(picks, len(picks), job)
        errors, variances = held.errors(model)
        misses = np.round(errors / np.sqrt(variances), 6)
        # An outlier spoils its neighbours' errors too, so only the worst of a neighbourhood goes at once.
        wild = (misses > _WILD * np.median(misses)) & (misses > misses[held.found[:, :6]].max(axis=1))
        if not wild.any():
            break
        picks = picks[~wild]
    return picks


def sheet_model(picks: np.ndarray, spacing: float, dims: int, job: Job) -> Model:
    """The model of the heights of `picks`, which are rows of two places in the sheet's plane and a height."""
    held = _LeftOut(picks, _TESTED, job)

    def loss(vector: np.ndarray) -> float:
        errors, variances = held.errors(_model(vector, spacing))
        errors += 1e-6 * spacing
        # A Laplace likelihood, as a few picks may be far off. The small price keeps a round model where all are equal.
        misfit = np.log(np.mean(errors / np.sqrt(variances))) + np.mean(np.log(variances)) / 2
        return round(float(misfit + np.sum(vector[1:3] ** 2) / len(errors)), 7)

    best = min((np.array([size, 0, 0, nugget]) for size, nugget in product((1.2, 2.2), (-6, -3, 0))), key=loss)
    if dims == 3:
        turns = np.arange(8) * np.pi / 4
        best = min([best, *(best + (0.3, 0.6 * np.cos(each), 0.6 * np.sin(each), 0) for each in turns)], key=loss)
    least, moves = loss(best), np.diag([1.0, 1.0, 1.0, 3.0])[[0, 1, 2, 3] if dims == 3 else [0, 3]]
    for step in (0.4, 0.4, 0.2, 0.2, 0.1):
        if step == 0.4 and len(kept := without_outliers(picks, _model(best, spacing), job)) < len(picks):
            held = _LeftOut(kept, _TESTED, job)
            least = loss(best)
        for move in moves:
            for tried in np.clip([best + step * move, best - step * move], _LOWEST, _HIGHEST):
                if (lower := loss(tried)) < least:
                    best, least = tried, lower
                    break
    return _model(best, spacing)


def sheet_heights(picks: np.ndarray, model: Model, lattice: Lattice, job: Job) -> np.ndarray:
    """The heights at the nodes. Away from the picks they level out."""
    picks = without_outliers(picks, model, job)
    near = Neighbourhood(Search(_NEIGHBOURS), picks * (1, 1, 0), job)
    solver, heights = Solver(model, near, 0), picks[near.order, 2]
    points = np.einsum("ij,nj->in", near.matrix, lattice.nodes, order="C")

    def work(start: int, stop: int) -> np.ndarray:
        solution = solver.solve(points, start, stop)
        return np.einsum("ij,ij->i", solution.weights, heights[solution.found])

    return np.concatenate(list(job.quiet().chunks(work, points.shape[1], solver.chunk)))
