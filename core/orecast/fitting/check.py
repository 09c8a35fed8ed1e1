"""Scoring a model on holes that are left out, against the mean and inverse distance."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from orecast.compute.job import Job
from orecast.errors import counted
from orecast.fitting.drilling import GROUPS, Drilling
from orecast.fitting.loss import Kriger
from orecast.spatial.search import Search
from orecast.variogram.model import Model

_TESTED = 3000
_MOST_NEIGHBOURS = 64
BASELINE_NEIGHBOURS = 100
FEWEST_HOLES = 8

Verdict = Literal["untested", "worse", "no skill", "unproven", "skill"]


class Ratio(NamedTuple):
    """One root mean square error over another, and the standard error of that ratio, from its scatter by hole."""

    value: float
    doubt: float


@dataclass(frozen=True)
class Skill:
    """How well `samples` of `holes` were predicted from other holes. Errors are root mean squares."""

    samples: int
    holes: int
    #: False if the samples are scattered, and each counted as a hole.
    in_holes: bool
    error: float
    error_of_mean: float
    error_of_inverse_distance: float
    over_mean: Ratio
    over_inverse_distance: Ratio

    @property
    def verdict(self) -> Verdict:
        """`worse` than a baseline and `no skill` beyond the mean are said only where chance is no likely cause."""
        if self.holes < FEWEST_HOLES:
            return "untested"
        # Few holes measure their own scatter badly.
        sure, mean = 2 + 10 / self.holes, self.over_mean
        if any(each.value > max(1.05, 1 + sure * each.doubt) for each in (mean, self.over_inverse_distance)):
            return "worse"
        if mean.value >= 1 and mean.value - sure * mean.doubt > 0.97:
            return "no skill"
        return "skill" if mean.value + mean.doubt < 1 else "unproven"

    def __str__(self) -> str:
        tested = counted(self.holes, "hole" if self.in_holes else "sample")
        return (
            f"on {tested} left out, the typical error is {self.error:.3g}, against {self.error_of_mean:.3g} for the "
            f"mean and {self.error_of_inverse_distance:.3g} for inverse distance"
        )


class Kriged(NamedTuple):
    """For each tested sample, its neighbours in other holes, their number, their weights, and the kriging variance."""

    found: np.ndarray
    counts: np.ndarray
    weights: np.ndarray
    variances: np.ndarray


class LeftOutHoles:
    """Samples from all along the holes, each to be predicted without its own group of holes.

    `values` has one for each of the assays. Inverse distance is squared, and takes the nearest 100 samples.
    """

    def __init__(self, drilling: Drilling, values: np.ndarray, job: Job) -> None:
        self.drilling, self.values = drilling, values[drilling.kept]
        tested = drilling.some(_TESTED, 0.7)
        #: The samples, group by group.
        self.tested = tested[np.argsort(drilling.groups[tested], kind="stable")]
        self.groups = drilling.groups[self.tested]
        self._kriger, truths = Kriger(drilling.coords, job), self.values[self.tested]

        found, counts = self.neighbours([Search(BASELINE_NEIGHBOURS)], job)
        weights = inverse_distance(drilling.coords, np.ones(len(drilling)), self.tested, found, counts)
        self._by_distance = np.einsum("ij,ij->i", weights, self.values[found]) - truths
        sums, sizes = (np.bincount(drilling.groups, each)[self.groups] for each in (self.values, None))
        self._by_mean = (self.values.sum() - sums) / (len(drilling) - sizes) - truths

    def under(self, drilling: Drilling, kriger: Kriger) -> "LeftOutHoles":
        """The same samples and baselines, under local anisotropy."""
        other = copy(self)
        other.drilling, other._kriger = drilling, kriger
        return other

    def neighbours(self, searches: Sequence[Search], job: Job) -> tuple[np.ndarray, np.ndarray]:
        def find(group: int, _: int) -> tuple[np.ndarray, np.ndarray]:
            own, others = self.tested[self.groups == group], self.drilling.groups != group
            return self.drilling.nearest(own, others, searches[group % len(searches)], Job(1))

        found, counts = map(np.concatenate, zip(*job.quiet().chunks(find, GROUPS, 1), strict=True))
        return found, counts

    def krige(self, models: Sequence[Model], searches: Sequence[Search], simple: bool, job: Job) -> Kriged:
        """Simple or ordinary kriging. Group g takes the model and the search at g modulo their number."""
        capped = [replace(each, neighbours=min(each.neighbours, _MOST_NEIGHBOURS)) for each in searches]
        found, counts = self.neighbours(capped, job)
        weights, variances = np.zeros(found.shape), np.zeros(len(found))
        for place, model in enumerate(models):
            rows = (self.groups % len(models) == place) & (counts > 0)
            located = self._kriger.located(self.tested[rows], found[rows], counts[rows])
            weights[rows], variances[rows] = self._kriger.solve(model, located, None if simple else 0)
        return Kriged(found, counts, weights, variances)

    def errors(self, kriged: Kriged, means: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """Estimate less truth, or NaN without neighbours. `means` are at the tested samples and at their neighbours."""
        estimates = means[0] + np.einsum("ij,ij->i", kriged.weights, self.values[kriged.found] - means[1])
        return np.where(kriged.counts > 0, estimates - self.values[self.tested], np.nan)

    def ratio(self, errors: np.ndarray, others: np.ndarray) -> Ratio:
        return error_ratio(errors, others, self.drilling.holes[self.tested], np.ones(len(errors)))

    def skill(self, errors: np.ndarray) -> Skill:
        holes, equal = self.drilling.holes[self.tested], np.ones(len(errors))
        return skill_of(errors, self._by_mean, self._by_distance, holes, equal, self.drilling.in_holes)


def inverse_distance(
    coords: np.ndarray, shares: np.ndarray, targets: np.ndarray, found: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """For some samples, a row of weights for their neighbours: each one's share over its squared distance."""
    squares = sum((axis[found] - axis[targets, None]) ** 2 for axis in coords.T)
    weights = shares[found] / np.where(np.arange(found.shape[1]) < counts[:, None], squares, np.inf)
    return weights / weights.sum(axis=1, keepdims=True)


