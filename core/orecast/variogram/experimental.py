"""Experimental variograms: along directions, down the holes, and as a map."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orecast.compute.jit import kernel
from orecast.compute.job import Job
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.variogram.model import Model
from orecast.variogram.pairs import Pairs

# Every pair of 20,000 samples fits in this.
PAIR_BUDGET = 2e8
# Rounding must not move a lag that lies on a bound into the next class.
_ON_BOUND = 1 + 1e-7


@dataclass(frozen=True, eq=False)
class Direction:
    """The pairs inside a cone round the first of `axes`, in classes (bounds[i], bounds[i + 1]].

    `tolerances` are the cone's half-angles towards the other two axes, in degrees; 90 takes every direction.
    `bandwidth` caps the distance from the axis.
    """

    name: str
    bounds: np.ndarray
    axes: np.ndarray
    tolerances: tuple[float, float] = (90.0, 90.0)
    bandwidth: float = math.inf
    down_holes: bool = False

    def axis_for(self, model: Model) -> np.ndarray | None:
        """The line along which to draw a model; None if the pairs mix directions that it tells apart."""
        isotropic = not any(np.ptp(each.ellipsoid.ranges) for each in model.structures)
        directed = min(self.tolerances) < 90 or self.bandwidth < math.inf or self.down_holes
        return self.axes[0] if directed or isotropic else None


@dataclass(frozen=True, eq=False)
class Experimental:
    """The classes of one direction that hold pairs. `gamma` has a column per column of values."""

    direction: Direction
    pairs: np.ndarray
    distance: np.ndarray
    gamma: np.ndarray
    thinned: bool = False
    #: For the first column, the variance of the samples that each class pairs.
    variance: np.ndarray | None = None

    def as_correlogram(self) -> "Experimental":
        """One less the correlation of each class's pairs, so that it rises to 1 as a variogram does."""
        assert self.variance is not None  # nosec: for the type checker
        return replace(self, gamma=self.gamma[:, :1] / np.where(self.variance > 0, self.variance, np.nan)[:, None])


@kernel
def _add_along(
    points: tuple[np.ndarray, np.ndarray, np.ndarray],
    cone: tuple[float, float, float],
    bounds: np.ndarray,
    heads: np.ndarray,
    tails: np.ndarray,
    sums: np.ndarray,
) -> None:
    coords, values, weights = points
    for pair in range(len(heads)):
        i, j = np.uint64(heads[pair]), np.uint64(tails[pair])
        along = (coords[i, 0] - coords[j, 0]) ** 2
        across, normal = (coords[i, 1] - coords[j, 1]) ** 2, (coords[i, 2] - coords[j, 2]) ** 2
        if across * cone[0] + normal * cone[1] > along * _ON_BOUND or across + normal > cone[2] * _ON_BOUND:
            continue
        distance = math.sqrt(along + across + normal)
        if not bounds[0] < distance <= bounds[-1]:
            continue
        lag = min(int(len(sums) * distance / bounds[-1]), len(sums) - 1)
        while distance <= bounds[lag]:
            lag -= 1
        while distance > bounds[lag + 1]:
            lag += 1
        weight = weights[i] * weights[j]
        sums[lag, 0] += 1
        sums[lag, 1] += weight
        sums[lag, 2] += weight * distance
        # From the first sample's value, so that a large mean costs no digits.
        head, tail = values[i, 0] - values[0, 0], values[j, 0] - values[0, 0]
        sums[lag, 3] += 0.5 * weight * (head + tail)
        sums[lag, 4] += 0.5 * weight * (head * head + tail * tail)
        for column in range(values.shape[1]):
            sums[lag, 5 + column] += 0.5 * weight * (values[i, column] - values[j, column]) ** 2


def experimental_variograms(
    coords: np.ndarray,
    values: np.ndarray,
    directions: Sequence[Direction],
    job: Job,
    holes: np.ndarray | None = None,
    weights: np.ndarray | None = None,
    budget: float = PAIR_BUDGET,
) -> list[Experimental]:
    """The variogram of each column of `values` in each direction. A pair counts by the product of its `weights`."""
    columns = np.asarray(values, np.float64).reshape(len(coords), -1)
    weight = np.ones(len(coords)) if weights is None else weights

    def along(direction: Direction, job: Job) -> Experimental:
        longest = direction.bounds[-1]
        # Search a long ellipsoid around the cone, because a thin cone holds few of a sphere's pairs.
        widths = [min(longest * math.sin(math.radians(angle)), direction.bandwidth) for angle in direction.tolerances]
        slim = min(widths) < longest / 2
        reach = Ellipsoid.of(np.array([longest, *widths]) * math.sqrt(3) if slim else [longest], [90])
        pairs = Pairs(coords @ direction.axes.T, reach, budget, job, holes if direction.down_holes else None)
        points = (pairs.coords, columns[pairs.order], weight[pairs.order])
        slopes = [0.0 if angle >= 90 else math.tan(math.radians(angle)) ** -2 for angle in direction.tolerances]
        cone, bounds = (*slopes, direction.bandwidth**2), direction.bounds * _ON_BOUND
        shape = (len(bounds) - 1, 5 + columns.shape[1])
        sums = pairs.total(shape, lambda *batch: _add_along(points, cone, bounds, *batch), job)
        sums = sums[sums[:, 0] > 0]
        counts = sums[:, 0].astype(np.int64)
        means = sums / sums[:, 1:2]
        return Experimental(direction, counts, means[:, 2], means[:, 5:], pairs.thinned, means[:, 4] - means[:, 3] ** 2)

    share = 1 / max(len(directions), 1)
    return [along(direction, job.stage(i * share, (i + 1) * share)) for i, direction in enumerate(directions)]


@kernel
def _add_to_map(coords: np.ndarray, values: np.ndarray, heads: np.ndarray, tails: np.ndarray, sums: np.ndarray) -> None:
    middle = len(sums) // 2
    for pair in range(len(heads)):
        i, j = np.uint64(heads[pair]), np.uint64(tails[pair])
        x, y = round((coords[i, 0] - coords[j, 0]) / _ON_BOUND), round((coords[i, 1] - coords[j, 1]) / _ON_BOUND)
        if abs(x) <= middle and abs(y) <= middle and abs(coords[i, 2] - coords[j, 2]) <= _ON_BOUND:
            sums[middle + y, middle + x, 0] += 1
            sums[middle + y, middle + x, 1] += 0.5 * (values[i] - values[j]) ** 2


def variogram_map(
    coords: np.ndarray, values: np.ndarray, lag: float, lags: int, thickness: float, job: Job
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lags' centres, and the variogram and pair count on the plan lattice of them, with a row per step north.

    Pairs more than `thickness` apart in z are left out.
    """
    reach = Ellipsoid.of([2 * lags + 1, 2 * lags + 1, 1.5])
    pairs = Pairs(coords / (lag, lag, thickness), reach, PAIR_BUDGET / 4, job)
    ordered, shape = values[pairs.order], (2 * lags + 1, 2 * lags + 1, 2)
    sums = pairs.total(shape, lambda *batch: _add_to_map(pairs.coords, ordered, *batch), job)
    sums = sums + sums[::-1, ::-1]
    counts = sums[..., 0].astype(np.int64)
    gamma = np.where(counts > 0, sums[..., 1] / np.maximum(counts, 1), np.nan)
    counts[lags, lags] //= 2
    return lag * np.arange(-lags, lags + 1), gamma, counts
