"""Which blocks lie inside a solid or under a surface, from where each column of centres pierces its triangles."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from orecast.compute.job import Job
from orecast.data.grid import Grid
from orecast.data.surface import Surface
from orecast.errors import InputError, counted

_CHUNK = 500_000
# Corners are rounded to this share of a block, so that a rotation or a large origin does not decide a tie.
_FINEST = 2.0**-20


def inside(solid: Surface, grid: Grid, job: Job) -> np.ndarray:
    """True for each block of a 3D grid whose centre is in the solid. On a face, it is in on the lower sides only."""
    points, triangles, oriented = _closed(solid)
    levels = grid.shape[2]
    entries = np.zeros((levels + 1, len(grid) // levels), np.int16)
    for columns, heights, facing in _piercings(_in_blocks(points, grid), triangles, grid, job):
        np.add.at(entries, (np.clip(np.ceil(_rounded(heights)), 0, levels).astype(np.int64), columns), facing)
    depth = np.cumsum(entries[:-1], axis=0, dtype=np.int16).ravel()
    if not oriented:
        job.caution(
            "The solid's triangles do not all face one way, so any overlap of two of its parts counts as outside.",
            "targets-solid-not-oriented",
        )
        return depth % 2 == 1
    if twice := np.count_nonzero(np.abs(depth) > 1):
        job.caution(
            f"Inside two parts of the solid at once, and counted as inside: {counted(twice, 'block')}; "
            "if the inner part is a cavity, turn its triangles to face inwards.",
            "targets-solid-overlaps",
        )
    if depth.min() < 0 < depth.max():
        job.caution(
            "Parts of the solid face opposite ways, so any overlap of two such parts counts as outside.",
            "targets-solid-parts-opposed",
        )
    return depth != 0


def under(topography: Surface, grid: Grid, job: Job) -> np.ndarray:
    """For each block of a 3D grid: 1 if its centre is under the surface, 0 if not, and NaN beyond its edge."""
    points, count = _in_blocks(topography.points, grid), len(grid) // grid.shape[2]
    top, folded = np.full(count, np.nan), 0
    # A column on the very edge is met only from one side, so those that are missed try the others.
    for nudge in ((0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0)):
        high, low = np.full(count, -np.inf), np.full(count, np.inf)
        moved = points + np.multiply(nudge, _FINEST / 1024)
        for columns, heights, _ in _piercings(moved, topography.triangles, grid, job.quiet() if any(nudge) else job):
            np.maximum.at(high, columns, heights)
            np.minimum.at(low, columns, heights)
        found = np.isnan(top) & np.isfinite(high)
        top[found] = high[found]
        folded += int(np.count_nonzero((high - low)[found] > 0.01))
        if not np.isnan(top).any():
            break
    if folded:
        job.caution(
            f"The topography passes more than once over {counted(folded, 'column')} of blocks; its top was used.",
            "targets-topography-folded",
        )
    below = np.arange(grid.shape[2])[:, None] < _rounded(top)
    return np.where(np.isnan(top), np.float32(np.nan), below).ravel()


def _rounded(values: np.ndarray) -> np.ndarray:
    return np.round(values / _FINEST) * _FINEST


def _in_blocks(points: np.ndarray, grid: Grid) -> np.ndarray:
    """Coordinates in which the blocks' centres are whole numbers."""
    return _rounded((points - grid.origin) @ grid.axes.T / grid.cell - 0.5)


def _piercings(
    points: np.ndarray, triangles: np.ndarray, grid: Grid, job: Job
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield chunks of crossings: a column of blocks, the height where it meets a triangle, and the facing (±1).

    Each row of columns cuts a triangle between two edges. Triangles that share an edge work out the very same cut,
    and every range holds its start but not its end, so a column through an edge or a corner counts exactly once.
    """
    across, along = grid.shape[:2]
    for start in range(0, len(triangles), _CHUNK):
        corners = points[triangles[start : start + _CHUNK]]
        north = corners[:, :, 1]
        for owners, rows in _ranges(north.min(axis=1), north.max(axis=1), along):
            past = north[owners] > rows[:, None]
            following = np.roll(past, -1, axis=1)
            rising, falling = np.argmax(~past & following, axis=1), np.argmax(past & ~following, axis=1)
            first = _cut(corners[owners, rising], corners[owners, (rising + 1) % 3], rows)
            second = _cut(corners[owners, (falling + 1) % 3], corners[owners, falling], rows)
            span = second - first
            facing = np.sign(span[:, 0]).astype(np.int16)
            ends = np.minimum(first[:, 0], second[:, 0]), np.maximum(first[:, 0], second[:, 0])
            for cuts, columns in _ranges(*ends, across):
                heights = first[cuts, 2] + (columns - first[cuts, 0]) / span[cuts, 0] * span[cuts, 2]
                yield rows[cuts] * across + columns, heights, facing[cuts]
                job.advance((start + owners[cuts[-1]]) / len(triangles))


def _cut(south: np.ndarray, north: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return south + ((rows - south[:, 1]) / (north[:, 1] - south[:, 1]))[:, None] * (north - south)


def _ranges(low: np.ndarray, high: np.ndarray, count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield chunks of the whole numbers from each `low` up to its `high`, clipped to `count`, with their ranges."""
    starts, stops = (np.clip(np.ceil(each), 0, count).astype(np.int64) for each in (low, high))
    totals = np.cumsum(stops - starts)
    for done in range(0, int(totals[-1]), _CHUNK):
        places = np.arange(done, min(done + _CHUNK, totals[-1]))
        owners = np.searchsorted(totals, places, side="right")
        yield owners, stops[owners] - (totals[owners] - places)


def _closed(solid: Surface) -> tuple[np.ndarray, np.ndarray, bool]:
    """The solid's points and triangles once welded, and whether neighbours all face the same way."""
    points, places = np.unique(solid.points[solid.triangles.ravel()] + 0.0, axis=0, return_inverse=True)
    triangles = places.reshape(-1, 3)
    rim, oriented = _rim(triangles, len(points))
    if len(rim):
        # Some programs write one corner with different last digits in each of its triangles.
        loose = np.unique(rim)
        reach = 1e-6 * np.ptp(points[:, :2], axis=0).max()
        pairs = cKDTree(points[loose]).query_pairs(reach, output_type="ndarray")
        groups = connected_components(coo_matrix((np.ones(len(pairs)), pairs.T), (len(loose),) * 2), directed=False)[1]
        welded = np.arange(len(points))
        welded[loose] = loose[np.unique(groups, return_index=True)[1][groups]]
        triangles = welded[triangles]
        rim, oriented = _rim(triangles, len(points))
    if len(rim):
        place = ", ".join(f"{each:.10g}" for each in points[rim[0]].mean(axis=0))
        raise InputError(
            f"The solid is open, or repeats a triangle, along {counted(len(rim), 'edge')}, one of them at ({place}), "
            "so it has no inside; close it in the program that made it, or give it as the topography if it is one."
        )
    return points, triangles, oriented


def _rim(triangles: np.ndarray, count: int) -> tuple[np.ndarray, bool]:
    """The open edges (those of an odd number of triangles), and whether all triangles face the same way."""
    tails, heads = triangles.ravel().astype(np.int64), np.roll(triangles, -1, axis=1).ravel()
    edges, places = np.unique(np.minimum(tails, heads) * count + np.maximum(tails, heads), return_inverse=True)
    balance = np.bincount(places, np.sign(heads - tails))
    return np.column_stack(np.divmod(edges[balance % 2 == 1], count)), not balance.any()