def error_ratio(errors: np.ndarray, others: np.ndarray, holes: np.ndarray, weights: np.ndarray) -> Ratio:
    """The root mean square of `errors` over that of `others`, where both are known."""
    known = np.isfinite(errors + others)
    holes = np.unique(holes[known], return_inverse=True)[1]
    above, below = (np.bincount(holes, (weights * each**2)[known]) for each in (errors, others))
    if len(above) < 2 or not above.sum() or not below.sum():
        return Ratio(1.0, np.inf)
    value = float(np.sqrt(above.sum() / below.sum()))
    scatter = np.sum((above / above.sum() - below / below.sum()) ** 2) * len(above) / (len(above) - 1)
    return Ratio(value, value * float(np.sqrt(scatter)) / 2)


def skill_of(
    errors: np.ndarray,
    by_mean: np.ndarray,
    by_distance: np.ndarray,
    holes: np.ndarray,
    weights: np.ndarray,
    in_holes: bool,
) -> Skill:
    """Compare a model's `errors` with those of the two baselines. Samples whose error is NaN do not count."""
    known = np.isfinite(errors)
    own, mean, distance = (
        float(np.sqrt(np.sum((weights * each**2)[known]) / (weights[known].sum() or 1)))
        for each in (errors, by_mean, by_distance)
    )
    ratios = (error_ratio(errors, each, holes, weights) for each in (by_mean, by_distance))
    return Skill(int(known.sum()), len(np.unique(holes[known])), in_holes, own, mean, distance, *ratios)


def check_model(
    drilling: Drilling, values: np.ndarray, model: Model, search: Search, mean: float | None, job: Job
) -> Skill:
    """Score a given model of `values` with its search: by simple kriging about a `mean`, or ordinary without one."""
    held = LeftOutHoles(drilling, values, job)
    kriged = held.krige([model], [search], mean is not None, job)
    level = np.array(mean or 0.0)
    return held.skill(held.errors(kriged, (level, level)))
