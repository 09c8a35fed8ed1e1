"""Where rock types meet, and how far each sample is from its nearest contact."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from orecast.data.categories import UNLOGGED

# Without depths, samples farther apart than this many usual steps have unsampled ground between them.
_LONGEST_STEP = 2.5
# The width of a patch, in spacings of the samples.
_PATCH = 6


@dataclass(frozen=True)
class Contacts:
    """An entry for each sample and the contact nearest to it. One half way between two has an entry for each."""

    sample: np.ndarray
    #: The rock type across that contact.
    other: np.ndarray
    distance: np.ndarray
    #: The hole or the patch of ground. Samples of one are not independent.
    group: np.ndarray
    #: The two rock types at each crossing of a contact; down a hole, the upper one first.
    crossings: np.ndarray
    #: The usual distance between neighbouring samples.
    spacing: float

    def pairs(self) -> list[tuple[int, int, int]]:
        """The types that meet and how often, the commonest first. Of two, the one more often above is first."""
        met, counts = np.unique(self.crossings, axis=0, return_counts=True)
        seen = dict(zip(map(tuple, met.tolist()), counts.tolist(), strict=True))
        found = [
            (upper, lower, count + reverse)
            for (upper, lower), count in seen.items()
            if (count, lower) > (reverse := seen.get((lower, upper), 0), upper)
        ]
        return sorted(found, key=lambda pair: -pair[2])

    def across(self, codes: np.ndarray, first: int, second: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The samples on both sides, their distances, which are negative in the first type, and their groups."""
        own = codes[self.sample]
        entries = np.flatnonzero(((own == first) & (self.other == second)) | ((own == second) & (self.other == first)))
        entries = entries[np.unique(self.sample[entries], return_index=True)[1]]
        # Even at no distance, a sample has a side.
        distance = np.maximum(self.distance[entries], 1e-9 * self.spacing)
        return self.sample[entries], np.where(own[entries] == first, -distance, distance), self.group[entries]


def down_the_holes(coords: np.ndarray, holes: np.ndarray, codes: np.ndarray, ends: np.ndarray | None) -> Contacts:
    """The contacts along holes, which are numbered from 0. Without `ends` (from and to), contacts lie half way."""
    order = np.lexsort((_along(coords, holes) if ends is None else ends.sum(axis=1), holes))
    holes, codes = holes[order], codes[order]
    same = np.diff(holes) == 0
    if ends is None:
        steps = np.linalg.norm(np.diff(coords[order], axis=0), axis=1) * same
        depth, spacing = np.r_[0.0, np.cumsum(steps)], _usual(steps)
        touching, between = same & (steps <= _LONGEST_STEP * spacing), depth[:-1] + steps / 2
    else:
        top, bottom = ends[order].T
        depth, spacing = (top + bottom) / 2, _usual(bottom - top)
        touching, between = same & (top[1:] - bottom[:-1] < spacing / 2), (top[1:] + bottom[:-1]) / 2
    logged = codes != UNLOGGED
    changes = touching & (np.diff(codes) != 0)
    crossing = changes & logged[1:] & logged[:-1]
    # A run of one type ends at a contact, or else at a gap, an unlogged sample or the end of its hole.
    breaks = changes | ~touching
    run, joints = np.r_[0, np.cumsum(breaks)], np.flatnonzero(breaks)
    place = np.r_[np.nan, np.where(crossing, between, np.nan)[joints], np.nan]
    above, below = np.abs(depth - place[run]), np.abs(place[run + 1] - depth)
    reach = np.fmin(above, below) + 1e-6 * spacing
    upper, lower = np.flatnonzero(above <= reach), np.flatnonzero(below <= reach)
    entries = np.r_[upper, lower]
    other = codes[np.r_[joints[run[upper] - 1], joints[run[lower]] + 1]]
    crossings = np.column_stack([codes[:-1], codes[1:]])[crossing]
    return Contacts(order[entries], other, np.r_[above[upper], below[lower]], holes[entries], crossings, spacing)


def _along(coords: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """A number that grows along each hole, downwards: the coordinate in which the hole is longest."""
    low, high = (np.full((holes.max() + 1, coords.shape[1]), start) for start in (np.inf, -np.inf))
    np.minimum.at(low, holes, coords)
    np.maximum.at(high, holes, coords)
    along = (coords - low[holes])[np.arange(len(holes)), np.argmax(high - low, axis=1)[holes]]
    centred = along - (np.bincount(holes, along) / np.maximum(np.bincount(holes), 1))[holes]
    rises = np.bincount(holes, centred * (coords - low[holes])[:, -1]) > 0
    return np.where(rises[holes], -along, along)


def _usual(lengths: np.ndarray) -> float:
    return float(np.median(lengths[lengths > 0])) if (lengths > 0).any() else 1.0


def between_samples(coords: np.ndarray, codes: np.ndarray) -> Contacts:
    """Contacts without holes. The distance is that to the nearest sample of another type, less half of its own."""
    # In order of place, so that ties do not depend on the order of the rows.
    rows = np.flatnonzero(codes != UNLOGGED)
    rows = rows[np.lexsort((codes[rows], *coords[rows].T))]
    coords, codes = (coords[rows] - coords[rows].min(axis=0)).round(6), codes[rows]
    gap, nearest = np.empty(len(rows)), np.empty(len(rows), np.int64)
    for code in np.unique(codes):
        inside, outside = np.flatnonzero(codes == code), np.flatnonzero(codes != code)
        gap[inside], found = cKDTree(coords[outside]).query(coords[inside])
        nearest[inside] = outside[found]
    facing = (gap <= gap[nearest]) & (codes < codes[nearest])
    spacing = max(_usual(cKDTree(coords).query(coords, 2)[0][:, 1]), _usual(gap[facing]) * (gap[facing] > 0).any())
    distance = gap - gap[nearest] / 2
    # Both sides of a piece of the contact fall in one patch.
    contact = coords + (coords[nearest] - coords) * (distance / np.where(gap > 0, gap, 1))[:, None]
    patch = np.unique(contact // (_PATCH * spacing), axis=0, return_inverse=True)[1].ravel()
    return Contacts(rows, codes[nearest], distance, patch, np.column_stack([codes, codes[nearest]])[facing], spacing)


def distances_to_type(points: np.ndarray, coords: np.ndarray, codes: np.ndarray, code: int) -> np.ndarray:
    """How far `points` of other types are from the type `code`, by the logged samples at `coords` with these `codes`.

    A type reaches beyond each of its samples by half of that sample's distance to another type, so down a hole the
    contact lies half way between two samples.
    """
    inside, outside = coords[codes == code], coords[codes != code]
    if not (len(inside) and len(outside) and len(points)):
        return np.full(len(points), np.inf)
    # In order of place, so that ties do not depend on the order of the rows.
    inside = np.unique(inside, axis=0)
    gaps, nearest = cKDTree(inside).query(points)
    return gaps - cKDTree(outside).query(inside[nearest])[0] / 2
