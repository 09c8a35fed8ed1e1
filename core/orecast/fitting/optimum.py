"""The search for the model that makes a composite likelihood greatest."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.fitting.family import Family, Parameters
from orecast.variogram.model import Model

_STEP = 1e-5


@dataclass(frozen=True)
class Optimum:
    """The best vector of a family. `loss` is minus twice the logarithm of its posterior, but for a constant."""

    family: Family
    vector: np.ndarray
    loss: float
    #: The Fisher information of the samples about the vector, and that of the prior. The inverse of their sum is
    #: the covariance of a Laplace approximation. Both were measured at most one small step from `vector`.
    information: np.ndarray
    prior_information: np.ndarray


def prior_optimum(family: Family) -> Optimum:
    """What is believed of a family's vector before any sample is seen."""
    prior, size = family.prior(family.centre), len(family.centre)
    pulls = (np.array([family.prior(each) for each in family.centre + _STEP * np.eye(size)]) - prior) / _STEP
    return Optimum(family, family.centre, 0.0, np.zeros((size, size)), np.einsum("pn,qn->pq", pulls, pulls))


class CompositeLoss(ABC):
    """Minus twice a weighted sum of log-likelihoods."""

    _weights: np.ndarray

    @abstractmethod
    def predictions(self, model: Model) -> np.ndarray:
        """What the likelihoods depend on, with a column for each term."""

    @abstractmethod
    def _misfit(self, predictions: np.ndarray) -> np.ndarray:
        """Minus twice the log-likelihood of each term."""

    @abstractmethod
    def _least_squares(self, predictions: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A Jacobian and residuals that have this loss's gradient and information. `slopes` has a row per parameter."""

    def __call__(self, family: Parameters, vector: np.ndarray) -> float:
        """The loss with the prior."""
        return self._total(self.predictions(family.model(vector)), family.prior(vector))

    def _total(self, predictions: np.ndarray, prior: np.ndarray) -> float:
        return float(np.sum(self._weights * self._misfit(predictions)) + np.sum(prior**2))

    def minimise(self, family: Family, start: np.ndarray, steps: int, job: Job) -> Optimum:
        """Fisher scoring from `start`, until a step gains little, or for so many steps."""
        vector, predictions, prior = start, self.predictions(family.model(start)), family.prior(start)
        loss = self._total(predictions, prior)
        for _ in range(steps):
            gradient, information, prior_information = self._slopes(family, vector, predictions, prior, job)
            step = -np.linalg.solve(information + prior_information + 0.1 * np.eye(len(vector)), gradient)
            step /= max(np.abs(step).max() / 1.2, 1.0)
            before = loss
            for share in (1.0, 0.4, 0.15, 0.05):
                moved = vector + share * step
                tried = self.predictions(family.model(moved)), family.prior(moved)
                if (lower := self._total(*tried)) < loss:
                    vector, (predictions, prior), loss = moved, tried, lower
                    break
            if before - loss < 0.4:
                break
        return Optimum(family, vector, loss, information, prior_information)

    def slopes(self, family: Parameters, vector: np.ndarray, job: Job) -> tuple[np.ndarray, np.ndarray]:
        """Half the gradient of the loss, and the samples' Fisher information."""
        return self._slopes(family, vector, self.predictions(family.model(vector)), family.prior(vector), job)[:2]

    def _slopes(
        self, family: Parameters, vector: np.ndarray, predictions: np.ndarray, prior: np.ndarray, job: Job
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Half the gradient of the loss, and the information of the samples and of the prior."""
        moved = vector + _STEP * np.eye(len(vector))
        # Threads cost more than they save on few terms.
        size = 1 if len(self._weights) > 3000 else len(moved)
        chunks = job.quiet().chunks(
            lambda a, b: [self.predictions(family.model(v)) for v in moved[a:b]], len(moved), size
        )
        slopes = (np.array([each for chunk in chunks for each in chunk]) - predictions) / _STEP
        jacobian, residuals = self._least_squares(predictions, slopes)
        pulls = (np.array([family.prior(each) for each in moved]) - prior) / _STEP
        # `einsum` uses no BLAS threads.
        gradient = np.einsum("pn,n->p", jacobian, residuals) + np.einsum("pn,n->p", pulls, prior)
        return gradient, np.einsum("pn,qn->pq", jacobian, jacobian), np.einsum("pn,qn->pq", pulls, pulls)
