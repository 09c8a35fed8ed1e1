"""The sum at the heart of the flow: the mean of the centres, weighted by a Gaussian kernel about a point.

Centres are packed in tiles of 16 neighbours, one in each float32 lane, and the sum runs over a list of tiles.
"""

import math
from typing import Any

import numpy as np

from orecast.compute.jit import device
from orecast.compute.lanes import NARROW, aligned, fma, lane, load, maximum, recast, splat, store, total

GROUP = 4  # tiles that are summed side by side
_HALF_LOG2_E = 0.5 / math.log(2)
_ROUNDER = 1.5 * 2.0**23 + 127  # adding it leaves the nearest whole number, as an exponent, in the lowest bits
_EXP2 = (0.009570102, 0.05591786, 0.24024744, 0.6931218, 0.99999926)  # within 3e-6 from -0.5 to 0.5
_NOTHING = -1e30  # the logarithm of an empty lane's weight


def single(size: int) -> np.ndarray:
    return aligned(size // 2 + 1).view(np.float32)[:size]


def _neighbours_together(centres: np.ndarray) -> np.ndarray:
    """The order of the leaves of a k-d tree that cuts between whole tiles."""
    order, pending = np.arange(len(centres)), [(0, len(centres))]
    while pending:
        start, stop = pending.pop()
        if stop - start > NARROW:
            rows = order[start:stop]
            cell = centres[rows]
            order[start:stop] = rows[np.argsort(cell[:, cell.var(axis=0).argmax()], kind="stable")]
            middle = start + -(-(stop - start) // NARROW) // 2 * NARROW
            pending += [(start, middle), (middle, stop)]
    return order


def pack(centres: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Tiles as (tile, row, lane): a row per axis, then the weights' logarithms. The last tile is empty."""
    count, axes = centres.shape
    order = _neighbours_together(centres)
    rows = np.empty(((-(-count // NARROW) + 1) * NARROW, axes + 1))
    rows[:count] = np.column_stack([centres, np.log2(weights / weights.sum())])[order]
    rows[count:] = (*rows[count - 1, :axes], _NOTHING)
    tiles = single(rows.size).reshape(-1, axes + 1, NARROW)
    tiles[:] = rows.reshape(-1, NARROW, axes + 1).transpose(0, 2, 1)
    return tiles


@device
def _exp2(power: Any) -> Any:
    power = maximum(power, -100.0)
    rounded = power + _ROUNDER
    fraction = power - (rounded - _ROUNDER)
    series = splat(np.float32(_EXP2[0]))
    for coefficient in _EXP2[1:]:
        series = fma(series, fraction, coefficient)
    return series * recast(recast(rounded) << 23)


@device
def _sweep(tiles: Any, listed: Any, count: int, point: Any, scale: float, shift: float, terms: Any, sums: Any) -> Any:
    """Add up the terms, divided by 2**shift. Gives their sum, that of squared distances, and the top exponent."""
    last = len(point) * NARROW
    zero = splat(np.float32(0))
    mass, spread, top = zero, zero, splat(np.float32(_NOTHING))
    for row in range(0, last, NARROW):
        store(sums, row, zero)
    for place in range(0, count, GROUP):
        a, b = listed[np.uintp(place)], listed[np.uintp(place + 1)]
        c, d = listed[np.uintp(place + 2)], listed[np.uintp(place + 3)]
        far_a, far_b, far_c, far_d = zero, zero, zero, zero
        for axis in range(len(point)):
            row, at = axis * NARROW, point[axis]
            gap_a, gap_b = load(tiles, a + row) - at, load(tiles, b + row) - at
            gap_c, gap_d = load(tiles, c + row) - at, load(tiles, d + row) - at
            far_a, far_b = fma(gap_a, gap_a, far_a), fma(gap_b, gap_b, far_b)
            far_c, far_d = fma(gap_c, gap_c, far_c), fma(gap_d, gap_d, far_d)
        log_a, log_b = fma(far_a, scale, load(tiles, a + last)), fma(far_b, scale, load(tiles, b + last))
        log_c, log_d = fma(far_c, scale, load(tiles, c + last)), fma(far_d, scale, load(tiles, d + last))
        top = maximum(top, maximum(maximum(log_a, log_b), maximum(log_c, log_d)))
        term_a, term_b = _exp2(log_a - shift), _exp2(log_b - shift)
        term_c, term_d = _exp2(log_c - shift), _exp2(log_d - shift)
        store(terms, place * NARROW, term_a)
        store(terms, (place + 1) * NARROW, term_b)
        store(terms, (place + 2) * NARROW, term_c)
        store(terms, (place + 3) * NARROW, term_d)
        mass += (term_a + term_b) + (term_c + term_d)
        spread = fma(term_a, far_a, fma(term_b, far_b, fma(term_c, far_c, fma(term_d, far_d, spread))))
        for row in range(0, last, NARROW):
            pair = fma(term_a, load(tiles, a + row), fma(term_b, load(tiles, b + row), load(sums, row)))
            store(sums, row, fma(term_c, load(tiles, c + row), fma(term_d, load(tiles, d + row), pair)))
    highest = lane(top, 0)
    for place in range(1, NARROW):
        highest = max(highest, lane(top, place))
    return total(mass), total(spread), highest


@device
def kernel_mean(tiles: Any, listed: Any, count: int, point: Any, sharpness: float, shift: float, room: Any) -> Any:
    """Put in `room.mean` the mean of the listed centres under a kernel of deviation 1 / sharpness about `point`.

    `shift` is a guess at the largest exponent. Gives the sum of `room.terms`, the centres' total variance in
    units of the kernel's, and the largest exponent.
    """
    for place in range(count, count + GROUP):
        listed[place] = (len(tiles) - 1) * (len(point) + 1) * NARROW
    scale = np.float32(-_HALF_LOG2_E * sharpness**2)
    while True:
        mass, spread, top = _sweep(tiles, listed, count, point, scale, np.float32(shift), room.terms, room.sums)
        if not abs(top - shift) > 40:
            break
        shift = top
    variance = spread / np.float64(mass)
    for axis in range(len(point)):
        room.mean[axis] = total(load(room.sums, axis * NARROW)) / mass
        variance -= (room.mean[axis] - point[axis]) ** 2
    return mass, variance * sharpness**2, top


@device
def list_all(tiles: Any, listed: Any) -> int:
    for tile in range(len(tiles) - 1):
        listed[tile] = tile * tiles.shape[1] * NARROW
    return len(tiles) - 1


@device
def prune(listed: Any, count: int, terms: Any, least: float) -> int:
    """Keep the tiles that had a term above `least` in the last sum."""
    kept = 0
    for place in range(count):
        listed[np.uintp(kept)] = listed[place]
        kept += (least < load(terms, place * NARROW)) != 0
    return kept
