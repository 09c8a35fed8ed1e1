"""The plan of a simulated unit: its top and base are drawn as the contacts of layers, and then cut the blocks."""

from itertools import product

import numpy as np

from orecast.compute.jit import kernel
from orecast.compute.job import Job
from orecast.data.grid import Grid, Targets, active_targets
from orecast.data.samples import Samples
from orecast.rocks.layers import ContactSurface
from orecast.rocks.unit import Unit
from orecast.simulation.plan import Batch, Tally, chunk_rows
from orecast.spatial.search import Search

_NEIGHBOURS = 24
# The contacts of layers take the random streams from 0 on.
_STREAM = 1000


@kernel
def _heights(point: np.ndarray, surfaces: np.ndarray, heights: np.ndarray) -> None:
    """How far each top and base lies above a point. The point's x and y count nodes."""
    rows, columns = surfaces.shape[:2]
    x, y = min(max(point[0], 0.0), columns - 1.0), min(max(point[1], 0.0), rows - 1.0)
    i, j = min(int(x), columns - 2), min(int(y), rows - 2)
    x, y = x - i, y - j
    for k in range(len(heights)):
        south = surfaces[j, i, k] * (1 - x) + surfaces[j, i + 1, k] * x
        north = surfaces[j + 1, i, k] * (1 - x) + surfaces[j + 1, i + 1, k] * x
        heights[k] = south * (1 - y) + north * y - point[2]


@kernel
def _under(start: float, end: float) -> float:
    """The share of a line that is under a surface, from the surface's heights above its two ends."""
    low, high = min(start, end), max(start, end)
    return 0.0 if high <= 0 else 1.0 if low >= 0 else high / (high - low)


@kernel
def _cut(centres: np.ndarray, lines: np.ndarray, surfaces: np.ndarray, bounds: np.ndarray, shares: np.ndarray) -> None:
    """Add up the unit along `lines` through each block. The last axis of `surfaces` has the tops, then the bases."""
    width = shares.shape[1]
    ends, point = np.empty((2, 2 * width)), np.empty(3)
    for block in range(len(centres)):
        for line in range(len(lines)):
            for whole in range(2):
                for end in range(2):
                    for axis in range(3):
                        point[axis] = centres[block, axis] + lines[line, end, axis]
                    if whole:
                        _heights(point, surfaces, ends[end])
                    else:
                        _heights(point, bounds, ends[end, :2])
                # Most lines are above every top, or below every base.
                if not whole and (max(ends[0, 0], ends[1, 0]) <= 0 or min(ends[0, 1], ends[1, 1]) > 0):
                    break
                for k in range(width * whole):
                    share = _under(ends[0, k], ends[1, k]) - _under(ends[0, width + k], ends[1, width + k])
                    shares[block, k] += max(share, 0.0) / len(lines)


def _lines(targets: Targets, unit: Unit, mesh_size: float) -> np.ndarray:
    """The two ends of some lines through a block, from its centre. They follow the axis that best crosses the unit."""
    if not isinstance(targets, Grid):
        return np.zeros((1, 2, 3))
    axes = targets.axes @ unit.plane.axes.T
    edges, across = axes * np.array(targets.cell)[:, None], int(np.argmax(np.abs(axes[:, 2])))
    counts = np.clip(np.ceil(np.array(targets.cell) / mesh_size), 2, 6)
    # A long line that slants through the plane goes in pieces, as the surfaces bend along it.
    counts[across] = np.clip(np.ceil(np.hypot(*edges[across, :2]) / mesh_size), 1, 6)
    middles = np.array(list(product(*((np.arange(count) + 0.5) / count - 0.5 for count in counts)))) @ edges
    half = edges[across] / counts[across] / 2
    return np.stack([middles - half, middles + half], axis=1)


class UnitShares:
    """Gives the share of each block that is in the unit. A point is in it or not. The unit is only where `reached`."""

    def __init__(
        self, name: str, unit: Unit, nodes: Grid, reached: np.ndarray, targets: Targets, uncertainty: str, job: Job
    ) -> None:
        self.names: tuple[str, ...] = (name,)
        self.count, self._nodes, self._reached = len(targets), nodes, reached
        self._active = np.flatnonzero(active_targets(targets))
        tops, bases, (top, likeliest) = (
            unit.tops.picks(job),
            unit.bases.picks(job),
            unit.estimate(unit.tops.plan, job)[2],
        )
        points = Samples(np.concatenate([nodes.coords, tops.places.world, bases.places.world]))
        middle, search = len(nodes) + len(tops.low), Search(_NEIGHBOURS)
        self._top = ContactSurface(tops, slice(len(nodes), middle), top, points, search, 0, job)
        self._bases = [
            ContactSurface(bases, slice(middle, None), each, points, search, 0, job)
            for each in (unit.plausible if uncertainty == "all" else [likeliest])
        ]
        self.groups = len(self._bases)
        if uncertainty != "none":
            for surface in (self._top, *self._bases):
                surface.resample()
        scale, first = np.array([*nodes.cell, 1.0]), np.array([*nodes.coords[0], 0.0])
        self._centres = (unit.plane.local(targets.coords[self._active]) - first) / scale
        self._lines = _lines(targets, unit, nodes.cell[0]) / scale

    def realize(self, batch: Batch, job: Job) -> list[np.ndarray]:
        width, count = len(batch.numbers), len(self._nodes)
        sky = np.broadcast_to(np.float32(np.inf), (self._top.nodes.count, width))
        top = self._top.draw(batch, _STREAM, sky, sky, job.stage(0.0, 0.3))
        base = self._bases[batch.group].draw(batch, _STREAM + 1, top, sky, job.stage(0.3, 0.6))
        top, base = top[:count], np.where(self._reached[:, None], base[:count], top[:count])
        shape = (*self._nodes.shape[::-1], -1)
        surfaces = np.hstack([top, base]).astype(np.float32).reshape(shape)
        bounds = np.column_stack([top.max(axis=1), base.min(axis=1)]).astype(np.float32).reshape(shape)
        values = np.full((self.count, width), np.nan, np.float32)

        def work(start: int, stop: int) -> None:
            shares = np.zeros((stop - start, width))
            _cut(self._centres[start:stop], self._lines, surfaces, bounds, shares)
            values[self._active[start:stop]] = np.minimum(shares, 1)

        job.stage(0.6, 1.0).each(work, len(self._active), chunk_rows(width))
        return [values]

    def conclude(self, tally: Tally, realizations: int, job: Job) -> None:
        """There is nothing to note."""
