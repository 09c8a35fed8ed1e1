"""Local anisotropy: how the ellipsoids of a model and of a search are turned at each place."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from orecast.compute.jit import kernel
from orecast.data.grid import Grid
from orecast.spatial.ellipsoid import rotations

# A place outside the blocks takes the angles of the nearest of about so many.
_MOST_BLOCKS = 100_000


class Orientation(ABC):
    """A rotation for each place in the samples' frame."""

    #: Some of the samples' places, whose ellipsoids are typical.
    probes: np.ndarray

    @abstractmethod
    def turns(self, coords: np.ndarray) -> np.ndarray:
        """For each place, the rotation that takes a lag there to the lag at which the model is read."""

    def flat(self, coords: np.ndarray) -> np.ndarray:
        """The places between which lags are measured. Only ellipsoids that bend move them."""
        return coords

    def maps(self, flat: np.ndarray) -> np.ndarray:
        """As `turns`, for places that `flat` gave and the lags between those."""
        return self.turns(flat)


@dataclass(frozen=True, eq=False)
class Layering(Orientation):
    """Tilts the model, by the least rotation, until its axis `pole` is normal to the layers.

    The `normals` lie on a lattice of cubes along the rows of `base`, and their signs do not count. If all layers are
    parallel to one sheet, `heights` are the sheet's along the last row of `base`, and the ellipsoids bend with it.
    """

    base: np.ndarray
    corner: np.ndarray
    cell: float
    normals: np.ndarray
    heights: np.ndarray | None
    pole: np.ndarray
    probes: np.ndarray

    def _at(self, values: np.ndarray, coords: np.ndarray) -> np.ndarray:
        return _interpolated(values, (np.einsum("ij,nj->ni", self.base, coords, order="C") - self.corner) / self.cell)

    def turns(self, coords: np.ndarray) -> np.ndarray:
        return _tilts(self._at(self.normals, coords), self.pole, np.zeros(3))

    def flat(self, coords: np.ndarray) -> np.ndarray:
        return coords if self.heights is None else coords - self._at(self.heights, coords) * self.base[2]

    def maps(self, flat: np.ndarray) -> np.ndarray:
        return _tilts(self._at(self.normals, flat), self.pole, self.base[2] * (self.heights is not None))


@kernel
def _interpolated(values: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Linear between the nodes, and level beyond them. Vectors are first made to point the same way."""
    width = values.shape[3]
    found = np.zeros((len(steps), width))
    for row in range(len(steps)):
        u = min(max(steps[row, 0], 0.0), values.shape[0] - 1.0)
        v = min(max(steps[row, 1], 0.0), values.shape[1] - 1.0)
        w = min(max(steps[row, 2], 0.0), values.shape[2] - 1.0)
        for i in range(int(u), min(int(u) + 2, values.shape[0])):
            for j in range(int(v), min(int(v) + 2, values.shape[1])):
                for k in range(int(w), min(int(w) + 2, values.shape[2])):
                    share, along = (1 - abs(u - i)) * (1 - abs(v - j)) * (1 - abs(w - k)), 0.0
                    for axis in range(width if width > 1 else 0):
                        along += found[row, axis] * values[i, j, k, axis]
                    for axis in range(width):
                        found[row, axis] += (share if along >= 0 else -share) * values[i, j, k, axis]
    return found


@kernel
def _tilts(normals: np.ndarray, pole: np.ndarray, up: np.ndarray) -> np.ndarray:
    """The least rotations from the normals to the pole. Unless `up` is zero, each first undoes a flattening along it."""
    tilts, unit = np.empty((len(normals), 3, 3)), np.empty(3)
    for row in range(len(normals)):
        x, y, z = normals[row, 0], normals[row, 1], normals[row, 2]
        cosine = x * pole[0] + y * pole[1] + z * pole[2]
        scale = (1.0 if cosine >= 0 else -1.0) / np.sqrt(x * x + y * y + z * z)
        unit[0], unit[1], unit[2] = x * scale, y * scale, z * scale
        shrink, rise = 1 / (1 + cosine * scale), unit[0] * up[0] + unit[1] * up[1] + unit[2] * up[2]
        for i in range(3):
            lifted = 0.0
            for j in range(3):
                entry = (i == j) - (unit[i] + pole[i]) * (unit[j] + pole[j]) * shrink + 2 * pole[i] * unit[j]
                tilts[row, i, j] = entry
                lifted += entry * up[j]
            if rise:
                for j in range(3):
                    tilts[row, i, j] += lifted * (up[j] - unit[j] / rise)
    return tilts


@dataclass(frozen=True, eq=False)
class GivenAngles(Orientation):
    """Puts the model's `axes` at the angles of the block that holds a place, or else of the nearest block or point."""

    #: Rows of azimuths, dips and third angles, with a column for each block or point; NaN where it has none.
    angles: np.ndarray
    #: The points, or the blocks, in the samples' frame.
    places: np.ndarray | Grid
    axes: np.ndarray
    probes: np.ndarray

    @cached_property
    def _known(self) -> tuple[np.ndarray, cKDTree]:
        rows = np.flatnonzero(np.isfinite(self.angles[0]))
        if not isinstance(self.places, Grid):
            return rows, cKDTree(self.places[rows])
        if len(rows) > _MOST_BLOCKS:
            rows = rows[np.random.RandomState(0).randint(len(rows), size=_MOST_BLOCKS, dtype=np.int64)]
        return rows, cKDTree(self.places.offsets(rows)[:, : self.places.dims] + self.places.origin)

    def turns(self, coords: np.ndarray) -> np.ndarray:
        rows, missed = np.zeros(len(coords), np.int64), np.ones(len(coords), bool)
        if isinstance(grid := self.places, Grid):
            coords = coords[:, : grid.dims]
            # The small shift keeps rounding noise from choosing between two blocks.
            steps = np.floor((coords - grid.origin) @ grid.axes.T / grid.cell + 1e-7).astype(np.int64)
            rows = np.ravel_multi_index(tuple(steps.T), grid.shape, mode="clip", order="F")
            missed = np.isnan(self.angles[0, rows])
        if missed.any():
            known, tree = self._known
            rows[missed] = known[tree.query(coords[missed])[1]]
        return between(self.axes.T, rotations(self.angles[:, rows]), np.eye(3))


def between(left: np.ndarray, matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """`left @ matrices @ right`, as one product, which is many times quicker."""
    return (matrices.reshape(-1, 9) @ np.kron(left.T, right)).reshape(-1, 3, 3)
