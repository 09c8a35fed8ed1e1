"""How badly a model predicts samples from other holes and from their own.

The loss is minus twice a composite Gaussian log-likelihood: each term is the density of one sample, given some
neighbours, under simple kriging.
"""

import numpy as np

from orecast.compute.job import Job
from orecast.fitting.optimum import CompositeLoss
from orecast.fitting.terms import Terms
from orecast.kriging.solver import Solver
from orecast.spatial.search import Neighbourhood, Search
from orecast.variogram.model import Model


class Kriger:
    """Kriges samples from given rows of other samples, under any model."""

    def __init__(self, coords: np.ndarray, job: Job) -> None:
        self._near = Neighbourhood(Search(1), coords, job)
        self._places = np.argsort(self._near.order).astype(np.int32)

    def located(self, targets: np.ndarray, found: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, ...]:
        """Targets and their neighbours as `solve` takes them."""
        return np.ascontiguousarray(self._near.points[:, self._places[targets]]), self._places[found], counts

    def solve(
        self, model: Model, located: tuple[np.ndarray, ...], degree: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """A row of weights for each target, and its kriging variance."""
        points, found, counts = located
        solution = Solver(model, self._near, degree, width=found.shape[1]).solve_with(points, 0, found, counts)
        return solution.weights, solution.variances


class Loss(CompositeLoss):
    """The loss of models for `values`, which have a mean of 0 and a variance of 1."""

    def __init__(self, kriger: Kriger, values: np.ndarray, terms: list[Terms]) -> None:
        self._kriger, self._values, self._terms = kriger, values, terms
        self._rows = [(kriger.located(*each[:3]), values[each.targets], values[each.found]) for each in terms]
        self._weights = np.concatenate([each.weights for each in terms])

    def of(self, values: np.ndarray) -> "Loss":
        """The same terms for other values."""
        return Loss(self._kriger, values, self._terms)

    def only(self, usable: np.ndarray) -> "Loss":
        """The loss that knows nothing of the samples outside a mask."""
        return Loss(self._kriger, self._values, [each.only(usable) for each in self._terms])

    def predictions(self, model: Model) -> np.ndarray:
        """Two rows, with a column for each term: its error, and the logarithm of its kriging variance."""
        parts = []
        for located, truths, neighbours in self._rows:
            weights, variances = self._kriger.solve(model, located)
            parts.append([truths - np.einsum("ij,ij->i", weights, neighbours), np.log(variances + 1e-6)])
        return np.concatenate(parts, axis=1)

    def _misfit(self, predictions: np.ndarray) -> np.ndarray:
        errors, logs = predictions
        return errors**2 * np.exp(-logs) + logs

    def _least_squares(self, predictions: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One residual for each error, and one for its variance."""
        errors, deviations, root = predictions[0], np.exp(predictions[1] / 2), np.sqrt(self._weights)
        jacobian = np.hstack([slopes[:, 0] * (root / deviations), slopes[:, 1] * (root / 2**0.5)])
        return jacobian, np.concatenate([root * errors / deviations, root * (1 - (errors / deviations) ** 2) / 2**0.5])
