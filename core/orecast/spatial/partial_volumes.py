"""How much of each block lies in each combination of solids.

The share of a block in one solid is exact, from the triangles clipped to the block. Where several solids cut a block,
lines through it show how they overlap, and those proportions are then scaled to the exact shares.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orecast.compute.jit import kernel
from orecast.compute.job import Job
from orecast.data.grid import Grid, active_targets
from orecast.spatial.piercing import in_blocks, piercings_at
from orecast.spatial.solids import Solid

#: A smaller share of a block is rounding.
NOTHING = 1e-6
# A block has one of these numbers of lines along each axis. Many blocks need fewer each, as their errors cancel.
_FIBONACCI, _LINES_IN_ALL = (13, 21, 34, 55, 89, 144), 1_000_000
_LINES_AT_ONCE, _TRIANGLES_AT_ONCE, _SCALINGS = 500_000, 20_000, 60


@dataclass(frozen=True)
class Parts:
    """Parts of blocks: the block that each is in, its state (a bit for each solid that it is in), and its share."""

    blocks: np.ndarray
    states: np.ndarray
    shares: np.ndarray

    @classmethod
    def joined(cls, several: Sequence["Parts"]) -> "Parts":
        """One part for each block and state, in the order of the blocks."""
        blocks, states, shares = (
            np.concatenate(each) for each in zip(*(vars(one).values() for one in several), strict=True)
        )
        found, kinds = np.unique(states, return_inverse=True)
        keys, places = np.unique(blocks * len(found) + kinds, return_inverse=True)
        count = max(len(found), 1)
        return cls(keys // count, found[keys % count], np.bincount(places, shares).astype(np.float64))


@dataclass(frozen=True)
class _Cut:
    """The blocks that a solid's faces pass through, and the share of each in it: NaN where that is not known."""

    blocks: np.ndarray
    shares: np.ndarray
    #: Whether it cannot overlap itself.
    simple: bool


def cut_blocks(solids: Sequence[Solid], grid: Grid, centres: np.ndarray, job: Job) -> Parts:
    """The parts of the kept blocks that any solid cuts. `centres` has the state at the centre of every block."""
    cuts = [_cut(solid, grid, stage) for solid, stage in job.stage(0.0, 0.4).over(solids)]
    blocks, places = np.unique(np.concatenate([each.blocks for each in cuts]), return_inverse=True)
    doubts = np.bincount(places, np.concatenate([np.full(len(each.blocks), 2 - each.simple) for each in cuts]))
    found = [Parts(blocks, centres[blocks], np.full(len(blocks), 1e-4))]
    signs = [np.zeros((2, len(each.blocks)), bool) for each in cuts]
    for axis, stage in job.stage(0.4, 0.9).over(range(3)):
        found += _along_lines(solids, cuts, signs, grid, blocks[doubts > 1], centres, axis, stage)
    for each, seen in zip(cuts, signs, strict=True):
        each.shares[seen.all(axis=0)] = np.nan
    return _scaled(_with_slivers(Parts.joined(found), cuts, blocks, centres), cuts, job.stage(0.9, 1.0))


def _cut(solid: Solid, grid: Grid, job: Job) -> _Cut:
    across, along, levels = grid.shape
    steps, met = np.zeros((levels + 1, along, across)), np.zeros((levels, along, across), np.bool_)
    points = in_blocks(solid.points, grid) + 0.5
    for start in range(0, len(solid.triangles), _TRIANGLES_AT_ONCE):
        _add_volumes(points[solid.triangles[start : start + _TRIANGLES_AT_ONCE]], steps, met)
        job.advance(start / len(solid.triangles))
    shares = np.abs(np.cumsum(steps, axis=0, out=steps), out=steps)[:-1].ravel()
    blocks = np.flatnonzero(met.ravel() & active_targets(grid))
    if not solid.oriented and not solid.is_balanced:
        return _Cut(blocks, np.full(len(blocks), np.nan), False)
    return _Cut(blocks, shares[blocks], shares.max() < 1 + NOTHING and solid.parts == 1)


@kernel
def _clip(polygon: np.ndarray, count: int, axis: int, limit: float, side: float, kept: np.ndarray) -> int:
    """Put the part of a polygon on one `side` (±1) of a plane in `kept`, and give its number of corners."""
    size = 0
    for this in range(count):
        following = (this + 1) % count
        here, there = side * (polygon[this, axis] - limit), side * (polygon[following, axis] - limit)
        if here >= 0:
            for each in range(3):
                kept[size, each] = polygon[this, each]
            size += 1
        if here * there < 0:
            for each in range(3):
                kept[size, each] = polygon[this, each] + here / (here - there) * (
                    polygon[following, each] - polygon[this, each]
                )
            kept[size, axis] = limit
            size += 1
    return size


