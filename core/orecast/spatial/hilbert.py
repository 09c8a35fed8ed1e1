"""Ordering points along a Hilbert curve, so that points near in memory are near in space."""

from collections.abc import Callable
from functools import cache

import numpy as np

from orecast.compute.jit import kernel
from orecast.compute.job import Job

# Small enough for the cache, and for BLAS to stay on one thread.
CHUNK = 16384


@cache
def _transitions(dims: int) -> np.ndarray:
    """The curve as a state machine: [8 * state + corner] is 8 * next state + digit."""
    corners = 1 << dims

    def gray(digit: int) -> int:
        return digit ^ (digit >> 1)

    def turned(bits: int, by: int) -> int:
        return ((bits << by % dims) | (bits >> (dims - by % dims))) % corners

    table = np.zeros(8 * corners * dims, np.int64)
    for entry, axis, digit in np.ndindex(corners, dims, corners):
        corner = turned(gray(digit), axis + 1) ^ entry
        inner_entry = gray((digit - 1) // 2 * 2) if digit else 0
        odd = digit - 1 + digit % 2
        inner_axis = (odd ^ (odd + 1)).bit_length() - 1 if digit else 0
        state = (entry ^ turned(inner_entry, axis + 1)) * dims + (axis + inner_axis + 1) % dims
        table[8 * (entry * dims + axis) + corner] = 8 * state + digit
    return table


@kernel
def _fill_keys(
    points: np.ndarray, low: np.ndarray, scale: float, dims: int, bits: int, table: np.ndarray, keys: np.ndarray
) -> None:
    for i in range(points.shape[1]):
        # The odd offset keeps the nodes of a grid off the cells' edges, where rounding would decide.
        x = int((points[0, i] - low[0]) * scale + 0.3183)
        y = int((points[1, i] - low[1]) * scale + 0.3183)
        z = int((points[2, i] - low[2]) * scale + 0.3183) if dims == 3 else 0
        state = key = 0
        for bit in range(bits - 1, -1, -1):
            step = table[np.uint64(state | (x >> bit & 1) | (y >> bit & 1) << 1 | (z >> bit & 1) << 2)]
            state = step & ~7
            key = key << dims | step & 7
        keys[i] = key


def curve_order(points: Callable[[int, int], np.ndarray], count: int, hull: np.ndarray, job: Job) -> np.ndarray:
    """The order of `count` points along the curve.

    `points(start, stop)` gives them as three rows, so that a grid's need not all be held at once.
    `hull` holds points whose bounding box holds them all.
    """
    low, extent = hull.min(axis=1), np.ptp(hull, axis=1)
    dims = 3 if extent[2] > 1e-9 * extent.max() else 2
    index_bits = max(count - 1, 1).bit_length()
    bits = min((63 - index_bits) // dims, index_bits // dims + 7)
    scale = (2**bits - 1) / (extent.max() or 1.0)
    keys = np.empty(count, np.int64)

    def work(start: int, stop: int) -> None:
        _fill_keys(points(start, stop), low, scale, dims, bits, _transitions(dims), keys[start:stop])
        keys[start:stop] = keys[start:stop] << index_bits | np.arange(start, stop)

    job.each(work, count, CHUNK)
    keys.sort()
    keys &= (1 << index_bits) - 1
    return keys
