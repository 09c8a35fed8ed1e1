"""Which blocks and points lie inside a solid or under a surface, from where lines pierce its triangles."""

from collections.abc import Iterator

import numpy as np

from orecast.compute.job import Job
from orecast.data.grid import Grid
from orecast.data.surface import Surface
from orecast.errors import counted
from orecast.spatial.solids import Solid, closed

_CHUNK = 500_000
# Corners are rounded to this share of a block, so that a rotation or a large origin does not decide a tie.
_FINEST = 2.0**-20


def inside(solid: Surface | Solid, grid: Grid, job: Job) -> np.ndarray:
    """True for each block of a 3D grid whose centre is in the solid. On a face, it is in on the lower sides only."""
    points, triangles, oriented = solid if isinstance(solid, Solid) else closed(solid, job)
    levels = grid.shape[2]
    entries = np.zeros((levels + 1, len(grid) // levels), np.int16)
    for columns, heights, facing in _piercings(in_blocks(points, grid), triangles, grid, job):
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
    points, count = in_blocks(topography.points, grid), len(grid) // grid.shape[2]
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


def holds(solid: Solid, coords: np.ndarray, job: Job) -> np.ndarray:
    """True for each point that is in the solid, by the same rules as `inside`."""
    depth = np.zeros(len(coords), np.int64)
    for lines, heights, facing in piercings_at(solid.points, solid.triangles, coords, job):
        above = _rounded(heights - coords[lines, 2]) > 0
        np.add.at(depth, lines[above], facing[above])
    return solid.is_in(depth)


def crossings(solid: Solid, starts: np.ndarray, ends: np.ndarray, job: Job) -> tuple[np.ndarray, np.ndarray]:
    """The short, straight segments that meet the solid's faces, and how far along each, from 0 to 1.

    A crossing at an edge of a triangle or at the end of a segment may be listed more than once.
    """
    steps, found, shares = ends - starts, [np.empty(0, np.int64)], [np.empty(0)]
    reach = np.abs(steps[:, :2]).max(initial=0) / 2
    for corners, owners, lines in _near(solid.points, solid.triangles, starts + steps / 2, reach, job):
        levels = corners[owners, :, 2] - (starts[lines, 2] + steps[lines, 2] / 2)[:, None]
        level = np.maximum(levels.min(axis=1), -levels.max(axis=1)) <= np.abs(steps[lines, 2]) / 2 + _FINEST
        near, lines = corners[owners[level]], lines[level]
        first, second, offset = near[:, 1] - near[:, 0], near[:, 2] - near[:, 0], starts[lines] - near[:, 0]
        across, normal = np.cross(steps[lines], second), np.cross(offset, first)
        with np.errstate(divide="ignore", invalid="ignore"):
            products = [
                (offset * across).sum(axis=1),
                (steps[lines] * normal).sum(axis=1),
                (second * normal).sum(axis=1),
            ]
            u, v, along = np.array(products) / (first * across).sum(axis=1)
            met = np.min([u, v, 1 - u - v, along, 1 - along], axis=0) >= -_FINEST
        found.append(lines[met])
        shares.append(along[met].clip(0, 1))
    return np.concatenate(found), np.concatenate(shares)


def _rounded(values: np.ndarray) -> np.ndarray:
    return np.round(values / _FINEST) * _FINEST


def in_blocks(points: np.ndarray, grid: Grid) -> np.ndarray:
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
            first, second = _cuts(corners, owners, rows)
            span = second - first
            facing = np.sign(span[:, 0]).astype(np.int16)
            ends = np.minimum(first[:, 0], second[:, 0]), np.maximum(first[:, 0], second[:, 0])
            for cuts, columns in _ranges(*ends, across):
                heights = first[cuts, 2] + (columns - first[cuts, 0]) / span[cuts, 0] * span[cuts, 2]
                yield rows[cuts] * across + columns, heights, facing[cuts]
                job.advance((start + owners[cuts[-1]]) / len(triangles))


def piercings_at(
    points: np.ndarray, triangles: np.ndarray, places: np.ndarray, job: Job
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """As `_piercings`, with the same ties, for upright lines through any `places`."""
    for corners, owners, lines in _near(points, triangles, places, 0.0, job):
        north, rows = corners[owners, :, 1], places[lines, 1]
        met = (north.min(axis=1) <= rows) & (rows < north.max(axis=1))
        lines = lines[met]
        first, second = _cuts(corners, owners[met], rows[met])
        east = places[lines, 0]
        met = (first[:, 0] <= east) != (second[:, 0] <= east)
        first, span = first[met], (second - first)[met]
        heights = first[:, 2] + (east[met] - first[:, 0]) / span[:, 0] * span[:, 2]
        yield lines[met], heights, np.sign(span[:, 0]).astype(np.int16)


def _near(
    points: np.ndarray, triangles: np.ndarray, places: np.ndarray, reach: float, job: Job
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield chunks of triangles' corners, and pairs of one of them and a place that may be within `reach` in plan.

    The places are sorted into bands from south to north, and within each band from west to east.
    """
    if not len(places):
        return
    low, size = places[:, :2].min(axis=0), np.ptp(places[:, :2], axis=0)
    count = int(np.sqrt(min(len(places), 4 * len(triangles)))) + 1
    scale = np.array([1, count - 0.5]) / np.maximum(size, 1e-6 * size.max() + 1e-6)
    plan, margin = (places[:, :2] - low) * scale, reach * scale + 1e-9
    keys = 2 * np.floor(plan[:, 1]) + plan[:, 0]
    order = np.argsort(keys)
    keys, scaled = keys[order], (points[:, :2] - low) * scale
    # A triangle whose corners are all beyond one side of the places is near none.
    sides = np.packbits(np.hstack([scaled < -margin, scaled > plan.max(axis=0) + margin]), axis=1).ravel()
    triangles = triangles[np.bitwise_and.reduce(sides[triangles], axis=1) == 0]
    for start in range(0, len(triangles), _CHUNK):
        part = triangles[start : start + _CHUNK]
        corners, east, north = points[part], scaled[part, 0], scaled[part, 1]
        ends = np.floor(north.min(axis=1) - margin[1]), np.floor(north.max(axis=1) + margin[1]) + 1
        for owners, bands in _ranges(*ends, count):
            least, most = _extent(east[owners], north[owners], bands - margin[1], bands + 1 + margin[1])
            first, last = np.searchsorted(keys, 2 * bands + np.clip([least - margin[0], most + margin[0]], -0.25, 1.25))
            for pairs, found in _ranges(first, last, len(keys)):
                yield corners, owners[pairs], order[found]
                job.advance((start + owners[pairs[-1]]) / len(triangles))


def _extent(east: np.ndarray, north: np.ndarray, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest x of the part of each triangle that lies between two values of y."""
    run, rise = np.roll(east, -1, axis=1) - east, np.roll(north, -1, axis=1) - north
    met = (np.maximum(north, north + rise) >= low[:, None]) & (np.minimum(north, north + rise) <= high[:, None])
    rise = np.where(rise == 0, 1e-100, rise)
    first, second = (east + run * np.clip((each[:, None] - north) / rise, 0, 1) for each in (low, high))
    least = np.where(met, np.minimum(first, second), np.inf).min(axis=1)
    return least, np.maximum(np.where(met, np.maximum(first, second), -np.inf).max(axis=1), least)


def _cuts(corners: np.ndarray, owners: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each row crosses the edge of its triangle that runs north, and the edge that runs south."""
    past = corners[owners, :, 1] > rows[:, None]
    following = np.roll(past, -1, axis=1)
    rising, falling = np.argmax(~past & following, axis=1), np.argmax(past & ~following, axis=1)
    first = _cut(corners[owners, rising], corners[owners, (rising + 1) % 3], rows)
    return first, _cut(corners[owners, (falling + 1) % 3], corners[owners, falling], rows)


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