@kernel
def _cells(polygon: np.ndarray, count: int, axis: int, cells: int) -> tuple[int, int]:
    """The range of the cells along an axis that a polygon reaches."""
    low, high = np.inf, -np.inf
    for corner in range(count):
        low, high = min(low, polygon[corner, axis]), max(high, polygon[corner, axis])
    return int(min(max(np.floor(low), 0.0), cells)), int(min(max(np.ceil(high), 0.0), cells))


@kernel
def _prism(polygon: np.ndarray, count: int, level: float) -> tuple[float, float]:
    """The signed area of a polygon in plan, and the volume between it and a level."""
    area = volume = 0.0
    for this in range(1, count - 1):
        east, north = polygon[this, 0] - polygon[0, 0], polygon[this, 1] - polygon[0, 1]
        piece = (east * (polygon[this + 1, 1] - polygon[0, 1]) - north * (polygon[this + 1, 0] - polygon[0, 0])) / 2
        area += piece
        volume += piece * ((polygon[0, 2] + polygon[this, 2] + polygon[this + 1, 2]) / 3 - level)
    return area, volume


@kernel
def _add_volumes(corners: np.ndarray, steps: np.ndarray, met: np.ndarray) -> None:
    """Add the signed volume under each triangle to the blocks, as `steps` from each level to the next."""
    levels, along, across = met.shape
    spare, strip, piece = np.empty((32, 3)), np.empty((32, 3)), np.empty((32, 3))
    for number in range(len(corners)):
        triangle = corners[number]
        first_row, last_row = _cells(triangle, 3, 1, along)
        for row in range(first_row, last_row):
            in_row = _clip(spare, _clip(triangle, 3, 1, row + 0.0, 1.0, spare), 1, row + 1.0, -1.0, strip)
            first, last = _cells(strip, in_row, 0, across)
            for column in range(first, last):
                count = _clip(spare, _clip(strip, in_row, 0, column + 0.0, 1.0, spare), 0, column + 1.0, -1.0, piece)
                bottom, top = _cells(piece, count, 2, levels)
                share = _prism(piece, count, 0.0)[0]
                steps[0, row, column] += share
                for level in range(bottom, top):
                    below = share
                    share = _prism(spare, _clip(piece, count, 2, level + 0.0, 1.0, spare), level + 0.0)[1]
                    share -= _prism(spare, _clip(piece, count, 2, level + 1.0, 1.0, spare), level + 1.0)[1]
                    steps[level, row, column] += share - below
                    met[level, row, column] = True
                steps[top, row, column] -= share


