"""A trend with depth below the tops of the holes, as weathering and leaching make."""

from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.fitting.drilling import Drilling
from orecast.kriging.solver import Solver
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.search import Neighbourhood, Search
from orecast.variogram.model import Model, Structure

_FEWEST_HOLES = 6
_MOST_KNOTS = 24


def hole_tops(drilling: Drilling) -> np.ndarray:
    """The highest sample of each hole that runs steeply; none if these are too few or a minority."""
    order = np.lexsort((-drilling.coords[:, 2], drilling.holes))
    starts = np.searchsorted(drilling.holes[order], np.arange(drilling.hole_count))
    tops, bottoms = order[starts], order[np.append(starts[1:], len(order)) - 1]
    runs = drilling.coords[tops] - drilling.coords[bottoms]
    steep = runs[:, 2] > 0.5 * np.linalg.norm(runs, axis=1)
    return tops[steep] if steep.sum() >= max(_FEWEST_HOLES, len(tops) / 2) else tops[:0]


class Ground:
    """A surface through some points. It is kriged with a nearly linear variogram, so it has no peaks of its own."""

    def __init__(self, points: np.ndarray, spacing: float, job: Job) -> None:
        self._near = Neighbourhood(Search(12), points * (1, 1, 0), job)
        self._heights = points[self._near.order, 2]
        # The small nugget averages the tops of holes from one collar.
        self._model = Model(0.001, (Structure("exponential", 1.0, Ellipsoid.of([100 * spacing])),))

    def depths(self, coords: np.ndarray) -> np.ndarray:
        """How far points lie below the surface."""
        # The points of a column share one height.
        plan, column = np.unique(coords[:, 0] + 1j * coords[:, 1], return_inverse=True)
        points = np.einsum("ij,jn->in", self._near.matrix[:, :2], [plan.real, plan.imag], order="C")
        solution = Solver(self._model, self._near, 0).solve(points, 0, len(plan))
        return np.einsum("ij,ij->i", solution.weights, self._heights[solution.found])[column] - coords[:, 2]


@dataclass(frozen=True)
class DepthTrend:
    """The mean as a curve of the depth below the `ground`. It is level beyond its first and last depth."""

    ground: Ground
    depths: np.ndarray
    means: np.ndarray

    @classmethod
    def fit(cls, ground: Ground, depths: np.ndarray, values: np.ndarray, weights: np.ndarray) -> "DepthTrend":
        """Through the weighted means of classes of depth that hold equally many samples."""
        knots = int(np.clip(np.sqrt(len(depths)) / 3, 2, _MOST_KNOTS))
        ranks = np.argsort(np.argsort(np.round(depths / np.ptp(depths), 6), kind="stable"))
        classes = ranks * knots // len(depths)
        totals = np.bincount(classes, weights)
        return cls(ground, *(np.bincount(classes, weights * each) / totals for each in (depths, values)))

    def at_depths(self, depths: np.ndarray) -> np.ndarray:
        return np.interp(depths, self.depths, self.means)

    def at(self, coords: np.ndarray) -> np.ndarray:
        """The mean at points in the frame of the assays."""
        parts = np.array_split(coords, len(coords) // 65536 + 1)
        return np.concatenate([self.at_depths(self.ground.depths(part)) for part in parts])
