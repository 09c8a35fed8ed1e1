"""Making a `Layering` from the heights of a sheet, or from the triangles of a surface."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import cKDTree

from orecast.spatial.ellipsoid import bearing, rotation
from orecast.spatial.orientation import Layering

_MOST_NODES, _MOST_POINTS, _NEAREST = 30_000, 60_000, 12
# A surface counts as one sheet if this share of it lies within this angle of that sheet.
_AGREEING, _DEGREES = 0.85, 20


def base_across(normal: np.ndarray, dims: int) -> np.ndarray:
    """Three axes at whole degrees, with the last along `normal`. In 2D the second is vertical."""
    azimuth, dip = np.round(bearing(normal))
    if dims == 2:
        return rotation(azimuth % 180, 0.0, 0.0)[[1, 2, 0]]
    return rotation(azimuth * (abs(dip) < 90) % (360 if dip else 180) + 180 * (dip < 0), abs(dip), 0.0)[[1, 2, 0]]


@dataclass(frozen=True)
class Lattice:
    """Nodes on cubes along the rows of `base`."""

    base: np.ndarray
    corner: np.ndarray
    cell: float
    shape: tuple[int, ...]

    @classmethod
    def around(
        cls,
        coords: np.ndarray,
        base: np.ndarray,
        axes: tuple[int, ...],
        cell: float,
        margin: float,
        most: int = _MOST_NODES,
    ) -> "Lattice":
        """Along these `axes` alone, with larger cells if there would be more than about `most` nodes."""
        along, used = coords @ base.T, np.isin(range(3), axes)
        extent = (np.ptp(along, axis=0) + 2 * margin) * used
        cell = max(cell, float(np.prod(extent[used]) / most) ** (1 / len(axes)), float(extent.max()) / 2000)
        return cls(
            base, (along.min(axis=0) - margin) * used, cell, tuple(np.ceil(extent / cell - 1e-6).astype(int) + 1)
        )

    @property
    def nodes(self) -> np.ndarray:
        """Their places along the rows of `base`."""
        return np.indices(self.shape).reshape(3, -1).T * self.cell + self.corner

    def with_normals(self, normals: np.ndarray, probes: np.ndarray) -> Layering:
        normals = np.ascontiguousarray(normals.reshape(*self.shape, 3))
        return Layering(self.base, self.corner, self.cell, normals, None, self.base[2], probes)

    def with_heights(self, heights: np.ndarray, probes: np.ndarray) -> Layering:
        heights = heights.reshape(self.shape)
        slopes = [
            np.gradient(heights, self.cell, axis=axis) if self.shape[axis] > 1 else 0 * heights for axis in (0, 1)
        ]
        east, north = (gaussian_filter(each, 0.7, mode="nearest") for each in slopes)
        normals = np.stack([-east, -north, np.ones(self.shape)], axis=-1) @ self.base
        heights = np.ascontiguousarray((heights - heights.mean())[..., None])
        return Layering(self.base, self.corner, self.cell, normals, heights, self.base[2], probes)


def spread_on(corners: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Points about `step` apart on triangles, and the unit normal at each. Each stands for an equal area."""
    crossed = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = np.linalg.norm(crossed, axis=1) / 2
    count = int(np.clip(areas.sum() / step**2, 1000, _MOST_POINTS))
    rows = np.searchsorted(np.cumsum(areas), (np.arange(count) + 0.5) / count * areas.sum())
    # An even sequence in the unit square, folded into the triangle.
    shares = np.outer(np.arange(count), (0.7548776662, 0.5698402910)) % 1
    shares = np.where(shares.sum(axis=1, keepdims=True) > 1, 1 - shares, shares)
    points = corners[rows, 0] + np.einsum("nk,nkj->nj", shares, corners[rows, 1:] - corners[rows, :1])
    return points, crossed[rows] / (2 * areas[rows, None])


def _mean_normal(normals: np.ndarray) -> np.ndarray:
    """The direction across the folds' axis that is least oblique to the steepest limbs.

    The normals' principal axis will not do: on tight folds it is the normal of one limb.
    """
    _, second, first = np.linalg.eigh(np.einsum("ni,nj->ij", normals, normals))[1].T
    turns = np.radians(sorted(range(-90, 90, 3), key=abs))
    tried = np.outer(np.cos(turns), first) + np.outer(np.sin(turns), second)
    cosines = np.abs(tried @ normals[:: len(normals) // 3000 + 1].T)
    return tried[np.argmax(np.quantile(cosines, 0.12, axis=1).round(2))]


def along_surface(
    points: np.ndarray, normals: np.ndarray, covered: np.ndarray, cell: float, probes: np.ndarray
) -> Layering:
    """The layering of a surface, given as `spread_on` gives it, over the box of the `covered` places.

    A sheet, or the middle of two walls, bends the ellipsoids. Any other shape, such as an overturned fold, gives each
    place the mean normal of the nearest points.
    """
    base = base_across(_mean_normal(normals), 3)
    along, facing = points @ base.T, normals @ base.T
    # The rim of a solid says nothing of its middle.
    walls = np.abs(facing[:, 2]) > 0.15
    lattice = Lattice.around(covered, base, (0, 1), cell, 2 * cell)
    plan, slopes = lattice.nodes[:, :2], -facing[walls, :2] / facing[walls, 2:]
    near = cKDTree(along[walls, :2]).query(plan, _NEAREST)[1]
    heights = along[walls, 2][near] + np.einsum("nkj,nkj->nk", plan[:, None] - along[walls, :2][near], slopes[near])
    # The nearest point of the upper wall, and that of the lower. On one surface, both are near and alike.
    upper = heights > (heights.min(axis=1, keepdims=True) + heights.max(axis=1, keepdims=True)) / 2
    both = np.take_along_axis(heights, np.c_[upper.argmax(axis=1), upper.argmin(axis=1)], axis=1)
    sheet = lattice.with_heights(both.mean(axis=1), probes)

    inside = ((along[:, :2] >= plan[0]) & (along[:, :2] <= plan[-1])).all(axis=1)
    cosines = np.abs(np.einsum("nij,i,nj->n", sheet.turns(points[inside]), base[2], normals[inside]))
    if np.count_nonzero(cosines > np.cos(np.radians(_DEGREES))) >= _AGREEING * len(cosines):
        return sheet
    lattice = Lattice.around(covered, base, (0, 1, 2), cell, cell)
    # Fewer points are quicker to search from afar, and the lattice could not show more.
    some = slice(None, None, len(points) // 15_000 + 1)
    nearest = normals[some][cKDTree(along[some]).query(lattice.nodes, _NEAREST // 2)[1]]
    signs = np.where(np.einsum("nkj,nj->nk", nearest, nearest[:, 0]) < 0, -1.0, 1.0)
    return lattice.with_normals(np.einsum("nk,nkj->nj", signs, nearest), probes)
