"""The ground surface, estimated from the tops of the holes."""

import numpy as np
from scipy.spatial import cKDTree

from orecast.compute.job import Job
from orecast.kriging.solver import Solver
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.search import Neighbourhood, Search
from orecast.variogram.model import Model, Structure

_NEIGHBOURS = 12


def hole_numbers(assays: Assays) -> np.ndarray:
    """A number from 0 for each sample's hole. Where none is named, samples above one another share a hole."""
    plan = np.unique(assays.coords[:, 0] + 1j * assays.coords[:, 1], return_inverse=True)[1]
    holes = np.where(assays.holes >= 0, assays.holes, assays.holes.max() + 1 + plan)
    # In the order of their places, so that renaming the holes changes nothing.
    _, first, numbers = np.unique(holes, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[numbers]


def hole_spacing(assays: Assays, nth: int = 1) -> float:
    """The typical distance in plan from the middle of a hole to the `nth` nearest; 0 in 2D, or with one hole."""
    holes = hole_numbers(assays)
    if assays.dims == 2 or not holes.any():
        return 0.0
    plan = np.column_stack([np.bincount(holes, axis) / np.bincount(holes) for axis in assays.coords.T[:2]])
    return float(np.float32(np.median(cKDTree(plan).query(plan, min(nth + 1, len(plan)))[0][:, -1])))


class Ground:
    """Ordinary kriging of the highest sample of each hole, with a variogram that is all but linear."""

    def __init__(self, coords: np.ndarray, holes: np.ndarray, job: Job) -> None:
        order = np.lexsort((-coords[:, 2], holes))
        tops = coords[order[np.unique(holes[order], return_index=True)[1]]]
        reach = 4 * float(np.ptp(coords, axis=0).max())
        self._near = Neighbourhood(Search(_NEIGHBOURS + 1), tops * (1, 1, 0), job)
        self._model = Model(1e-4, (Structure("spherical", 1.0, Ellipsoid.of([reach])),))
        self._heights = tops[self._near.order, 2]

    def at(self, coords: np.ndarray, job: Job) -> np.ndarray:
        plan, place = np.unique(coords[:, 0] + 1j * coords[:, 1], return_inverse=True)
        points = self._near.matrix @ np.array([plan.real, plan.imag, np.zeros(len(plan))])
        solver = Solver(self._model, self._near, 0)

        def work(start: int, stop: int) -> np.ndarray:
            solution = solver.solve(points, start, stop)
            return np.sum(solution.weights * self._heights[solution.found], axis=1)

        return np.concatenate(list(job.quiet().chunks(work, len(plan), solver.chunk)))[place]

    def leave_one_out_errors(self) -> np.ndarray:
        """For each hole, how far above its top the other holes put the ground."""
        count = len(self._heights)
        found, _ = self._near.find_any(0, count)
        # Among many holes from one collar, a hole may not find itself; then another of them goes.
        own = np.argmax(found == np.arange(count)[:, None], axis=1)
        others = found[np.arange(found.shape[1]) != own[:, None]].reshape(count, -1)
        solver = Solver(self._model, self._near, 0)
        solution = solver.solve_with(self._near.points, 0, others, np.full(count, others.shape[1], np.int32))
        errors = np.sum(solution.weights * self._heights[others], axis=1) - self._heights
        return errors[np.argsort(self._near.order)]
