"""Block grades in one step: simulating at several points in each block, and keeping only their average."""

from itertools import product

import numpy as np

from orecast.compute.job import Job
from orecast.data.grid import Grid
from orecast.simulation.plan import Batch, Plan, Tally


class Discretisation:
    """So many evenly spaced `points` along each axis of each block of a grid."""

    def __init__(self, blocks: Grid, counts: tuple[int, ...]) -> None:
        self.blocks, self.counts, self.size = blocks, counts, int(np.prod(counts))
        self._grid = Grid(
            blocks.origin, np.divide(blocks.cell, counts), np.multiply(blocks.shape, counts), blocks.azimuth
        )

    @property
    def points(self) -> Grid:
        return self._grid if self.blocks.mask is None else self._grid.with_mask(self.at_points(self.blocks.mask))

    def at_points(self, values: np.ndarray) -> np.ndarray:
        """Each block's value at each of its points."""
        values = values.reshape(self.blocks.shape[::-1])
        for axis, count in enumerate(self.counts[::-1]):
            values = values.repeat(count, axis)
        return values.ravel()

    def averaged(self, values: np.ndarray) -> np.ndarray:
        """The mean in each block of values that have a row per point. It is blank if any of its points is."""
        cube = values.reshape(*self._grid.shape[::-1], -1)
        total = np.zeros((*self.blocks.shape[::-1], cube.shape[-1]))
        for starts in product(*map(range, self.counts[::-1])):
            total += cube[
                tuple(slice(start, None, step) for start, step in zip(starts, self.counts[::-1], strict=True))
            ]
        return (total / self.size).astype(np.float32).reshape(len(self.blocks), -1)


class BlockAverages:
    """The plan of blocks, from a plan of their points."""

    def __init__(self, plan: Plan, discretisation: Discretisation) -> None:
        self.names, self.count, self.groups = plan.names, len(discretisation.blocks), plan.groups
        self._plan, self._discretisation = plan, discretisation

    def realize(self, batch: Batch, job: Job) -> list[np.ndarray]:
        return [self._discretisation.averaged(values) for values in self._plan.realize(batch, job)]

    def conclude(self, tally: Tally, realizations: int, job: Job) -> None:
        self._plan.conclude(tally, realizations, job)