def _along_lines(
    solids: Sequence[Solid],
    cuts: Sequence[_Cut],
    signs: Sequence[np.ndarray],
    grid: Grid,
    blocks: np.ndarray,
    centres: np.ndarray,
    axis: int,
    job: Job,
) -> list[Parts]:
    """The lengths in each state, on lines along one axis. Both `signs` are set where a solid overlaps itself."""
    axes = np.roll(np.arange(3), -1 - axis)
    across, _, levels = np.array(grid.shape)[axes]
    indices = np.column_stack(np.unravel_index(blocks, grid.shape, order="F"))[:, axes]
    columns, found = indices[:, 1] * across + indices[:, 0], []
    order = np.argsort(columns, kind="stable")
    count = max(each for each in _FIBONACCI if each == _FIBONACCI[0] or each * len(blocks) <= _LINES_IN_ALL)
    # In a Fibonacci lattice, no two lines have a coordinate in common.
    lattice = np.arange(count)[:, None] * (1, round(0.618 * count)) / count
    for start in range(0, len(blocks), _LINES_AT_ONCE // count):
        rows = order[start : start + _LINES_AT_ONCE // count]
        distinct, column = np.unique(columns[rows], return_inverse=True)
        # Each column shifts its lines, so that a face along the columns is not missed by them all.
        shifted = (lattice + (distinct[:, None] * (0.7548776662, 0.5698402910) + 0.3)[:, None]) % 1
        places = (shifted + np.column_stack([distinct % across, distinct // across])[:, None]).reshape(-1, 2)
        # The lines are laid end to end, so that one number says where on which line a place is.
        lines = column[:, None] * count + np.arange(count)
        entries = (lines * (levels + 2) + indices[rows, 2:] + 1.0).ravel()
        by_entry = np.argsort(entries)
        entries, owners = entries[by_entry], blocks[rows][by_entry // count]
        met = {
            bit: _met(in_blocks(solid.points, grid)[:, axes] + 0.5, solid.triangles, places, levels, job.quiet())
            for bit, solid in enumerate(solids)
            if np.isin(blocks[rows], cuts[bit].blocks).any()
        }
        ends = np.unique(np.concatenate([entries, entries + 1, *(at for at, _ in met.values())]))
        lengths, middles = np.diff(ends), (ends[1:] + ends[:-1]) / 2
        entry = np.searchsorted(entries, middles) - 1
        # Faces that two solids share are not quite in one place.
        kept = (entry >= 0) & (middles < entries[entry] + 1) & (lengths > 10 * NOTHING)
        owners, middles = owners[entry[kept]], middles[kept]
        # Lines that cross the faces measure what lies between them. Those that run along them only hit it or miss it.
        row = by_entry[entry[kept]] // count
        weights = 0.01 + (np.bincount(row)[row] / count - 1) ** 2
        states = centres[owners]
        for bit, (at, depths) in met.items():
            depth, (place, cut) = depths[np.searchsorted(at, middles)], _among(cuts[bit].blocks, owners)
            states = states & ~(1 << bit) | solids[bit].is_in(depth).astype(np.int64) << bit
            signs[bit][0, place[cut & ((depth > 0) | (depth < -1))]] = True
            signs[bit][1, place[cut & ((depth < 0) | (depth > 1))]] = True
        found.append(Parts.joined([Parts(owners, states, weights * lengths[kept])]))
        job.advance(start / len(blocks))
    return found


def _met(
    points: np.ndarray, triangles: np.ndarray, places: np.ndarray, levels: int, job: Job
) -> tuple[np.ndarray, np.ndarray]:
    """Where the lines meet a solid, in order, and the sum of the facings before each such place and after the last."""
    found, facings = [np.empty(0)], [np.empty(0, np.int64)]
    for lines, heights, facing in piercings_at(points, triangles, places, job):
        found.append(lines * (levels + 2) + heights.clip(-0.5, levels + 0.5) + 1)
        facings.append(facing)
    order = np.argsort(at := np.concatenate(found))
    return at[order], np.r_[0, np.cumsum(np.concatenate(facings)[order])]


def _among(listed: np.ndarray, blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The place of each block in a sorted list, and whether it is there."""
    places = np.searchsorted(listed, blocks)
    return places, np.r_[listed, -1][places] == blocks


def _with_slivers(parts: Parts, cuts: Sequence[_Cut], blocks: np.ndarray, centres: np.ndarray) -> Parts:
    """Add a part for each side of a face that no line met. Several such in one block are most likely one sliver."""
    added, together = [parts], np.zeros(len(blocks), np.int64)
    for bit, cut in enumerate(cuts):
        crossed = parts.blocks[(parts.states ^ centres[parts.blocks]) >> bit & 1 == 1]
        other_side = np.abs(cut.shares.clip(0, 1) - (centres[cut.blocks] >> bit & 1))
        missed = cut.blocks[(other_side > NOTHING / 10) & ~np.isin(cut.blocks, crossed)]
        added.append(Parts(missed, centres[missed] ^ (1 << bit), np.full(len(missed), 1e-7)))
        together[np.searchsorted(blocks, missed)] |= 1 << bit
    some = blocks[together > 0]
    return Parts.joined([*added, Parts(some, centres[some] ^ together[together > 0], np.full(len(some), 1e-4))])


def _scaled(parts: Parts, cuts: Sequence[_Cut], job: Job) -> Parts:
    """Iterative proportional fitting: scale the parts, solid by solid, until they add up to each exact share."""
    shares, fits = parts.shares.copy(), []
    for bit, cut in enumerate(cuts):
        known = ~np.isnan(cut.shares)
        place, listed = _among(cut.blocks[known], parts.blocks)
        rows, exact = np.flatnonzero(listed), cut.shares[known].clip(1e-12, 1 - 1e-12)
        sides = 2 * place[rows] + (parts.states[rows] >> bit & 1)
        fits.append((rows, sides, np.column_stack([1 - exact, exact]).ravel()[sides]))
    for done in range(_SCALINGS if len(cuts) > 1 else 1):
        for rows, sides, wanted in reversed(fits):
            shares[rows] *= wanted / np.bincount(sides, shares[rows])[sides]
            shares[rows] = np.maximum(shares[rows], 1e-100)
        job.advance(done / _SCALINGS)
    block = np.unique(parts.blocks, return_inverse=True)[1]
    shares /= np.bincount(block, shares)[block]
    kept = shares > NOTHING
    return Parts(parts.blocks[kept], parts.states[kept], (shares / np.bincount(block, shares * kept)[block])[kept])
