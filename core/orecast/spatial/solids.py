"""Wireframes as closed solids: welding, closing small gaps, and the space under a surface."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from orecast.compute.job import Job
from orecast.data.surface import Surface, is_prism
from orecast.errors import InputError, counted

#: Gaps are closed if their patches add at most this share to a solid's area.
SMALL_GAP = 0.01
# Above and below any block model.
_FAR = 1e7


class Solid(NamedTuple):
    """Triangles without a gap. It is `oriented` if neighbours all faced the same way when it was read."""

    points: np.ndarray
    triangles: np.ndarray
    oriented: bool

    def is_in(self, depth: np.ndarray) -> np.ndarray:
        """Whether a place is inside, from the sum of the facings of the triangles on the way to it."""
        return depth != 0 if self.oriented else depth % 2 == 1

    @property
    def volume(self) -> float:
        """The volume within the triangles. Parts that overlap count twice."""
        return abs(float(_cones(self.points, self.triangles).sum()))

    @property
    def is_balanced(self) -> bool:
        """Whether neighbours all face the same way now."""
        return not _edges(self.triangles, len(self.points))[1].any()

    @property
    def parts(self) -> int:
        return len(np.unique(_groups(self.triangles[:, [0, 1, 1, 2]].reshape(-1, 2), len(self.points))[self.triangles]))


def closed(
    solid: Surface, job: Job, name: str = "The solid", other_use: str = "give it as the topography if it is one"
) -> Solid:
    """The solid once welded, and with any small gaps closed. `other_use` is the cure for an open surface."""
    points, triangles = _welded(solid)
    edges, balance = _edges(triangles, len(points))
    if (balance % 2).any():
        # Some programs write one corner with different last digits in each of its triangles.
        loose = np.unique(edges[balance % 2 == 1])
        reach = 1e-6 * np.ptp(points[:, :2], axis=0).max()
        groups = _groups(cKDTree(points[loose]).query_pairs(reach, output_type="ndarray"), len(loose))
        welded = np.arange(len(points))
        welded[loose] = loose[np.unique(groups, return_index=True)[1][groups]]
        triangles = welded[triangles]
        edges, balance = _edges(triangles, len(points))
    if (balance % 2).any():
        rim = np.where(balance[:, None] > 0, edges, edges[:, ::-1])[balance % 2 == 1]
        place = ", ".join(f"{each:.10g}" for each in points[rim[0]].mean(axis=0))
        area = _area(points, triangles)
        points, patches, gaps = _patched(points, rim)
        if not _area(points, patches) < SMALL_GAP * area or is_prism(solid):
            raise InputError(
                f"{name} is open, or repeats a triangle, along {counted(len(rim), 'edge')}, one of them at ({place}), "
                f"which is too large a gap to close; close it in the program that made it, or {other_use}."
            )
        job.caution(
            f"{name} had {counted(gaps, 'small gap')}, with an edge at ({place}), and was closed with flat patches "
            f"that add {100 * _area(points, patches) / area:.2g}% to its area.",
            "targets-solid-closed",
            name,
        )
        triangles = np.concatenate([triangles, patches])
        balance = _edges(triangles, len(points))[1]
    return Solid(points, triangles, not balance.any())


def facing_out(solid: Solid) -> Solid:
    """The solid with the triangles of each part turned outwards, if they did not all face one way."""
    if solid.oriented:
        return solid
    points, triangles, count = solid.points, solid.triangles, len(solid.triangles)
    tails, heads = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    keys = np.minimum(tails, heads) * len(points) + np.maximum(tails, heads)
    order = np.argsort(keys, kind="stable")
    _, starts, sizes = np.unique(keys[order], return_index=True, return_counts=True)
    one, other = order[starts[sizes == 2]], order[starts[sizes == 2] + 1]
    # Each triangle is two nodes, as it is and turned over. Neighbours agree if they run along their edge both ways.
    agree = tails[one] != tails[other]
    links = [np.column_stack([one // 3 + count * turned, other // 3 + count * (agree == turned)]) for turned in (0, 1)]
    as_it_is, turned_over = _groups(np.concatenate(links), 2 * count).reshape(2, count)
    turn, part = as_it_is > turned_over, np.minimum(as_it_is, turned_over)
    turn ^= np.bincount(part, np.where(turn, -1, 1) * _cones(points, triangles))[part] < 0
    return Solid(points, np.where(turn[:, None], triangles[:, ::-1], triangles), False)


def spaces_of(surface: Surface) -> tuple[Solid, Solid]:
    """Two solids: all that is under the surface's top, and all that is within its edge in plan."""
    points, triangles = _welded(surface)
    # A little wider, so that a hole on the very edge is within it on every side.
    points[:, :2] += 1e-7 * (points[:, :2] - points[:, :2].mean(axis=0))
    facing = _normals(points, triangles)[:, 2]
    triangles = np.where(facing[:, None] > 0, triangles, triangles[:, ::-1])[facing != 0]
    edges, balance = _edges(triangles, len(points))
    tails, heads = np.repeat(np.where(balance[:, None] > 0, edges, edges[:, ::-1]), np.abs(balance), axis=0).T
    low, high = (np.column_stack([points[:, :2], np.full(len(points), level)]) for level in (-_FAR, _FAR))
    down, hub = len(points), np.repeat(tails[:1], len(tails))
    # The walls and the floor. Where the floor's fan overlaps itself, its triangles face opposite ways and cancel.
    walls = (heads, tails, tails + down), (heads, tails + down, heads + down), (hub + down, heads + down, tails + down)
    rest = list(map(np.column_stack, walls))
    return (
        Solid(np.concatenate([points, low]), np.concatenate([triangles, *rest]), True),
        Solid(np.concatenate([high, low]), np.concatenate([np.column_stack([hub, tails, heads]), *rest]), True),
    )


