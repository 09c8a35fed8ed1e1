"""The anisotropic neighbour search."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from orecast.compute.job import Job
from orecast.errors import counted
from orecast.spatial.ellipsoid import Ellipsoid, rounded
from orecast.spatial.hilbert import CHUNK, curve_order
from orecast.spatial.nearest import find_nearest
from orecast.spatial.orientation import Orientation, between
from orecast.spatial.tree import blank_points, build_tree

NO_HOLES = np.empty(0, np.int32)


@dataclass(frozen=True)
class Search:
    """Take the `neighbours` nearest points, with distance measured by `ellipsoid`.

    If `bounded`, only points inside the ellipsoid count. Octants are those of its axes. A limit of 0 is none.
    With an `orientation`, the ellipsoid is turned at each target.
    """

    neighbours: int
    ellipsoid: Ellipsoid = field(default_factory=Ellipsoid)
    bounded: bool = False
    per_hole: int = 0
    per_octant: int = 0
    orientation: Orientation | None = None

    def __str__(self) -> str:
        shape = Ellipsoid.of(
            *([rounded(v, 4) for v in part] for part in (self.ellipsoid.ranges, self.ellipsoid.angles))
        )
        parts = [f"the nearest {counted(self.neighbours, 'point')}"]
        if self.bounded:
            parts.append(f"inside the ellipsoid ({shape})")
        else:
            parts.append("at any distance" + (f", ranked by the ellipsoid ({shape})" if np.ptp(shape.ranges) else ""))
        parts += [f"at most {limit} per {group}" for group, limit in self._limits.items() if limit]
        return ", ".join(parts) + "; the ellipsoid is turned at each target" * bool(self.orientation)

    @cached_property
    def matrix(self) -> np.ndarray:
        """Takes `flat` places to the space in which the targets' ellipsoids are, on average, the unit sphere."""
        own = self.ellipsoid.matrix
        if self.orientation is None:
            return own
        frames = between(own, self.orientation.maps(self.flat(self.orientation.probes)), np.linalg.inv(own))
        squares, axes = np.linalg.eigh(np.einsum("nij,nik->jk", frames, frames) / len(frames))
        # Rounded, so that the last digits of a decomposition do not change a simulation's path.
        return np.round((axes * np.sqrt(squares.clip(1e-6))) @ axes.T, 6) @ own

    def flat(self, coords: np.ndarray) -> np.ndarray:
        """The places between which lags are measured: these, unless the ellipsoids bend."""
        return self.orientation.flat(coords) if self.orientation else coords

    def with_radius(self, radius: float) -> "Search":
        """The same search, ending at this distance along the major axis."""
        _, *others = self.ellipsoid.scaled(radius / self.ellipsoid.ranges[0]).ranges
        return replace(self, ellipsoid=Ellipsoid.of([radius, *others], self.ellipsoid.angles), bounded=True)

    @property
    def _limits(self) -> dict[str, int]:
        return {"hole": self.per_hole, "octant": self.per_octant}


@dataclass(frozen=True)
class Pass:
    """A search, and the fewest samples and holes that it must find for a target to be estimated."""

    search: Search
    samples: int = 1
    holes: int = 1

    def __str__(self) -> str:
        least = [counted(count, noun) for count, noun in ((self.samples, "sample"), (self.holes, "hole")) if count > 1]
        return str(self.search) + (f"; at least {' and '.join(least)}" if least else "")


