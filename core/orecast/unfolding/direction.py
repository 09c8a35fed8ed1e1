"""The direction across a sheet: one in which a line meets each of its walls only once."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from orecast.errors import InputError
from orecast.unfolding.heights import HeightIndex, heights_at, index_heights

# Up to this dip the direction is the vertical, so that vertical holes and columns of blocks stay upright.
_FLAT = 30
# The share of a wall's area that may overhang, as the rough parts of a wireframe do.
_OVERHANG = 0.01
# The least share of a wall's area that its outline must have.
_EDGE_ON = 0.25
_PROBES = 2000
# Puts normals in an order that the file's cannot affect.
_ANY = np.array([0.31, 0.47, 0.83])


@dataclass(frozen=True)
class Direction:
    """The normal of a plane with this `dip` towards this `azimuth`, in degrees."""

    dip: float
    azimuth: float

    @classmethod
    def along(cls, vector: np.ndarray) -> "Direction":
        """In whole degrees and upwards, so that the order of the triangles cannot change it."""
        x, y, z = vector if vector[2] >= 0 else -vector
        dip, azimuth = round(np.degrees(np.arctan2(np.hypot(x, y), z))), round(np.degrees(np.arctan2(x, y)))
        return cls(dip, azimuth % (180 if dip == 90 else 360) if dip else 0)

    def opposite(self) -> "Direction":
        return Direction(180 - self.dip, (self.azimuth + 180) % 360)

    @property
    def axes(self) -> np.ndarray:
        """Rows that turn the plane about its strike until it is level. The last is the normal."""
        dip, azimuth = np.radians([self.dip, self.azimuth])
        towards, up = np.array([np.sin(azimuth), np.cos(azimuth), 0.0]), np.array([0.0, 0.0, 1.0])
        within, turning = np.outer(towards, towards) + np.outer(up, up), np.outer(up, towards) - np.outer(towards, up)
        return np.eye(3) + (np.cos(dip) - 1) * within + np.sin(dip) * turning

    def turned(self, offsets: np.ndarray) -> np.ndarray:
        """Offsets in the world as two in the plane and a height above it."""
        return np.asarray(offsets.reshape(-1, 3) @ self.axes.T).reshape(offsets.shape)


def find_direction(walls: Mapping[str, np.ndarray]) -> tuple[Direction, list[HeightIndex], float]:
    """The direction, each wall's heights along it, and the largest share of a wall that overhangs.

    `walls` has the corners of their triangles.
    """
    normals = {name: np.cross(each[:, 1] - each[:, 0], each[:, 2] - each[:, 0]) for name, each in walls.items()}
    for name, each in normals.items():
        if not each.any():
            raise InputError(f"The {name} has no area; give a triangulated surface.")
    worst = next(iter(walls))
    for direction in _candidates(walls, normals):
        if any(_is_edge_on(each, direction.axes[2]) for each in normals.values()):
            continue
        turned = {name: direction.turned(each) for name, each in walls.items()}
        indexes = {name: index_heights(each) for name, each in turned.items()}
        shares = {name: _overhang(turned[name], indexes[name], normals[name]) for name in walls}
        worst = max(shares, key=shares.__getitem__)
        if shares[worst] <= _OVERHANG:
            return direction, list(indexes.values()), shares[worst]
    raise InputError(
        f"The {worst} is a closed solid, or is overturned so far that every direction crosses it more than once; give "
        "each wall as one open surface, or cut the fold at its hinge and model each limb alone."
    )


def _candidates(walls: Mapping[str, np.ndarray], normals: Mapping[str, np.ndarray]) -> Iterator[Direction]:
    """The vertical for a flat sheet, the mean normal, and then the direction that best clears overturned limbs."""
    every, moments = np.concatenate(list(normals.values())), np.zeros((3, 3))
    for name, corners in walls.items():
        areas = np.linalg.norm(normals[name], axis=1)
        offsets = (corners - np.average(corners.mean(axis=1), axis=0, weights=areas)).reshape(-1, 3)
        moments += (offsets.T * areas.repeat(3)) @ offsets
    # Files seldom promise which way their triangles face.
    thinnest = next(each for each in np.linalg.eigh(moments)[1].T if not _is_edge_on(every, each))
    mean = Direction.along(np.sign(every @ thinnest) @ every)
    if mean.dip <= _FLAT:
        yield Direction(0, 0)
    yield mean
    yield Direction(0, 0)
    facing = [normals[name] * _sides(corners)[:, None] for name, corners in walls.items()]
    every = np.concatenate([each * np.sign(each.sum(axis=0) @ facing[0].sum(axis=0) or 1) for each in facing])
    yield _clearest(every)


def _clearest(normals: np.ndarray) -> Direction:
    """The direction that meets the most oblique of these triangles most squarely. They all face the same way."""
    normals = normals * np.sign(normals.sum(axis=0) @ _ANY or 1)
    normals = normals[np.argsort(normals @ _ANY / np.maximum(np.linalg.norm(normals, axis=1), 1e-300))]
    some = normals[_spread_by_area(normals)]
    some /= np.linalg.norm(some, axis=1, keepdims=True)
    heights, turns = np.linspace(-1, 1, _PROBES), np.pi * (3 - 5**0.5) * np.arange(_PROBES)
    tried = np.column_stack([np.sqrt(1 - heights**2) * each(turns) for each in (np.cos, np.sin)] + [heights])
    return Direction.along(tried[np.quantile(tried @ some.T, _OVERHANG / 2, axis=1).argmax()])


def _is_edge_on(normals: np.ndarray, vector: np.ndarray) -> bool:
    """Whether a direction runs nearly within a surface, as the axis of its folds does."""
    return bool(np.abs(normals @ vector).sum() < _EDGE_ON * np.linalg.norm(normals, axis=1).sum())


def _spread_by_area(normals: np.ndarray) -> np.ndarray:
    """Some triangles, each as often as its area deserves."""
    areas = np.cumsum(np.linalg.norm(normals, axis=1))
    return np.searchsorted(areas, (np.arange(_PROBES) + 0.5) / _PROBES * areas[-1])


def _overhang(corners: np.ndarray, index: HeightIndex, normals: np.ndarray) -> float:
    """The share of a wall's area that lies above or below another part of it."""
    probes = corners[_spread_by_area(normals)]
    # The upright step of a fault is seen edge on, and does no harm.
    sides = probes[:, 1:] - probes[:, :1]
    facing = np.cross(sides[:, 0], sides[:, 1])
    seen = np.abs(facing[:, 2]) > 1e-6 * np.linalg.norm(facing, axis=1)
    a, b, _ = np.ascontiguousarray(probes.mean(axis=1).T)
    spans, size = heights_at(index, a, b)[1], np.ptp(corners)
    return float(np.mean(seen & (spans > 1e-4 * size)))


def _sides(corners: np.ndarray) -> np.ndarray:
    """1 or -1 for each triangle, so that those that share an edge face the same way."""
    count = len(corners)
    welded = np.unique(corners.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)[1].reshape(-1, 3).astype(np.int64)
    tails, heads = welded.ravel(), np.roll(welded, -1, axis=1).ravel()
    edges = np.minimum(tails, heads) * 3 * count + np.maximum(tails, heads)
    order = np.argsort(edges, kind="stable")
    shared = np.flatnonzero(np.diff(edges[order]) == 0)
    one, other = order[shared], order[shared + 1]
    # Each triangle has two sides. Neighbours that run along their edge the same way join opposite sides.
    flipped = count * (tails[one] == tails[other])
    links = np.r_[one // 3, one // 3 + count], np.r_[other // 3 + flipped, other // 3 + count - flipped]
    sides = connected_components(coo_matrix((np.ones(2 * len(one)), links), (2 * count,) * 2), directed=False)[1]
    return np.where(sides[:count] <= sides[count:], 1.0, -1.0)
