"""The maximum-likelihood model of the residual: its shapes, nesting and anisotropy."""

from dataclasses import dataclass, replace

import numpy as np

from orecast.compute.job import Job
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.trend.patches import Patches
from orecast.trend.pattern import ellipsoid_of, window
from orecast.variogram.misfit import minimise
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
#: The dips to scan, and in how many directions each.
_DIPS = {5: 6, 12: 10, 20: 14, 30: 16, 42: 16, 56: 12, 72: 12}
# "Bends" are what a polynomial misses of the trend. Their variance is at most this times the values'. Any more is
# layering that a local trend could not follow, and belongs to the residual.
_MOST_BENDS = 2.0
_WALL = 30.0


@dataclass(frozen=True)
class ResidualCandidate:
    """A model of values of unit variance, with its longest structure last."""

    model: Model
    kind: int
    bends: float = 0.1
    #: The deviance, plus the penalties for unlikely values and for the number of parameters.
    cost: float = np.inf


def likeliest(
    assays: Assays, values: np.ndarray, pattern: Ellipsoid, degree: int, start: Model | None, job: Job
) -> tuple[ResidualCandidate, Patches]:
    """The best model of `values`, which have unit variance, and the patches that it was fitted to."""
    # On one uneven bench, a short vertical range would only mimic a nugget.
    solid = assays.dims == 3 and assays.extent[2] > 0.04 * pattern.ranges[2]
    fullest = _DIPPING if solid else _STRETCHED
    if start is None:
        best = ResidualCandidate(Model(0.3, (Structure("spherical", 0.7, pattern.scaled(0.7)),)), _ROUND)
    else:
        ordered = sorted(start.structures, key=lambda each: np.prod(each.ellipsoid.ranges))
        best = ResidualCandidate(Model(start.nugget, tuple(ordered)), fullest)
    fitter = _Fitter(Patches(assays, values, pattern, degree, job), assays.dims, solid)
    best = fitter.turned(fitter.fit(best))
    noise = fitter.fit(ResidualCandidate(Model(1.0), _ROUND, best.bends))
    if noise.cost < best.cost:
        return noise, fitter.patches

    def widened(fitter: _Fitter, best: ResidualCandidate) -> tuple[_Fitter, ResidualCandidate]:
        """The patches must be wider than the range that they are to find."""
        wider = window(assays, pattern, best.model, 1.25, 0.3)
        growth = np.linalg.svd(fitter.patches.window.matrix @ wider.axes.T * wider.ranges, compute_uv=False)
        if np.abs(np.log(growth)).max() < 0.2:
            return fitter, best
        fitter = _Fitter(Patches(assays, values, wider, degree, job), assays.dims, solid)
        return fitter, fitter.fit(best)

    for step in (1, 2):
        job.advance(0.2 * step)
        fitter, best = widened(fitter, best)
    if start is None:
        best = fitter.cheapest(best, _reshaped(best, "exponential"))
        job.advance(0.6)
        nested = fitter.fit(_nested(best, window(assays, pattern, best.model, 1.5, 1.0)))
        # A second structure pays only with the right shapes, so if it nearly does, try another shape.
        if nested.cost < best.cost + _STRUCTURE_PRICE:
            best = min(best, fitter.cheapest(nested, _reshaped(nested, "exponential")), key=lambda each: each.cost)
    job.advance(0.8)
    fitter, best = widened(fitter, best)
    others = [replace(best, kind=kind) for kind in _PRICES if best.kind != kind <= fullest]
    return fitter.cheapest(best, *others), fitter.patches


def _reshaped(found: ResidualCandidate, shape: str) -> ResidualCandidate:
    first, *rest = found.model.structures
    return replace(found, model=Model(found.model.nugget, (replace(first, shape=shape), *rest)))