class Neighbourhood:
    """A search index of the samples, followed in a simulation by its nodes.

    Points are held in search space, where the ellipsoid is the unit sphere. `order[i]` is the sample
    that became point i. For `nodes` above zero, fill `node_points` and then call `index`.
    With local anisotropy, it takes a target's own frame to make its ellipsoid that sphere.
    """

    def __init__(self, search: Search, coords: np.ndarray, job: Job, holes: np.ndarray = NO_HOLES, nodes: int = 0):
        self.search, self.matrix = search, search.matrix
        self.samples, self.size = len(coords), len(coords) + nodes
        mapped = np.einsum("ij,nj->in", self.matrix, search.flat(coords), order="C")
        self.order = curve_order(lambda start, stop: mapped[:, start:stop].copy(), len(coords), mapped, job.quiet())
        self.points = blank_points(self.size)
        self.points[:, : self.samples] = mapped[:, self.order]
        self.node_points = self.points[:, self.samples : self.size]
        self.holes = holes[self.order] if search.per_hole else NO_HOLES
        available = self.size
        if search.per_hole:
            available -= int(np.maximum(np.bincount(self.holes[self.holes >= 0]) - search.per_hole, 0).sum())
        #: The most neighbours that a target can get.
        self.width = min(search.neighbours, available, 8 * search.per_octant or available)
        if not nodes:
            self.index()

    def index(self) -> None:
        self.tree = build_tree(self.points, self.size)

    def places(self, points: np.ndarray) -> np.ndarray:
        """The flat places of some columns of points."""
        return points.T @ np.linalg.inv(self.matrix).T

    def frames(self, points: np.ndarray) -> np.ndarray | None:
        """With local anisotropy, for each column the matrix that makes its ellipsoid the unit sphere."""
        if self.search.orientation is None:
            return None
        maps = self.search.orientation.maps(self.places(points))
        return between(self.search.ellipsoid.matrix, maps, np.linalg.inv(self.matrix))

    def offsets(self, points: np.ndarray, found: np.ndarray) -> np.ndarray:
        """Rows of x, y and z from each column of `points` to its row of `found`, with 1 on its own ellipsoid."""
        offsets, frames = self.points.take(found, axis=1), self.frames(points)
        offsets -= points[:, :, None]
        return offsets if frames is None else np.einsum("nij,jnk->ink", frames, offsets)

    def find(
        self, targets: np.ndarray, start: int, stop: int, frames: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The neighbours of some columns of `targets`, a row each in index order, and how many each row holds.

        If `targets` is `points`, each sees only the points before it. Else each sees the samples.
        A caller that has their `frames` already can pass them.
        """
        return self._find(targets, start, stop, -1 if targets is self.points else self.samples, frames)

    def find_any(self, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """Like `find` for some of `points`, but each sees all points: earlier ones, later ones and itself."""
        return self._find(self.points, start, stop, self.size, None)

    def _find(
        self, targets: np.ndarray, start: int, stop: int, size: int, frames: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        found = np.zeros((stop - start, self.width), np.int32)
        counts = np.zeros(stop - start, np.int32)
        radius = 1.0 if self.search.bounded else math.inf
        limits = (self.search.per_hole, self.search.per_octant)
        frames = self.frames(targets[:, start:stop]) if frames is None else frames
        find_nearest(self.tree, size, targets, start, radius, self.holes, limits, found, counts, frames)
        return found, counts


def nearest_others(coords: np.ndarray, count: int, job: Job, among: np.ndarray | None = None) -> np.ndarray:
    """For each point, or each of those listed in `among`, a row of its `count` nearest others."""
    neighbourhood = Neighbourhood(Search(count + 1), coords, job)
    order = neighbourhood.order
    place = np.argsort(order)
    asked = place if among is None else place[among]
    sweep = np.argsort(asked)
    targets = np.ascontiguousarray(neighbourhood.points[:, asked[sweep]])
    others = np.empty((len(asked), neighbourhood.width - 1), np.int32)

    def work(start: int, stop: int) -> None:
        found, _ = neighbourhood.find(targets, start, stop)
        rows = sweep[start:stop]
        others[rows] = order[found[found != asked[rows, None]]].reshape(len(rows), -1)

    job.quiet().each(work, len(asked), CHUNK // 4)
    return others


def typical_spacing(coords: np.ndarray, job: Job) -> float:
    """The median distance from a point to its nearest other, to two figures."""
    probes = np.arange(0, len(coords), max(len(coords) // 2000, 1))
    steps = coords[nearest_others(coords, 1, job, probes)[:, 0]] - coords[probes]
    return rounded(float(np.median(np.linalg.norm(steps, axis=1))), 2)
