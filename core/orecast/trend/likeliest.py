"""The model that makes the patches likeliest: its shapes, nesting and anisotropy."""

from dataclasses import dataclass, replace

import numpy as np

from orecast.compute.job import Job
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.trend.patches import Patches
from orecast.trend.pattern import ellipsoid_of, window
from orecast.variogram.misfit import _minimise as minimise
from orecast.variogram.model import Model, Structure

# The logarithm of an ellipsoid's matrix of ranges is a sum of these: its size, flattening, stretch in plan, and dip.
_BASIS = np.array(
    [
        np.eye(3),
        np.diag([0, 0, 1]),
        np.diag([1, -1, 0]),
        [[0, 1, 0], [1, 0, 0], [0, 0, 0]],
        [[0, 0, 1], [0, 0, 0], [1, 0, 0]],
        [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
    ]
)
_ROUND, _STRETCHED, _DIPPING = 2, 4, 6  # how many of them each kind of anisotropy uses
# By how much each must lower the deviance. Chance alone does so once in twenty fits, or less.
_PRICES = {_ROUND: 0.0, _STRETCHED: 6.0, _DIPPING: 18.0}
_STRUCTURE_PRICE = 16.0
_WALL = 30.0


@dataclass(frozen=True)
class Candidate:
    """A model of values of unit variance, with its longest structure last."""

    model: Model
    kind: int
    bends: float = 0.1
    #: The deviance, plus the pulls and the price of its parameters.
    cost: float = np.inf


def likeliest(
    assays: Assays, values: np.ndarray, pattern: Ellipsoid, degree: int, start: Model | None, job: Job
) -> tuple[Candidate, Patches]:
    """The best model of `values`, which have unit variance, and the patches that it was fitted to."""
    fullest = _DIPPING if assays.dims == 3 else _STRETCHED
    if start is None:
        best = Candidate(Model(0.3, (Structure("spherical", 0.7, pattern.scaled(0.7)),)), _ROUND)
    else:
        ordered = sorted(start.structures, key=lambda each: np.prod(each.ellipsoid.ranges))
        best = Candidate(Model(start.nugget, tuple(ordered)), fullest)
    # The patches must be wider than the range, which they are to find; so go round until the window settles.
    fitter = _Fitter(Patches(assays, values, pattern, degree, job), assays.dims)
    best = fitter.fit(best)
    for step in range(2):
        job.advance(0.15 * (step + 1))
        best = fitter.cheapest(best, replace(best, kind=max(best.kind, _STRETCHED)))
        wider = window(assays, pattern, best.model, 1.25, 0.3)
        if np.abs(np.log(fitter.patches.window.distance(wider.axes) * wider.ranges)).max() < 0.15:
            break
        fitter = _Fitter(Patches(assays, values, wider, degree, job), assays.dims)
        best = fitter.fit(best)
    job.advance(0.5)
    if start is None:
        best = fitter.cheapest(best, _reshaped(best, "exponential"))
    best = fitter.cheapest(best, *(replace(best, kind=kind) for kind in _PRICES if best.kind != kind <= fullest))
    job.advance(0.7)
    if start is None:
        nested = fitter.cheapest(best, _nested(best, 0.25, 1.3))
        if nested is not best:
            others = [replace(nested, kind=kind) for kind in _PRICES if nested.kind != kind <= fullest]
            best = fitter.cheapest(nested, _reshaped(nested, "exponential"), *others)
    return fitter.cheapest(best, Candidate(Model(1.0), _ROUND, best.bends)), fitter.patches


def _reshaped(found: Candidate, shape: str) -> Candidate:
    first, *rest = found.model.structures
    return replace(found, model=Model(found.model.nugget, (replace(first, shape=shape), *rest)))


def _nested(single: Candidate, *factors: float) -> Candidate:
    nugget, (whole,) = single.model.nugget, single.model.structures
    parts = (Structure("spherical", whole.sill / 2 + nugget / 4, whole.ellipsoid.scaled(each)) for each in factors)
    return replace(single, model=Model(nugget / 2, tuple(parts)))


class _Fitter:
    """Maximises the likelihood of one set of patches.

    The parameters are the bends, the nugget's share, the terms of the last structure's ellipsoid, and for each
    other structure its sill and its ranges (along and across the layering) as shares of the last one's.
    """

    def __init__(self, patches: Patches, dims: int) -> None:
        self.patches, self.dims = patches, dims
        self._window = _terms_of(patches.window)
        #: How much more than normal errors those of the first fit scatter. Each parameter must then earn more.
        self._scatter = 0.0

    def cheapest(self, fitted: Candidate, *starts: Candidate) -> Candidate:
        return min([fitted, *(self.fit(start) for start in starts if start != fitted)], key=lambda each: each.cost)

    def fit(self, start: Candidate) -> Candidate:
        patches, shapes = self.patches, [each.shape for each in start.model.structures]
        vector, bounds, free = self._packed(start)
        first = patches.likelihood(self._model(vector, shapes), start.bends)
        # With this scale, the sum of squares changes as the deviance does.
        scale = np.sqrt(patches.freedom / patches.overlap / np.square(first.errors).sum())

        def evaluated(chosen: np.ndarray) -> tuple:
            vector[free] = chosen
            model = self._model(vector, shapes)
            found = patches.likelihood(model, np.sinh(vector[0]) ** 2)
            return model, found, self._pulls(vector, model, found.sill)

        def residuals(chosen: np.ndarray) -> np.ndarray:
            _, found, pulls = evaluated(chosen)
            return np.r_[scale * found.errors, pulls]

        model, found, pulls = evaluated(minimise(residuals, vector[free], bounds[free])[0])
        if not self._scatter:
            self._scatter = max(1.0, (np.mean(found.errors**4) / np.mean(found.errors**2) ** 2 - 1) / 2)
        price = self._scatter * (_PRICES[start.kind] + _STRUCTURE_PRICE * len(shapes))
        cost = patches.deviance(found) + np.square(pulls).sum() + price
        return Candidate(model.scaled(found.sill), start.kind, float(np.sinh(vector[0]) ** 2), float(cost))

    def _packed(self, start: Candidate) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The parameters of a model, their bounds, and which are free."""
        model, solid = start.model, self.dims == 3
        rows = [(np.arcsinh(np.sqrt(start.bends)), 0.0, 6.0, True)]
        if model.structures:
            *shorter, last = model.structures
            rows.append((model.nugget / model.sill, 0.0, 0.99, True))
            for place, (term, centre) in enumerate(zip(_terms_of(last.ellipsoid), self._window, strict=True)):
                free = place < start.kind and (solid or place != 1)
                rows.append((term if free else 0.0, centre - 6, centre + 6, free))
            for each in shorter:
                ratios = -np.log(each.ellipsoid.distance(last.ellipsoid.axes) * last.ellipsoid.ranges)
                rows += [(np.log(each.sill / last.sill), -5, 5, True), (ratios[:2].mean(), -5, 0.5, True)]
                rows.append((ratios[2], -5, 0.5, solid))
        table = np.array(rows, np.float64)
        return table[:, 0].copy(), table[:, 1:3], table[:, 3] > 0

    def _model(self, vector: np.ndarray, shapes: list[str]) -> Model:
        if not shapes:
            return Model(1.0)
        logs, vectors = np.linalg.eigh(np.einsum("k,kij->ij", vector[2:8], _BASIS))
        longest = ellipsoid_of((vectors * np.exp(2 * logs)) @ vectors.T, self.dims)
        others = np.r_[vector[8:], 0.0, 0.0, 0.0].reshape(-1, 3)
        sills = np.exp(others[:, 0]) / np.exp(others[:, 0]).sum() * (1 - vector[1])
        ranges = np.exp(others[:, [1, 1, 2][: self.dims]]) * longest.ranges[: self.dims]
        ellipsoids = (Ellipsoid.of(each, longest.angles) for each in ranges)
        return Model(vector[1], tuple(map(Structure, shapes, sills, ellipsoids)))

    def _pulls(self, vector: np.ndarray, model: Model, sill: float) -> np.ndarray:
        """What settles a model where the samples cannot."""
        if not model.structures:
            return np.zeros(1)
        longest, dims = model.structures[-1].ellipsoid, self.dims
        # A range past the patches' width cannot be told from trend, and a residual varies no more than the values.
        widths = self.patches.window.distance(longest.axes[:dims]) * longest.ranges[:dims] / 2
        walls = _WALL * np.maximum(np.log([*widths, sill]), 0.0)
        return np.r_[walls, 0.7 * np.log(3 * widths), 1.5 * vector[4:6], vector[6:8], 0.3 * vector[8:]]


def _terms_of(ellipsoid: Ellipsoid) -> np.ndarray:
    logarithm = (ellipsoid.axes.T * np.log(ellipsoid.ranges)) @ ellipsoid.axes
    (east, mixed, east_dip), (_, north, north_dip), (*_, up) = logarithm
    return np.array([(east + north) / 2, up - (east + north) / 2, (east - north) / 2, mixed, east_dip, north_dip])
