"""The height of a triangulated surface above any point of a plane."""

from typing import NamedTuple

import numpy as np

from orecast.compute.jit import device, kernel

# A point this share of a triangle outside it still counts as on it.
_SLACK = 1e-7
# The most bins that a triangle is listed in, on average.
_LISTINGS = 24


class HeightIndex(NamedTuple):
    """Triangles, listed in the bins of a lattice that they may cover."""

    #: A row for each: its first corner, the matrix that gives a point's shares of its two sides, and their rises.
    triangles: np.ndarray
    low: np.ndarray
    bins_per_length: np.ndarray
    shape: np.ndarray
    starts: np.ndarray
    listed: np.ndarray


def index_heights(corners: np.ndarray) -> HeightIndex:
    """`corners` has three rows for each triangle: two coordinates in the plane, and the height."""
    one, two = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    areas = one[:, 0] * two[:, 1] - one[:, 1] * two[:, 0]
    seen = np.abs(areas) > 1e-9 * np.linalg.norm(one, axis=1) * np.linalg.norm(two, axis=1)
    corners, one, two, areas = (each[seen] for each in (corners, one, two, areas))
    inverse = np.column_stack([two[:, 1], -two[:, 0], -one[:, 1], one[:, 0]]) / areas[:, None]
    rows = np.column_stack([corners[:, 0], inverse, one[:, 2], two[:, 2]])
    plan = corners[:, :, :2].swapaxes(0, 1)
    lows, highs = np.minimum.reduce(list(plan)), np.maximum.reduce(list(plan))
    margins = _SLACK * (highs - lows)
    lows, highs = lows - margins, highs + margins
    low, extent = lows.min(axis=0), highs.max(axis=0) - lows.min(axis=0)
    wanted = 2 * extent / (highs - lows).mean(axis=0)
    while True:
        shape = np.ceil(wanted).astype(np.int64)
        first, last = (
            np.minimum((each - low) * (shape / extent), shape - 1).astype(np.int64) for each in (lows, highs)
        )
        if max((last - first + 1).prod(axis=1).sum(), shape.prod()) <= _LISTINGS * len(rows):
            return HeightIndex(rows, low, shape / extent, shape, *_list_in_bins(first, last, shape))
        wanted /= 1.5


@kernel
def _list_in_bins(first: np.ndarray, last: np.ndarray, shape: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    starts = np.zeros(shape[0] * shape[1] + 2, np.int64)
    for triangle in range(len(first)):
        for i in range(first[triangle, 0], last[triangle, 0] + 1):
            for j in range(first[triangle, 1], last[triangle, 1] + 1):
                starts[i * shape[1] + j + 2] += 1
    for place in range(1, len(starts)):
        starts[place] += starts[place - 1]
    listed = np.empty(starts[-1], np.int32)
    for triangle in range(len(first)):
        for i in range(first[triangle, 0], last[triangle, 0] + 1):
            for j in range(first[triangle, 1], last[triangle, 1] + 1):
                listed[starts[i * shape[1] + j + 1]] = triangle
                starts[i * shape[1] + j + 1] += 1
    return starts, listed


@device
def crossings(index: HeightIndex, a: float, b: float) -> tuple[float, float]:
    """The lowest and the highest height of the surface at a point. Beyond its edge they are inf and -inf."""
    lowest, highest = np.inf, -np.inf
    i, j = (a - index.low[0]) * index.bins_per_length[0], (b - index.low[1]) * index.bins_per_length[1]
    if 0 <= i < index.shape[0] and 0 <= j < index.shape[1]:
        place, rows = int(i) * index.shape[1] + int(j), index.triangles
        for entry in range(index.starts[place], index.starts[place + 1]):
            row = np.uint64(index.listed[np.uint64(entry)])
            da, db = a - rows[row, 0], b - rows[row, 1]
            one, two = rows[row, 3] * da + rows[row, 4] * db, rows[row, 5] * da + rows[row, 6] * db
            if min(one, two, 1 - one - two) >= -_SLACK:
                height = rows[row, 2] + one * rows[row, 7] + two * rows[row, 8]
                lowest, highest = min(lowest, height), max(highest, height)
    return lowest, highest


@kernel
def heights_at(index: HeightIndex, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each point, the middle of its `crossings` and the distance between them. The first is NaN beyond the edge."""
    middles, spans = np.empty(len(a)), np.empty(len(a))
    for point in range(len(a)):
        lowest, highest = crossings(index, a[point], b[point])
        middles[point], spans[point] = (lowest + highest) / 2, highest - lowest
    return middles, spans
