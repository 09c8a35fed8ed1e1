"""Where the maps cut the targets, and which targets and samples lie on each cut."""

import math
from dataclasses import dataclass

import numpy as np

from orecast.data.grid import Grid, Targets
from orecast.data.samples import Samples

#: The axis of the frame that a plan looks along.
PLAN = 2
# A picture has no room for more blocks along a side, nor for more points.
_MOST_BLOCKS = 1000
_MOST_POINTS = 12_000


@dataclass(frozen=True)
class Slice:
    """The blocks of `frame` at `index` along the axis `normal`. The frame of scattered targets is a grid round them.

    `targets` are those drawn, out of `target_count`: a table of blocks for a grid, and a list for points.
    `samples` are those drawn, out of the `sample_count` within `reach`.
    """

    frame: Grid
    normal: int
    index: int
    reach: float
    targets: np.ndarray
    target_count: int
    samples: np.ndarray
    sample_count: int

    @property
    def plane(self) -> list[int]:
        """The frame's axes that run across and up the slice."""
        return _plane(self.normal)

    @property
    def size(self) -> np.ndarray:
        return np.multiply(self.frame.cell, self.frame.shape)[self.plane]

    @property
    def corners(self) -> np.ndarray:
        """The true positions of the lower left, lower right, upper left and upper right corners."""
        along = np.zeros((4, self.frame.dims))
        along[:, self.plane] = self.size * [[0, 0], [1, 0], [0, 1], [1, 1]]
        if self.frame.dims == 3:
            along[:, self.normal] = (self.index + 0.5) * self.frame.cell[self.normal]
        return along @ self.frame.axes + self.frame.origin

    def project(self, coords: np.ndarray) -> np.ndarray:
        """Positions on the picture: true coordinates, or the distance along the section of a rotated grid."""
        if self.normal == PLAN or not self.frame.azimuth:
            return coords[:, self.plane]
        return np.column_stack([_along(self.frame, coords)[:, self.plane[0]], coords[:, 2]])


def choose_slices(targets: Targets, sample_coords: np.ndarray) -> list[Slice]:
    """A plan and, in 3D, two vertical sections, each where the most targets and samples meet."""
    if isinstance(targets, Samples) and not targets.located.any():
        return []
    frame = targets if isinstance(targets, Grid) else _frame_round(targets)
    samples = _along(frame, sample_coords)
    if isinstance(targets, Grid):
        normals = (PLAN, 1, 0) if frame.dims == 3 else (PLAN,)
        return [_grid_slice(frame, normal, samples) for normal in normals]
    points = _along(frame, targets.coords)
    normals = (PLAN, 1, 0) if frame.dims == 3 and np.nanmax(points[:, 2]) > np.nanmin(points[:, 2]) else (PLAN,)
    return [_slab(frame, normal, points, samples) for normal in normals]


def _plane(normal: int) -> list[int]:
    return [axis for axis in range(3) if axis != normal]


def _along(frame: Grid, coords: np.ndarray) -> np.ndarray:
    """Distances from the origin along the frame's axes. NaN for a point that lacks a coordinate."""
    if coords.shape[1] < frame.dims:
        return np.full((len(coords), frame.dims), np.nan)
    known = coords[:, : frame.dims]
    return (np.where(np.abs(known) < 1e30, known, np.nan) - frame.origin) @ frame.axes.T


def _frame_round(points: Samples) -> Grid:
    """A grid round scattered targets. Its slices are thin enough to read, yet hold a good number of points."""
    coords = points.coords[points.located]
    extent = np.ptp(coords, axis=0)
    size = np.maximum(1.04 * extent, extent.max() / 100 or 1.0)
    slabs = int(np.clip(len(coords) // 300, 1, 15))
    centre = coords.min(axis=0) + extent / 2
    shape = np.where(extent > 0, slabs, 1)
    return Grid(centre - size / 2, size / shape, shape)


def _grid_slice(grid: Grid, normal: int, samples: np.ndarray) -> Slice:
    shape = (*grid.shape, 1)[:3]
    if grid.mask is None:
        kept = np.ones(shape[normal])
    else:
        kept = np.count_nonzero(grid.mask.reshape(shape, order="F"), axis=tuple(_plane(normal)))
    # Thin blocks would catch hardly a sample.
    reach = grid.cell[normal] * max(0.5, round(shape[normal] / 100)) if grid.dims == 3 else math.inf
    index, near = _best(grid, normal, kept, samples, reach)
    across, up = (shape[axis] for axis in _plane(normal))
    columns, rows = np.meshgrid(_spaced(across), _spaced(up))
    steps = [columns, rows]
    steps.insert(normal, np.full_like(rows, index))
    blocks = np.asarray(np.ravel_multi_index(steps, shape, order="F"))
    return Slice(grid, normal, index, reach, blocks, across * up, _thinned(near), len(near))


def _slab(frame: Grid, normal: int, points: np.ndarray, samples: np.ndarray) -> Slice:
    located = np.flatnonzero(np.isfinite(points).all(axis=1))
    slabs, reach = np.zeros(len(located), int), math.inf
    if frame.dims == 3:
        slabs, reach = (points[located, normal] // frame.cell[normal]).astype(int), frame.cell[normal] / 2
    index, near = _best(frame, normal, np.bincount(slabs), samples, reach)
    inside = located[slabs == index]
    return Slice(frame, normal, index, reach, _thinned(inside), len(inside), _thinned(near), len(near))


def _best(frame: Grid, normal: int, kept: np.ndarray, samples: np.ndarray, reach: float) -> tuple[int, np.ndarray]:
    """The index of the best informed slice, and the samples within reach of it."""
    plane = _plane(normal)
    size = np.multiply(frame.cell, frame.shape)[plane]
    beside = np.flatnonzero((np.abs(samples[:, plane] - size / 2) <= size * 0.51).all(axis=1))
    if frame.dims == 2:
        return 0, beside
    depths = samples[beside, normal]
    centres = (np.arange(len(kept)) + 0.5) * frame.cell[normal]
    reach *= 1 + 1e-9
    ordered = np.sort(depths)
    near = np.searchsorted(ordered, centres + reach, "right") - np.searchsorted(ordered, centres - reach)
    score = kept * (near + 1.0)
    best = np.flatnonzero(score == score.max())
    index = int(best[np.argmin(np.abs(best - (len(kept) - 1) / 2))])
    return index, beside[np.abs(depths - centres[index]) <= reach]


def _spaced(count: int) -> np.ndarray:
    """The blocks to draw along a side: all, or if there are too many, the one at the middle of each pixel."""
    shown = min(count, _MOST_BLOCKS)
    return (2 * np.arange(shown) + 1) * count // (2 * shown)


def _thinned(rows: np.ndarray) -> np.ndarray:
    """A random subset, since every nth point of a regular pattern would show as stripes."""
    if len(rows) <= _MOST_POINTS:
        return rows
    return np.sort(np.random.default_rng(0).choice(rows, _MOST_POINTS, replace=False))