def _nested(single: ResidualCandidate, longer: Ellipsoid) -> ResidualCandidate:
    nugget, (whole,) = single.model.nugget, single.model.structures
    parts = (Structure("spherical", whole.sill / 2, each) for each in (whole.ellipsoid.scaled(0.4), longer))
    return replace(single, model=Model(0.7 * nugget, tuple(parts)))


class _Fitter:
    """Maximises the likelihood of one set of patches.

    The parameters are the bends, the nugget's share, the terms of the last structure's ellipsoid, and for each
    other structure its sill and its ranges (along and across the layering) as shares of the last one's.
    """

    def __init__(self, patches: Patches, dims: int, solid: bool) -> None:
        self.patches, self.dims, self.solid = patches, dims, solid
        self._window = _terms_of(patches.window)
        #: How much more than normal errors those of the first fit scatter. The penalty per parameter grows with it.
        self._scatter = 0.0

    def cheapest(self, fitted: ResidualCandidate, *starts: ResidualCandidate) -> ResidualCandidate:
        """Fit each of `starts`, and return the one of least cost among them and `fitted`."""
        return min([fitted, *(self.fit(start) for start in starts if start != fitted)], key=lambda each: each.cost)

    def turned(self, fitted: ResidualCandidate) -> ResidualCandidate:
        """The best of a model and its freer kinds of anisotropy."""
        if fitted.kind != _ROUND:
            return fitted
        best = self.cheapest(fitted, replace(fitted, kind=_STRETCHED))
        if not self.solid:
            return best
        # A thin layer lines up from hole to hole only near its true dip, which no descent from level would find.
        (level,), across = fitted.model.structures, max(self.patches.window.ranges)

        def dipping(azimuth: float, dip: float) -> Model:
            thickness = level.ellipsoid.ranges[2] * np.cos(np.radians(dip))
            ellipsoid = Ellipsoid.of([across, across, thickness], [azimuth, -dip])
            return Model(fitted.model.nugget, (replace(level, ellipsoid=ellipsoid),))

        scan = (dipping(azimuth, dip) for dip, count in _DIPS.items() for azimuth in np.arange(count) * 360 / count)
        found = min(scan, key=lambda model: self.patches.deviance(self.patches.likelihood(model, fitted.bends)))
        return self.cheapest(best, ResidualCandidate(found, _DIPPING, fitted.bends))

    def fit(self, start: ResidualCandidate) -> ResidualCandidate:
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
        return ResidualCandidate(model.scaled(found.sill), start.kind, float(np.sinh(vector[0]) ** 2), float(cost))

    def _packed(self, start: ResidualCandidate) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The parameters of a model, their bounds, and which are free."""
        model, solid = start.model, self.solid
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
        """Penalties that settle what the samples cannot, and keep the sill within the variance of the values."""
        walls = _WALL * np.log(np.maximum([sill, sill * np.sinh(vector[0]) ** 2 / _MOST_BENDS], 1.0))
        if not model.structures:
            return walls
        longest, dims = model.structures[-1].ellipsoid, self.dims
        # A range past the patches' width cannot be told from trend.
        widths = np.sort(longest.ranges[:dims]) / np.sort(self.patches.window.ranges[:dims]) / 2
        walls = np.r_[walls, _WALL * np.log(np.maximum(widths, 1.0))]
        # Lines of holes in rich or poor ground can mimic thin sheets, so a great stretch needs strong evidence.
        stretch = 1.5 * vector[4:6] * (1 + 2 * np.square(vector[4:6]).sum())
        return np.r_[walls, 0.7 * np.log(3 * widths), stretch, vector[6:8], 0.3 * vector[8:]]


def _terms_of(ellipsoid: Ellipsoid) -> np.ndarray:
    logarithm = (ellipsoid.axes.T * np.log(ellipsoid.ranges)) @ ellipsoid.axes
    (east, mixed, east_dip), (_, north, north_dip), (*_, up) = logarithm
    return np.array([(east + north) / 2, up - (east + north) / 2, (east - north) / 2, mixed, east_dip, north_dip])
