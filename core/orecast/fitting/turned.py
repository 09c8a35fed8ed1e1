"""Fitting a model in local axes. Each group of holes is predicted under angles that were found without it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from orecast.compute.job import Job
from orecast.fitting.drilling import Drilling
from orecast.fitting.family import Family
from orecast.fitting.loss import Kriger
from orecast.kriging.solver import Solver
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.orientation import Orientation
from orecast.spatial.search import Search
from orecast.variogram.model import Model


class TurnedDrilling(Drilling):
    """The same holes under local anisotropy. Group g takes the orientation at g modulo their number."""

    def __init__(self, drilling: Drilling, orientations: Sequence[Orientation]) -> None:
        vars(self).update(vars(drilling))
        self.orientations = orientations

    def gaps(self, shape: Ellipsoid, job: Job) -> tuple[float, float]:
        ranges = sorted(shape.ranges[: self.dims])
        return self.step / ranges[0], max(self.spacing / ranges[1], self.step / ranges[0])

    def nearest(
        self, targets: np.ndarray, among: np.ndarray, search: Search, job: Job
    ) -> tuple[np.ndarray, np.ndarray]:
        """The `targets` must be of one group."""
        own = self.orientations[self.groups[targets[0]] % len(self.orientations) if len(targets) else 0]
        return super().nearest(targets, among, replace(search, orientation=own), job)


class _TurnedKriger(Kriger):
    """Holds a copy of the samples for each orientation, as each may flatten them in another way."""

    def __init__(self, drilling: TurnedDrilling, job: Job) -> None:
        self._orientations, self._copies = drilling.orientations, drilling.groups % len(drilling.orientations)
        self._flat = np.concatenate([each.flat(drilling.coords) for each in drilling.orientations])
        super().__init__(self._flat, job)

    def located(self, targets: np.ndarray, found: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, ...]:
        copies, frames = self._copies[targets], np.empty((len(targets), 3, 3))
        starts = copies * len(self._copies)
        for copy, each in enumerate(self._orientations):
            frames[copies == copy] = each.maps(self._flat[(targets + starts)[copies == copy]])
        # The solver's points are in the axes of a sphere at azimuth 0.
        axes = self._near.matrix
        return *super().located(targets + starts, found + starts[:, None], counts), axes @ frames @ axes.T

    def solve(
        self, model: Model, located: tuple[np.ndarray, ...], degree: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        points, found, counts, frames = located
        solver = Solver(model, self._near, degree, width=found.shape[1])
        solution = solver.solve_with(points, 0, found, counts, frames=frames)
        return solution.weights, solution.variances


def kriger_for(drilling: Drilling, job: Job) -> Kriger:
    return _TurnedKriger(drilling, job) if isinstance(drilling, TurnedDrilling) else Kriger(drilling.coords, job)


@dataclass(frozen=True)
class TurnedFamily(Family):
    """Models whose axes are the rows of `base`, so that the orientation alone says where they point.

    If the angles only tilt the model, it `spins` about the last of them.
    """

    base: np.ndarray = field(default_factory=lambda: np.eye(3), compare=False)
    spins: bool = False

    def _axes(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        held, start = vector.copy(), self._anisotropy.start
        held[start + 1] *= self.spins
        held[start + 3 : self._anisotropy.stop] = 0.0
        axes, logs = super()._axes(held)
        return axes @ self.base, logs

    def _too_thin(self, axes: np.ndarray, logs: np.ndarray) -> np.ndarray:
        return super()._too_thin(axes @ self.base.T, logs)

    def start(self, sills: np.ndarray, across: np.ndarray, ratio: float) -> np.ndarray:
        """The vector with these logarithms of sills and of shortest ranges, whose other ranges are `ratio` as long."""
        vector, count, stretch = np.zeros(len(self.centre)), len(self.shapes), np.log(ratio)
        vector[:count], vector[count : 2 * count] = sills, across + stretch * (self.dims - 1) / self.dims
        vector[2 * count + 2 * (self.dims == 3)] = stretch * (2 / 3 if self.dims == 3 else 1 / 2) ** 0.5
        return vector
