"""Masking or flagging blocks by a solid and a topography."""

from collections.abc import Mapping

import numpy as np

from orecast.compute.job import Job
from orecast.data.grid import Grid
from orecast.data.samples import Samples
from orecast.data.surface import Surface, is_prism
from orecast.errors import InputError, counted
from orecast.spatial.piercing import inside, under


def by_wireframes(
    grid: Grid, samples: Samples, surfaces: Mapping[str, Surface], uses: Mapping[str, str], job: Job
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The blocks that are kept, and their flags. `surfaces` and `uses` have the keys solid and topography."""
    kept, flags = np.ones(len(grid), bool), {}
    steps = (("solid", inside, "inside", "outside"), ("topography", under, "under", "above"))
    for place, (name, test, side, other_side) in enumerate(steps):
        surface, use = surfaces.get(name), uses[name]
        if surface is None:
            if use != side:
                job.unused(f"{name}_use", f"no {name} is given")
            continue
        if not isinstance(surface, Surface):
            raise InputError(f"The {name} is a {type(surface).__name__}; give what read_surface(...) makes.")
        stage = job.stage(0.1 * place, 0.1 * place + 0.1, f"Finding the blocks {side} the {name}")
        flag = test(surface, in_space(grid, samples, surface, name, job), stage).astype(np.float32)
        beyond, count = np.count_nonzero(np.isnan(flag)), np.count_nonzero(flag == 1)
        apart = f"check that its coordinates ({span(surface.points)}) are in the samples' system"
        if beyond == len(grid):
            raise InputError(f"The {name} passes over no block; {apart}.")
        if beyond:
            fate = "flagged as blank" if use == "flag" else "kept"
            text = f"Beyond the edge of the {name}, and {fate}: {counted(beyond, 'block')}; extend it over them."
            job.caution(text, "targets-beyond-surface", name)
        job.choices[name.title()] = f"{counted(len(surface.triangles), 'triangle')}; {use}"
        if use == "flag":
            flags[f"{side}_{name}"] = flag
            job.note(f"Flagged {count:,} of {len(grid):,} blocks, {side} the {name}.", "targets-flagged", name)
            continue
        dropped = flag == (use != side)
        kept &= ~dropped
        if not kept.any():
            raise InputError(f"No block is left with its centre {use} the {name}; use smaller blocks, or {apart}.")
        where = other_side if use == side else side
        job.note(
            f"Masked {np.count_nonzero(dropped):,} of {len(grid):,} blocks, {where} the {name}.", "targets-masked", name
        )
    if uses["solid"] == "inside" and "solid" in surfaces and _reaches_beyond(surfaces["solid"], grid):
        text = "The solid reaches beyond the block model, which lacks that part; add padding to hold it all."
        job.caution(text, "targets-miss-solid")
    return kept, flags


def in_space(grid: Grid, samples: Samples, surface: Surface, name: str, job: Job) -> Grid:
    """The grid in 3D. One in 2D lies level with the samples, or if they have no z, half way up the solid."""
    if name == "topography" and is_prism(surface):
        raise InputError("The topography is a boundary in plan; give it as the solid, or give a surface.")
    if grid.dims == 3:
        return grid
    if samples.dims == 3:
        level = samples.coords[samples.located, 2].mean()
    elif name == "topography":
        raise InputError("The samples have no z, so no block is under the topography; give them one, or leave it out.")
    else:
        level = (np.nanmin(surface.points[:, 2]) + np.nanmax(surface.points[:, 2])) / 2
    if not is_prism(surface):
        text = f"The blocks are in 2D, so they were compared with the {name} at the elevation {level:g}."
        job.caution(text, "targets-level", name)
    return Grid((*grid.origin, level - 0.5), (*grid.cell, 1), (*grid.shape, 1), grid.azimuth)


def _reaches_beyond(solid: Surface, grid: Grid) -> bool:
    """Whether it goes as far as the centres of the next blocks."""
    dims = 2 if is_prism(solid) else grid.dims
    steps = ((solid.points[:, : grid.dims] - grid.origin) @ grid.axes.T / grid.cell)[:, :dims]
    return bool(((steps < -0.5) | (steps > np.add(grid.shape[:dims], 0.5))).any())


def span(points: np.ndarray) -> str:
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    return f"x {low[0]:.7g} to {high[0]:.7g}, y {low[1]:.7g} to {high[1]:.7g}"
