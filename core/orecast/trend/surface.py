"""The generalised least-squares trend, as one smooth surface.

It is estimated at the nodes of a lattice that the samples alone define, and interpolated between them. So it has no
seams, costs little per target, and is the same at a point whatever the other targets are.
"""

from dataclasses import replace

import numpy as np

from orecast.compute.jit import kernel
from orecast.compute.job import Job
from orecast.kriging.estimate import WILD
from orecast.kriging.lengths import length_errors
from orecast.kriging.solver import Solver, drift_terms, note_regularised
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.hilbert import curve_order
from orecast.spatial.search import Neighbourhood, Search
from orecast.spatial.support import median_length
from orecast.variogram.model import Model

# Both in radii of the search ellipsoid: the lattice's spacing, and the cells in which samples are averaged.
_SPACING, _CELL = 0.4, 0.3
_MOST_NODES = 20_000


@kernel
def _interpolate(lattice: np.ndarray, places: np.ndarray, values: np.ndarray) -> None:
    """Cubic convolution (Keys 1981), which is smooth and exact for quadratics. Beyond the lattice it levels off."""
    weights, first = np.zeros((3, 4)), np.zeros(3, np.int64)
    weights[2, 0] = 1.0
    dims = 3 if lattice.shape[2] > 1 else 2
    for i in range(len(values)):
        for axis in range(dims):
            place = min(max(places[axis, i], 1.0), lattice.shape[axis] - 2.0)
            first[axis] = min(int(place), lattice.shape[axis] - 3) - 1
            past = place - first[axis] - 1
            left = 1 - past
            weights[axis, 0], weights[axis, 1] = -0.5 * past * left * left, 1 + past * past * (1.5 * past - 2.5)
            weights[axis, 3], weights[axis, 2] = -0.5 * left * past * past, 1 + left * left * (1.5 * left - 2.5)
        total = 0.0
        for x in range(4):
            for y in range(4):
                line = 0.0
                for z in range(4 if dims == 3 else 1):
                    line += (
                        weights[2, z]
                        * lattice[np.uint64(first[0] + x), np.uint64(first[1] + y), np.uint64(first[2] + z)]
                    )
                total += weights[0, x] * weights[1, y] * line
        values[i] = total


class _Polynomial:
    """One least-squares polynomial through all samples, which levels off well outside them."""

    def __init__(self, assays: Assays, values: np.ndarray, weights: np.ndarray, degree: int) -> None:
        self._terms, self._centre = drift_terms(degree, assays.dims), np.average(assays.coords, 0, weights)
        self._size = np.maximum(assays.extent, 1e-3 * assays.extent.max())
        terms = self._columns(assays.coords)
        # The cut-off drops the terms that one hole or one section cannot fix.
        gram, moments = np.einsum("in,jn,n->ij", terms, terms, weights), np.einsum("in,n->i", terms, weights * values)
        self._coefficients = np.linalg.lstsq(gram, moments, rcond=1e-7)[0]

    def _columns(self, coords: np.ndarray) -> np.ndarray:
        factors = np.ones((4, len(coords)))
        for axis, size in enumerate(self._size):
            factors[axis] = (np.clip(coords[:, axis], -size / 2, 1.5 * size) - self._centre[axis]) / size
        return factors[self._terms[:, 0]] * factors[self._terms[:, 1]]

    def at(self, coords: np.ndarray) -> np.ndarray:
        return np.einsum("i,in->n", self._coefficients, self._columns(coords))


def _cell_means(assays: Assays, ellipsoid: Ellipsoid) -> Assays:
    """Samples averaged in small cells, so that a neighbourhood spans the ellipsoid however dense the drilling."""
    cells = np.floor(assays.coords @ ellipsoid.matrix.T / _CELL + 0.3183)
    order = np.lexsort(cells.T)
    starts = np.flatnonzero(np.r_[True, np.diff(cells[order], axis=0).any(axis=1)])
    lengths = np.ones(len(assays)) if assays.lengths is None else assays.lengths
    sums = np.add.reduceat(
        (np.column_stack([assays.coords, assays.values, np.ones(len(order))]) * lengths[:, None])[order], starts
    )
    means, held = (
        sums[:, :4] / sums[:, 4:],
        None if assays.lengths is None else np.minimum(sums[:, 4], median_length(lengths)),
    )
    return replace(
        assays, coords=means[:, :3], values=means[:, 3], holes=np.full(len(means), -1, np.int32), lengths=held
    )


def _onto_span(nodes: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, int]:
    """Nodes moved onto the line or plane that the points lie in, if any, and its dimensions.

    One hole or one section fixes a slope within it, but none across.
    """
    centre = points.mean(axis=1, keepdims=True)
    spreads, axes = np.linalg.eigh(np.einsum("in,jn->ij", points - centre, points - centre) / points.shape[1])
    across = axes[:, spreads < (0.1 * _CELL) ** 2]
    return nodes - across @ (across.T @ (nodes - centre)), 3 - across.shape[1]