def _welded(surface: Surface) -> tuple[np.ndarray, np.ndarray]:
    used, rows = np.unique(surface.triangles.ravel(), return_inverse=True)
    points, places = np.unique(surface.points[used] + 0.0, axis=0, return_inverse=True)
    return points, places.ravel()[rows].reshape(-1, 3).astype(np.int64)


def _edges(triangles: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The edges, and how many more triangles run along each one way than the other. It is odd at a gap."""
    tails, heads = triangles.ravel().astype(np.int64), np.roll(triangles, -1, axis=1).ravel()
    edges, places = np.unique(np.minimum(tails, heads) * count + np.maximum(tails, heads), return_inverse=True)
    return np.column_stack(np.divmod(edges, count)), np.bincount(places, np.sign(heads - tails)).astype(np.int64)


def _groups(pairs: np.ndarray, count: int) -> np.ndarray:
    return connected_components(coo_matrix((np.ones(len(pairs)), pairs.T), (count, count)), directed=False)[1]


def _patched(points: np.ndarray, rim: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """The points with the middle of each gap, a fan of triangles from there to the rim, and the number of gaps."""
    gap = np.unique(_groups(rim, len(points))[rim[:, 0]], return_inverse=True)[1]
    middles = np.column_stack([np.bincount(gap, axis) / np.bincount(gap) for axis in points[rim].mean(axis=1).T])
    return np.concatenate([points, middles]), np.column_stack([rim[:, ::-1], len(points) + gap]), len(middles)


def _normals(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    first = points[triangles[:, 0]]
    return np.cross(points[triangles[:, 1]] - first, points[triangles[:, 2]] - first)


def _area(points: np.ndarray, triangles: np.ndarray) -> float:
    return float(np.linalg.norm(_normals(points, triangles), axis=1).sum() / 2)


def _cones(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """The signed volume between each triangle and the middle of the points."""
    return (_normals(points, triangles) * (points[triangles[:, 0]] - points.mean(axis=0))).sum(axis=1) / 6
