"""The samples as holes: their order along each hole, their spacing, and groups of holes to leave out."""

from copy import copy

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from orecast.compute.job import Job
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import Ellipsoid, bearing, direction
from orecast.spatial.holes import numbered_holes
from orecast.spatial.search import Neighbourhood, Search, nearest_others
from orecast.trend.pattern import spread_over

#: Holes are dealt into so many groups. A sample is predicted from the holes of the other groups.
GROUPS = 8
#: The errors along one hole are alike, so a hole counts as this many independent samples at most.
HOLE_WORTH = 6
_GOLDEN = (5**0.5 - 1) / 2
_PROBES = 256


def holes_of(assays: Assays, job: Job) -> np.ndarray:
    """A code for each sample's hole, or -1. If the samples name no holes, strings of close samples count as holes."""
    if np.bincount(assays.holes + 1)[1:].max(initial=0) > 1 or len(assays) < 10:
        return assays.holes
    coords = assays.coords

    def in_line(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        others = nearest_others(coords, 4, job, samples)
        steps = coords[others] - coords[samples, None]
        steps /= np.linalg.norm(steps, axis=2, keepdims=True)
        return others, np.abs(np.einsum("nij,nj->ni", steps, steps[:, 0])).min(axis=1) > 0.95

    if in_line(spread_over(_PROBES, len(coords)))[1].mean() < 0.5:
        return assays.holes
    others, lined = in_line(np.arange(len(coords)))
    heads, tails = np.repeat(np.flatnonzero(lined), 4), others[lined].ravel()
    links = coo_matrix((np.ones(len(heads)), (heads, tails)), shape=(len(coords),) * 2)
    return connected_components(links, directed=False)[1].astype(np.int32)


class Drilling:
    """The samples that automatic choices rest on: all but the strays, in the frame of the assays.

    Scattered samples, such as blast holes, each count as a hole. So do the samples of one hole alone.
    Nothing here depends on the order of the rows or on the names of the holes.
    """

    def __init__(self, assays: Assays, job: Job) -> None:
        usable = ~assays.strays if np.ptp(assays.values[~assays.strays], axis=0).any() else np.ones(len(assays), bool)
        self.assays = assays
        #: Which of the assays these samples are.
        self.kept = np.flatnonzero(usable)
        self.coords = assays.coords[self.kept]
        extent, count = np.ptp(self.coords, axis=0), len(self.kept)
        self.dims, self.diameter = 3 if extent[2] else 2, float(np.linalg.norm(extent))

        #: For a search with a limit per hole, a code for each of the assays; see `holes_of`.
        self.search_holes = holes_of(assays, job)
        #: A code from 0 for each sample's hole.
        self.holes = numbered_holes(self.search_holes[self.kept])
        self.hole_count = int(self.holes.max()) + 1
        #: Whether the holes have several samples each.
        self.in_holes = count >= 2 * self.hole_count
        self.groups = np.random.RandomState(0).permutation(self.hole_count)[self.holes] % GROUPS
        #: A sample's weight: midway between the same for every sample, and the same for every hole.
        self.weights = np.sqrt(np.minimum(HOLE_WORTH / np.bincount(self.holes), 1.0))[self.holes]

        #: The samples hole by hole, and in order along each hole.
        self.along = self._along()
        #: A number from 0 to 1 for each sample. Those below any limit are spread evenly along the holes.
        self.turns = np.empty(count)
        self.turns[self.along] = np.arange(count) * _GOLDEN % 1
        #: The typical distance to the next sample, and to the nearest other hole.
        self.step, self.spacing = self.gaps(Ellipsoid(), job)

    def of(self, assays: Assays) -> "Drilling":
        """The same holes, for other values at the same samples."""
        other = copy(self)
        other.assays = assays
        return other

    def __len__(self) -> int:
        return len(self.kept)

    @property
    def direction(self) -> np.ndarray:
        """The direction that most of the holes run in. Without holes it is vertical."""
        if not self.in_holes or self.dims == 2:
            return np.array([0.0, 0.0, 1.0])
        steps = np.diff(self.coords[self.along], axis=0)[np.diff(self.holes[self.along]) == 0]
        steps /= np.linalg.norm(steps, axis=1, keepdims=True)
        return direction(*np.round(bearing(np.linalg.eigh(np.einsum("ni,nj->ij", steps, steps))[1][:, -1])))

    def _along(self) -> np.ndarray:
        order = np.argsort(self.holes, kind="stable")
        starts = np.searchsorted(self.holes[order], np.arange(self.hole_count))
        spans = np.maximum.reduceat(self.coords[order], starts) - np.minimum.reduceat(self.coords[order], starts)
        longest = np.round(spans / self.diameter, 7).argmax(axis=1)
        return np.lexsort((-self.coords[np.arange(len(self)), longest[self.holes]], self.holes))

    def some(self, most: int | np.ndarray, start: float = 0.0) -> np.ndarray:
        """About so many samples, spread evenly along the holes. Another `start`, from 0 to 1, gives others.

        With a number for each sample, each is as likely to be taken as if that were the number for all.
        """
        return self.along[((self.turns - start) % 1 < most / len(self))[self.along]]

    def gaps(self, shape: Ellipsoid, job: Job) -> tuple[float, float]:
        """The median distance, by an ellipsoid, from a sample to the next one and to the nearest other hole."""
        probes, points = self.some(_PROBES), np.einsum("ij,nj->ni", shape.matrix, self.coords)
        halves = [self.groups % 2 == half for half in (0, 1)]
        across = [
            points[self.nearest(probes[own[probes]], ~own, Search(1, shape), job)[0][:, 0]]
            - points[probes[own[probes]]]
            for own in halves
        ]
        # Half of the holes lie the square root of two farther apart than all do.
        spacing = float(np.median(np.linalg.norm(np.concatenate(across), axis=1))) / 2**0.5
        within = self.holes[self.along[1:]] == self.holes[self.along[:-1]]
        if not self.in_holes:
            return spacing, spacing
        step = float(np.median(np.linalg.norm(np.diff(points[self.along], axis=0)[within], axis=1)))
        return step, max(spacing, step)

    def nearest(
        self, targets: np.ndarray, among: np.ndarray, search: Search, job: Job
    ) -> tuple[np.ndarray, np.ndarray]:
        """For some samples, a row of their neighbours among the samples of a mask, and how many each row holds."""
        rows, counts = np.zeros((len(targets), search.neighbours), np.int32), np.zeros(len(targets), np.int32)
        sources = np.flatnonzero(among)
        if len(targets) and len(sources):
            near = Neighbourhood(search, self.coords[sources], job, self.search_holes[self.kept[sources]])
            points = np.einsum("ij,nj->in", near.matrix, search.flat(self.coords[targets]), order="C")
            found, counts = near.find(points, 0, len(targets))
            rows[:, : near.width] = sources[near.order[found]]
        return rows, counts