class TrendSurface:
    """The trend of `values`: at each place, a polynomial of `degree` fitted to the nearest `neighbours`.

    `model` is that of the residual, and `weights` decluster the samples. With at least as many `neighbours` as samples,
    it is the one GLS polynomial of them all. With `bounded`, it stays within the values that it takes at the samples.
    """

    def __init__(
        self,
        assays: Assays,
        values: np.ndarray,
        weights: np.ndarray,
        model: Model,
        degree: int,
        search: Search,
        bounded: bool,
        job: Job,
    ) -> None:
        self._overall = _Polynomial(assays, values, weights, degree)
        departures = values - self._overall.at(assays.coords)
        departing = replace(assays, values=departures)
        self._matrix = search.ellipsoid.matrix
        nodes = self._lay_lattice(self._matrix @ assays.coords.T, assays.dims)
        if search.neighbours >= len(assays):
            local, variance = _local_fits(departing, nodes, model, degree, search, job)
        else:
            means = _cell_means(departing, search.ellipsoid)
            nodes, spanned = _onto_span(nodes, self._matrix @ means.coords.T)
            if spanned < 2:  # along one hole, far fewer points span the ellipsoid
                search = replace(search, neighbours=max(search.neighbours // 6, 6))
            local, variance = _local_fits(means, nodes, model, degree, search, job)
            # Where a local fit is less sure than the trend varies, as past the last hole, lean on the overall one.
            spread = max(np.sum(weights * departures**2) - model.sill, 0.02 * model.sill)
            trust = spread / (spread + variance)
            local, variance = trust * local, trust * variance
        self._lattice, self._bounds = local.reshape(self._shape), (-np.inf, np.inf)
        self.at_samples = self.at(assays.coords)
        if bounded:
            self._bounds = (self.at_samples.min(), self.at_samples.max())
        #: The variance of the trend's own error, typical of the sampled ground.
        self.variance = max(float(np.median(self._interpolated(variance.reshape(self._shape), assays.coords))), 0.0)

    def _lay_lattice(self, points: np.ndarray, dims: int) -> np.ndarray:
        extent, self._spacing = np.ptp(points, axis=1), _SPACING
        while True:
            shape = np.where(np.arange(3) < dims, np.ceil(extent / self._spacing + 0.013) + 5, 1)
            if shape.prod() <= max(_MOST_NODES, points.shape[1]):
                break
            self._spacing *= 1.1
        self._shape = tuple(int(count) for count in shape)
        self._corner = (points.min(axis=1) + (extent - (shape - 1) * self._spacing) / 2)[:, None]
        return np.indices(self._shape).reshape(3, -1) * self._spacing + self._corner

    def _interpolated(self, lattice: np.ndarray, coords: np.ndarray) -> np.ndarray:
        values = np.empty(len(coords))
        places = (np.einsum("ij,nj->in", self._matrix, coords, order="C") - self._corner) / self._spacing
        _interpolate(lattice, places, values)
        return values

    def at(self, coords: np.ndarray) -> np.ndarray:
        """The trend at points in the samples' frame."""
        return np.clip(self._overall.at(coords) + self._interpolated(self._lattice, coords), *self._bounds)


def _local_fits(assays: Assays, nodes: np.ndarray, model: Model, degree: int, search: Search, job: Job) -> np.ndarray:
    """The GLS trend and the variance of its error at `nodes`, which are in search space."""
    # One more point marks the edge of the neighbourhood.
    near = Neighbourhood(Search(search.neighbours + 1, search.ellipsoid), assays.coords, job)
    short = length_errors(assays, model, job)
    sloped, level = (Solver(model, near, each, assays.dims, trend_only=True, errors=short) for each in (degree, 0))
    order = curve_order(lambda start, stop: nodes[:, start:stop].copy(), nodes.shape[1], nodes, job.quiet())
    ordered, fits = assays.values[near.order], np.empty((2, len(order)))

    def fit(solver: Solver, asked: np.ndarray) -> int:
        targets = np.ascontiguousarray(nodes[:, asked])
        found, counts = near.find(targets, 0, len(asked))
        errors = []
        if near.width > search.neighbours:
            # An error variance that grows without bound towards the edge fades points in and out.
            squared = ((near.points[:, found] - targets[:, :, None]) ** 2).sum(axis=0)
            errors.append((1 / np.maximum(1 - squared / squared.max(axis=1, keepdims=True), 1e-4) - 1) ** 2)
        solution = solver.solve_with(targets, 0, found, counts, *errors)
        fits[:, asked] = (solution.weights * ordered[found]).sum(axis=1), solution.variances - model.sill
        return int(solution.regularised.sum())

    def work(start: int, stop: int) -> int:
        regularised, asked = fit(sloped, order[start:stop]), order[start:stop]
        if len(wild := asked[fits[1, asked] > WILD * model.sill]):
            fit(level, wild)
        return regularised

    note_regularised(sum(job.chunks(work, len(order), sloped.chunk)), job)
    return fits
