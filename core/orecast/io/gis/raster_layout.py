"""How a grid lies in a raster, whichever library holds it. In 3D each array has a band per level, from the bottom."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from orecast.compute.notes import Note
from orecast.data.grid import Grid
from orecast.errors import InputError

_MOST_BANDS = 65535


def geotransform(grid: Grid) -> tuple[float, ...]:
    """GDAL's rows run down the grid's y axis from its far end."""
    across, up = grid.axes[:2, :2] * np.array(grid.cell[:2])[:, None]
    corner = np.array(grid.origin[:2]) + grid.shape[1] * up
    return tuple(float(each) + 0.0 for each in (corner[0], across[0], -up[0], corner[1], across[1], -up[1]))


def level_count(grid: Grid) -> int:
    return math.prod(grid.shape[2:])


def band_names(grid: Grid, name: str) -> list[str]:
    if grid.dims == 2:
        return [name]
    centres = grid.origin[2] + (np.arange(grid.shape[2]) + 0.5) * grid.cell[2]
    return [f"{name} z={round(centre, 9) + 0.0:.12g}" for centre in centres.tolist()]


def check_band_count(grid: Grid, arrays: int) -> None:
    if (bands := arrays * level_count(grid)) > _MOST_BANDS:
        raise InputError(
            f"The raster needs {bands:,} bands, but a GeoTIFF holds {_MOST_BANDS:,}; use fewer levels or realizations."
        )


def plan_of(transform: Sequence[float], shape: tuple[int, int], what: str) -> tuple[Grid, bool]:
    """The 2D grid of a geotransform, and whether the raster's first row is the grid's last."""
    corner, across, down = np.reshape(transform, (2, 3)).T
    cell = (np.hypot(*across), np.hypot(*down))
    if abs(across @ down) > 1e-9 * cell[0] * cell[1]:
        raise InputError(f"The cells of the {what} are sheared; warp it to rectangular cells first.")
    top_down = bool(across[0] * down[1] < across[1] * down[0])
    azimuth = round(math.degrees(math.atan2(-across[1], across[0])), 12) + 0.0
    return Grid(corner + shape[1] * down if top_down else corner, cell, shape, azimuth), top_down


def as_recorded(plan: Grid, layout: Any, titles: Sequence[str], what: str) -> tuple[Grid, list[Note]]:
    """The exact grid and the levels in a raster's record, as far as no other program has since changed them."""
    try:
        grid = Grid(**layout)
    except (TypeError, ValueError):
        return plan, []
    if len(titles) < level_count(grid) or not all(map(str.endswith, titles, band_names(grid, ""))):
        return plan, []
    placed = np.allclose(geotransform(plan), geotransform(grid), rtol=0, atol=1e-7 * min(grid.cell))
    if placed and plan.shape == grid.shape[:2]:
        return grid, []
    text = f"The {what} was cut or warped after Orecast wrote it; its present cells are used."
    return on_levels(plan, grid), [Note(text, "raster-changed", "caution")]


def on_levels(plan: Grid, levels: Grid) -> Grid:
    """The cells of `plan`, unmasked, on each level of `levels`."""
    origin, cell, shape = (getattr(plan, name) + getattr(levels, name)[2:] for name in ("origin", "cell", "shape"))
    return Grid(origin, cell, shape, plan.azimuth)


def array_bands(grid: Grid, titles: Sequence[str]) -> dict[str, range]:
    """The bands, from 0, of each array whose levels are all there. A band with no name is band_1 and so on."""
    titles = [title or f"band_{number}" for number, title in enumerate(titles, 1)]
    lowest, step, found = band_names(grid, "")[0], level_count(grid), {}
    for start, title in enumerate(titles):
        name = title.removesuffix(lowest)
        if title.endswith(lowest) and titles[start : start + step] == band_names(grid, name):
            found[f"{name}_band_{start + 1}" if name in found else name] = range(start, start + step)
    return found
