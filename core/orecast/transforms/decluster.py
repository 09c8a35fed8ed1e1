"""Cell declustering, with the cell chosen from a scan."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay, QhullError

from orecast.compute.jit import kernel
from orecast.compute.job import Job
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import rounded
from orecast.spatial.search import nearest_others

_ORIGINS = 12
_SCAN = np.geomspace(1 / 8, 1.0, 10)  # in spacings of the sparsely sampled ground


@dataclass(frozen=True)
class Declustering:
    """`weights` are positive and sum to 1. `cell` is None if they are equal. The scan is of the cell's width."""

    weights: np.ndarray
    cell: tuple[float, float, float] | None = None
    scanned_cells: np.ndarray | None = None
    scanned_means: np.ndarray | None = None

    @classmethod
    def equal(cls, count: int) -> "Declustering":
        return cls(np.full(count, 1 / count))

    def mean(self, values: np.ndarray) -> float:
        return float(np.sum(self.weights * values))

    def variance(self, values: np.ndarray) -> float:
        return self.mean((values - self.mean(values)) ** 2)


@kernel
def _add_weights(
    coords: np.ndarray, scale: np.ndarray, shift: np.ndarray, table: np.ndarray, weights: np.ndarray
) -> None:
    """Share a weight of 1 equally among the occupied cells. `table` is a zeroed hash table of keys and counts."""
    slots, occupied, last = np.empty(len(coords), np.int64), 0, len(table) - 1
    for i in range(len(coords)):
        key = 0
        for axis in range(3):
            key = (key + int(coords[i, axis] * scale[axis] + shift[axis]) + 1) * 0x2545F4914F6CDD1D
            key ^= key >> 29
        slot = key >> 20 & last
        while table[slot, 1] and table[slot, 0] != key:
            slot = slot + 1 & last
        occupied += table[slot, 1] == 0
        table[slot, 0], slots[i] = key, slot
        table[slot, 1] += 1
    for i in range(len(coords)):
        weights[i] += 1 / (occupied * table[slots[i], 1])


def cell_weights(coords: np.ndarray, cell: tuple[float, float, float]) -> np.ndarray:
    """Weights for coordinates measured from their lowest corner, averaged over several origins of the cells."""
    weights, scale = np.zeros(len(coords)), 1 / np.array(cell)
    split = np.array([axis.max() for axis in coords.T]) * scale >= 1  # a cell wider than the data must not split them
    for origin in range(_ORIGINS):
        # Each axis takes every shift once, in another order.
        shift = (origin * np.array([1, 5, 7]) % _ORIGINS + 0.4142) / _ORIGINS * split
        table = np.zeros((2 << len(coords).bit_length(), 2), np.int64)
        _add_weights(coords, scale, shift, table, weights)
    return weights / _ORIGINS


def _plan_pattern(assays: Assays) -> tuple[float, bool]:
    """The spacing in plan that is typical by area, and whether the samples form a regular pattern."""
    plan = assays.coords[:, :2]
    starts = np.flatnonzero(np.r_[True, (plan[1:] != plan[:-1]).any(axis=1)])
    plan, depths = plan[starts], np.diff(np.r_[starts, len(plan)])
    if len(plan) == 1:
        return 0.0, True
    if len(plan) > 40_000:  # too slow to triangulate; the sparse ground shows at a coarser grain too
        plan = plan[np.unique(np.floor(plan / plan.max() * 199.3) @ (1, 200), return_index=True)[1]]
    try:
        corners = plan[Delaunay(plan).simplices]
        sides = corners - np.roll(corners, 1, axis=1)
        spacings = np.median(np.linalg.norm(sides, axis=2), axis=1)
        sizes = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0])
    except QhullError:  # one line
        spacings = sizes = (
            np.diff(np.sort(plan[:, np.argmax(plan.max(axis=0))])) * np.hypot(*plan.max(axis=0)) / plan.max()
        )
    order = np.argsort(spacings)
    middle = order[np.searchsorted(np.cumsum(sizes[order]), 0.5003 * sizes.sum())]
    # Slivers along a straight edge have next to no area, and say nothing about the pattern.
    uneven = np.abs(sizes / sizes[middle] - 1) > 0.02
    regular = sizes[uneven].sum() < 0.002 * sizes.sum() and np.mean(uneven) < 0.4 and not np.ptp(depths)
    return float(spacings[middle]), bool(regular and len(plan) > 3)


def decluster(assays: Assays, job: Job, cell: tuple[float, ...] = ()) -> Declustering:
    """Weights from the given cell (width, or width and height, or x, y and z), or else from a scan.

    The scan takes the cell that moves the mean most, but stops at the spacing of the sparsely sampled ground:
    larger cells only give weight to the edges.
    """
    spacing, regular = _plan_pattern(assays.without_strays())
    height = 1.0
    if assays.dims == 3:
        probes = np.arange(0, len(assays), max(len(assays) // 1000, 1))
        steps = assays.coords[nearest_others(assays.coords, 2, job, probes)] - assays.coords[probes, None]
        lengths = np.linalg.norm(steps, axis=2)
        # Cells as thin as the samples down a hole do not favour its ends.
        height = rounded(float(np.median(lengths.min(axis=1))), 3)
        regular = regular and np.ptp(lengths.min(axis=1)) < 0.02 * height
        in_line = np.abs(np.sum(steps[:, 0] * steps[:, -1], axis=1)) > 0.9 * lengths[:, 0] * lengths[:, -1]
        if spacing and in_line.mean() < 0.5:  # no strings of samples, so cubes
            spacing, height = max(spacing, float(np.cbrt(spacing**2 * assays.without_strays().extent[2]))), 0.0
    if regular:
        if cell:
            job.unused("decluster_cell", "the samples form a regular pattern, so weigh the same")
        return Declustering.equal(len(assays))
    if cell:
        sizes = (cell[0], cell[len(cell) == 3], cell[-1] if len(cell) > 1 else height or cell[0])
        return Declustering(cell_weights(assays.coords, sizes), sizes)
    widths = np.array([rounded((spacing or height) * factor, 2) for factor in _SCAN])
    cells = [(width, width, height or width) for width in widths.tolist()]

    def mean(start: int, stop: int) -> float:
        return float(np.sum(cell_weights(assays.coords, cells[start]) * assays.values))

    means = np.array(list(job.chunks(mean, len(cells), 1)))
    best = cells[int(np.argmax(np.round(np.abs(means - assays.values.mean()) / assays.values.std(), 9)))]
    return Declustering(cell_weights(assays.coords, best), best, widths, means)
