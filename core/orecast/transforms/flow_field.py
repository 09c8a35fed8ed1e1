"""The inner sum of the flow: the mean of the centres, weighted by a Gaussian kernel about a point.

Centres are packed in tiles of 16 neighbours, one in each float32 lane, and the sum runs over a list of tiles.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from orecast.compute.jit import device, kernel
from orecast.compute.lanes import (
    NARROW,
    WIDE,
    aligned,
    first_set,
    fma,
    lane,
    load,
    maximum,
    recast,
    splat,
    store,
    total,
)

GROUP = 4  # tiles that are summed side by side
_HALF_LOG2_E = 0.5 / math.log(2)
_ROUNDER = 1.5 * 2.0**23  # adding it leaves the nearest whole number in the lowest bits
_EXP2 = (0.009570102, 0.05591786, 0.24024744, 0.6931218, 0.99999926)  # within 3e-6 from -0.5 to 0.5
_ALL = 2**NARROW - 1
_NOTHING = -1e30  # the logarithm of an empty lane's weight


class Scratch(NamedTuple):
    """One thread's scratch arrays for the sum."""

    terms: np.ndarray
    sums: np.ndarray
    point: np.ndarray
    mean: np.ndarray


def _single(size: int) -> np.ndarray:
    return aligned(size // 2 + 1).view(np.float32)[:size]


def on_cache_lines(values: np.ndarray) -> np.ndarray:
    """A float32 copy in which no load straddles two cache lines."""
    copy = _single(values.size).reshape(values.shape)
    copy[:] = values
    return copy


def make_scratch(tiles: np.ndarray) -> Scratch:
    axes = tiles.shape[1] - 1
    return Scratch(
        _single((len(tiles) + GROUP) * NARROW), _single(axes * NARROW), _single(axes), aligned(axes + -axes % WIDE)
    )


def every_tile(tiles: np.ndarray) -> np.ndarray:
    """The list of all tiles, by where they start, padded with the empty one."""
    return np.minimum(np.arange(len(tiles) + GROUP), len(tiles) - 1) * tiles[0].size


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
    """Tiles as (tile, row, lane): a row per axis, then the weights' logarithms to base 2. The last tile is empty."""
    rows = np.column_stack([centres, np.log2(weights)])[_neighbours_together(centres)]
    return _in_lanes(rows, spare=1)


def boxes(tiles: np.ndarray) -> np.ndarray:
    """For each tile, packed as its centres are: its box's middle and half sides, and the logarithm of its weight."""
    low, high = tiles[:-1, :-1].min(axis=2), tiles[:-1, :-1].max(axis=2)
    weights = np.logaddexp2.reduce(tiles[:-1, -1], axis=1)
    return _in_lanes(np.column_stack([(low + high) / 2, (high - low) / 2, weights]), spare=0)


def _in_lanes(rows: np.ndarray, spare: int) -> np.ndarray:
    padded = np.pad(rows, ((0, -len(rows) % NARROW + spare * NARROW), (0, 0)), mode="edge")
    padded[len(rows) :, -1] = _NOTHING
    return on_cache_lines(padded.reshape(-1, NARROW, rows.shape[1]).transpose(0, 2, 1))


@device
def _exp2(power: Any) -> Any:
    power = maximum(power, -100.0)
    rounded = power + _ROUNDER
    fraction = power - (rounded - _ROUNDER)
    series = splat(np.float32(_EXP2[0]))
    for coefficient in _EXP2[1:]:
        series = fma(series, fraction, coefficient)
    return recast(recast(series) + (recast(rounded) << 23))


@device
def _sweep(tiles: Any, listed: Any, count: int, point: Any, scale: float, shift: float, terms: Any, sums: Any) -> Any:
    """Add up the terms over 2**shift. Gives their sum, that of squared distances, and each lane's top exponent."""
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
    return total(mass), total(spread), top


@device
def kernel_mean(tiles: Any, listed: Any, count: int, sharpness: float, shift: float, scratch: Any) -> Any:
    """Set `scratch.mean` to the listed centres' mean under a kernel of deviation 1 / sharpness at `scratch.point`.

    Terms are divided by 2**shift, which is replaced if it is far from the largest. Gives the sum of `scratch.terms`,
    the shift used, and a guess at the centres' largest variance under the kernel, in units of the kernel's.
    """
    for place in range(count, count + GROUP):
        listed[place] = (len(tiles) - 1) * tiles.shape[1] * NARROW
    scale, used = np.float32(-_HALF_LOG2_E * sharpness**2), np.float32(shift)
    while True:
        mass, spread, top = _sweep(tiles, listed, count, scratch.point, scale, used, scratch.terms, scratch.sums)
        if (top - used <= 40) == _ALL and (top - used < -40) != _ALL:
            break
        used = lane(top, 0)
        for place in range(1, NARROW):
            used = max(used, lane(top, place))
    variance = spread / np.float64(mass)
    for axis in range(len(scratch.point)):
        scratch.mean[axis] = total(load(scratch.sums, axis * NARROW)) / mass
        variance -= (scratch.mean[axis] - scratch.point[axis]) ** 2
    variance *= sharpness**2
    # Take from the total what normal data would have in the other directions that the leading terms can span.
    shares, axes = _exp2(top - used) / mass, len(scratch.point)
    others = min(max(1 / total(shares * shares) - 2, 0), axes - 1)
    largest = max(variance - others * sharpness**2 / (1 + sharpness**2), variance / axes)
    return np.float64(mass), np.float64(used), largest


@kernel
def _evaluate(tiles: Any, listed: Any, points: Any, sharpness: float, scratch: Any, out: Any) -> None:
    for row in range(len(points)):
        for axis in range(len(scratch.point)):
            scratch.point[axis] = points[row, axis]
        mass, shift, _ = kernel_mean(tiles, listed, len(tiles) - 1, sharpness, 0.0, scratch)
        for axis in range(len(scratch.point)):
            out[row, axis] = scratch.mean[axis]
        out[row, -1] = mass * 2.0**shift


def evaluate(tiles: np.ndarray, points: np.ndarray, sharpness: float) -> tuple[np.ndarray, np.ndarray]:
    """At each point, the mean of all centres under the kernel, and the weighted sum of the kernel's heights."""
    out = np.empty((len(points), tiles.shape[1]))
    _evaluate(tiles, every_tile(tiles), np.ascontiguousarray(points), sharpness, make_scratch(tiles), out)
    return out[:, :-1], out[:, -1]


@device
def list_near(boxed: Any, tiles: Any, point: Any, sharpness: float, least: float, listed: Any) -> int:
    """List the tiles whose terms can add up to 2**least."""
    axes, count = len(point), 0
    for group in range(len(boxed)):
        start, far = group * boxed.shape[1] * NARROW, splat(np.float32(0))
        for axis in range(axes):
            gap = load(boxed, start + axis * NARROW) - point[axis]
            gap = maximum(maximum(gap, 0.0 - gap) - load(boxed, start + (axes + axis) * NARROW), 0.0)
            far = fma(gap, gap, far)
        near = least <= fma(far, -_HALF_LOG2_E * sharpness**2, load(boxed, start + 2 * axes * NARROW))
        while near and group * NARROW + first_set(near) < len(tiles) - 1:
            listed[np.uintp(count)] = (group * NARROW + first_set(near)) * tiles.shape[1] * NARROW
            count += 1
            near &= near - 1
    return count


@device
def prune(listed: Any, count: int, terms: Any, least: float, kept: Any) -> int:
    """List in `kept` the tiles that had a term of `least` or more in the last sum."""
    found = 0
    for place in range(count):
        kept[np.uintp(found)] = listed[place]
        found += (least <= load(terms, place * NARROW)) != 0
    return found
