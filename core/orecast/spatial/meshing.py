"""Triangles over a plane, a solid between two such surfaces, and a surface as a raster."""

import math

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay

from orecast.compute.memory import require_memory
from orecast.data.grid import Grid
from orecast.data.surface import Surface
from orecast.errors import InputError, counted

_USUAL_NODES, _MOST_NODES = 60_000, 4_000_000


def lattice(low: np.ndarray, high: np.ndarray, cell: float | None, spacing: float) -> Grid:
    """A grid whose centres reach past both corners. The default cell is a round size near a quarter of `spacing`."""
    if cell is None:
        least = max(spacing / 5, math.sqrt(np.prod(high - low) / _USUAL_NODES), (high - low).max() / 2000)
        power = 10.0 ** math.floor(math.log10(least))
        cell = next(step * power for step in (1, 2, 2.5, 5, 10) if step * power >= 0.95 * least)
    first, last = np.floor(low / cell) - 1, np.ceil(high / cell) + 1
    if (count := float(np.prod(last - first + 1))) > _MOST_NODES:
        raise InputError(f"A mesh_size of {cell:g} gives {count:.3g} corners, which are too many; give a larger one.")
    require_memory(1000.0 * count, f"A mesh of {counted(int(count), 'corner')}", "give a larger mesh_size")
    return Grid((first - 0.5) * cell, cell, last - first + 1)


def triangulated(plan: np.ndarray) -> np.ndarray:
    """The Delaunay triangles of points in a plane, all anticlockwise. Of points at one place, one is used."""
    triangles = Delaunay(plan - plan.mean(axis=0)).simplices
    areas = plan_areas(plan, triangles)
    return np.where(areas[:, None] < 0, triangles[:, ::-1], triangles)[areas != 0]


def plan_areas(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Negative where a triangle faces down."""
    first, second = (points[triangles[:, corner], :2] - points[triangles[:, 0], :2] for corner in (1, 2))
    return (first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) / 2


def solid_between(top: np.ndarray, base: np.ndarray, triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points and triangles of the closed body where two surfaces are apart. They must meet all along their rim."""
    apart = (top != base).any(axis=1)
    upper = triangles[apart[triangles].any(axis=1)]
    lower = (upper + len(top) * apart[upper])[:, ::-1]
    used, corners = np.unique(np.r_[upper, lower].ravel(), return_inverse=True)
    return np.r_[top, base][used], corners.reshape(-1, 3)


def as_raster(surface: Surface) -> tuple[Grid, np.ndarray] | None:
    """Its elevations on cells as wide as its triangles, or None if it is closed, overturned or nearly upright."""
    points, areas = surface.points, plan_areas(surface.points, surface.triangles)
    sides = points[surface.triangles[:, 1:]] - points[surface.triangles[:, :1]]
    whole = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1).sum() / 2
    if areas.min() < -1e-6 * np.abs(areas).mean() or areas.sum() < 0.5 * whole:
        return None
    cell, low = float(f"{math.sqrt(2 * np.median(areas)):.3g}"), points[:, :2].min(axis=0)
    span = np.ptp(points[:, :2], axis=0)
    cell = max(cell, math.sqrt(np.prod(span) / _MOST_NODES))
    grid = Grid(low - cell / 2, cell, np.floor(span / cell + 1e-6) + 1)
    # A hair inwards, so that rounding leaves no cell on the rim blank.
    centres = (grid.coords - low - span / 2) * (1 - 1e-9)
    return grid, LinearNDInterpolator(points[:, :2] - low - span / 2, points[:, 2])(centres)
