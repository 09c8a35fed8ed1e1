"""How badly a model predicts samples from other holes and from their own, and the search for the best model.

Nearly all close pairs of samples lie within one hole, so a fit to pairs learns the holes and leaves the space between
them to chance. This loss gives that space most of the weight. It is minus twice a composite Gaussian log-likelihood:
each term is the density of one sample, given some neighbours, under simple kriging.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orecast.compute.job import Job
from orecast.fitting.drilling import GROUPS, HOLE_WORTH, Drilling
from orecast.fitting.family import Family, Parameters
from orecast.kriging.solver import Solver
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.search import Neighbourhood, Search
from orecast.variogram.model import Model

_NEIGHBOURS, _PER_HOLE = 16, 4
# A sample is also predicted from those so many places before it in its hole.
_BEFORE = np.array([1, 2, 3, 5, 9, 17])
# No model is so nearly true that more samples than this should make the fit surer.
_MOST_WORTH = 2500.0
# The terms within holes weigh this share of those between holes, but at least as much as so many samples.
_WITHIN_SHARE, _WITHIN_LEAST = 0.3, 150
_STEP = 1e-5


class Terms(NamedTuple):
    """Samples to predict. Each has a row of neighbours, the number of these, and its weight in the loss."""

    targets: np.ndarray
    found: np.ndarray
    counts: np.ndarray
    weights: np.ndarray

    def only(self, usable: np.ndarray) -> "Terms":
        """The same without the samples outside a mask, neither as targets nor as neighbours."""
        kept = usable[self.found] & (np.arange(self.found.shape[1]) < self.counts[:, None])
        found = np.take_along_axis(self.found, np.argsort(~kept, axis=1, kind="stable"), axis=1)
        rows = usable[self.targets] & kept.any(axis=1)
        return Terms(self.targets[rows], found[rows], kept[rows].sum(axis=1, dtype=np.int32), self.weights[rows])


def choose_terms(drilling: Drilling, shape: Ellipsoid, most: int, job: Job) -> list[Terms]:
    """About `most` samples with neighbours in other holes, nearest by `shape`; and some with those of their own."""
    worth = min(float(np.minimum(np.bincount(drilling.holes), HOLE_WORTH).sum()), _MOST_WORTH)
    chances = np.minimum(most * drilling.weights / drilling.weights.sum(), 1.0)
    targets, groups = drilling.some(chances * len(drilling)), drilling.groups
    spread = np.ones(len(drilling), bool)
    if drilling.in_holes:
        # Neighbours that are spread along their holes show a dip, which adjacent ones cannot.
        step, spacing = drilling.gaps(shape, job)
        spread = (drilling.turns + 0.37) % 1 < max(3 * step / spacing, 8 * drilling.hole_count / len(drilling))
    search = Search(_NEIGHBOURS, shape, per_hole=_PER_HOLE * drilling.in_holes)
    # One target in four sees few of the holes, and so tells of the long ranges.
    sparse, seen = np.arange(len(targets)) % 4 == 3, 2 if drilling.in_holes else 1

    def find(group: int, _: int) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        own, after = groups[targets] == group, (groups - group) % GROUPS
        pairs = [(targets[own & ~sparse], after > 0), (targets[own & sparse], (after > 0) & (after <= seen))]
        return [(some, *drilling.nearest(some, among & spread, search, Job(1))) for some, among in pairs]

    parts = [part for pair in job.quiet().chunks(find, GROUPS, 1) for part in pair]
    between, found, counts = map(np.concatenate, zip(*parts, strict=True))
    weights = (drilling.weights / chances)[between]
    terms = [Terms(between, found, counts, weights * (worth / weights.sum()))]
    if drilling.in_holes:
        terms.append(within_holes(drilling, most // 3, max(_WITHIN_SHARE * worth, _WITHIN_LEAST)))
    return [each.only(np.ones(len(drilling), bool)) for each in terms]


def within_holes(drilling: Drilling, most: int, worth: float) -> Terms:
    targets = drilling.some(most, 0.5)
    places = np.argsort(drilling.along)[targets, None] - _BEFORE
    found = drilling.along[np.maximum(places, 0)].astype(np.int32)
    counts = np.sum((places >= 0) & (drilling.holes[found] == drilling.holes[targets, None]), axis=1, dtype=np.int32)
    return Terms(targets, found, np.asarray(counts), np.full(len(targets), min(worth, len(drilling)) / len(targets)))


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


class Loss:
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

    def __call__(self, family: Parameters, vector: np.ndarray) -> float:
        """The loss with the prior."""
        return self._total(self.predictions(family.model(vector)), family.prior(vector))

    def _total(self, predictions: np.ndarray, prior: np.ndarray) -> float:
        errors, logs = predictions
        return float(np.sum(self._weights * (errors**2 * np.exp(-logs) + logs)) + np.sum(prior**2))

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
        errors, deviations, root = predictions[0], np.exp(predictions[1] / 2), np.sqrt(self._weights)
        # As least squares: one residual for each error, and one for its variance. `einsum` uses no BLAS threads.
        jacobian = np.hstack([slopes[:, 0] * (root / deviations), slopes[:, 1] * (root / 2**0.5)])
        residuals = np.concatenate([root * errors / deviations, root * (1 - (errors / deviations) ** 2) / 2**0.5])
        pulls = (np.array([family.prior(each) for each in moved]) - prior) / _STEP
        gradient = np.einsum("pn,n->p", jacobian, residuals) + np.einsum("pn,n->p", pulls, prior)
        return gradient, np.einsum("pn,qn->pq", jacobian, jacobian), np.einsum("pn,qn->pq", pulls, pulls)
