"""The BlockModel tool."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from orecast.compute.job import Job
from orecast.compute.memory import require_memory
from orecast.data.figures import Layer, Maps, Section
from orecast.data.grid import Grid
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.data.surface import Surface, is_prism
from orecast.errors import InputError, counted
from orecast.framework.inputs import Input
from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool
from orecast.spatial.ellipsoid import Ellipsoid


@dataclass(frozen=True, kw_only=True)
class BlockModel(Tool):
    """Make a block model round the samples, and mask the blocks far from any, outside a solid or above the ground.

    Gives the distance from each block's centre to the nearest sample. Use the model as the targets of another tool.
    A block is inside a solid, or under the topography, if its centre is.
    """

    label = "Block model"
    gives = ("arrays",)
    _measured: ClassVar[bool] = True
    inputs = (
        Input("solid", "surface", "Solid", "A closed wireframe, such as an ore body, or a boundary's polygons."),
        Input("topography", "surface", "Topography", "The ground or a pit, as a wireframe or a raster of elevations."),
    )

    cell: tuple[float, ...] = parameter(
        (),
        label="Cell size",
        group="Blocks",
        unit="length",
        help="Along x, y and, in 3D, z. Leave empty for a round size that gives some 100 blocks across.",
    )
    azimuth: float = parameter(
        0.0,
        label="Azimuth",
        group="Blocks",
        unit="degrees",
        minimum=-360,
        maximum=360,
        help="Of the model's y axis, clockwise from north.",
    )
    max_distance: tuple[float, ...] = parameter(
        (),
        label="Farthest from a sample",
        group="Blocks",
        unit="length",
        minimum=1e-9,
        maximum=1e15,
        help="Mask blocks farther than this from every sample: one distance, or a horizontal and a vertical one.",
    )
    padding: tuple[float, ...] = parameter(
        (),
        label="Padding",
        group="Blocks",
        unit="length",
        minimum=0,
        advanced=True,
        help="How far to extend the model beyond the samples: one distance, or one for each axis.",
    )
    origin: tuple[float, ...] = parameter(
        (),
        label="Origin",
        group="Blocks",
        unit="length",
        advanced=True,
        help="The outer corner of the first block, to match an existing model. Needs the cell size and the shape.",
    )
    shape: tuple[float, ...] = parameter(
        (),
        label="Shape",
        group="Blocks",
        minimum=1,
        advanced=True,
        help="The number of blocks along each axis. Needs the cell size and the origin.",
    )
    solid_use: str = parameter(
        "inside",
        choices=("inside", "outside", "flag"),
        label="Use of the solid",
        group="Wireframes",
        help="Keep the blocks inside the solid, or those outside; or keep all, and flag them in inside_solid.",
    )
    topography_use: str = parameter(
        "under",
        choices=("under", "above", "flag"),
        label="Use of the topography",
        group="Wireframes",
        help="Keep the blocks under the topography, or those above; or keep all, and flag them in under_topography.",
    )

    def compute(self, result: Result, job: Job) -> None:
        from orecast.spatial.assays import collect_locations
        from orecast.spatial.reach import sample_distance, within
        from orecast.spatial.sites import Sites

        if len(self.max_distance) > 2:
            raise InputError("max_distance has more than two numbers; give one, or a horizontal and a vertical one.")
        places = collect_locations(result.samples, job)
        grid = self._grid(result.samples, places.extent[: places.dims], job)
        require_memory(48.0 * len(grid), counted(len(grid), "block"), "use larger blocks or a smaller area")
        sites, blocks = Sites(grid, places, job), np.arange(len(grid), dtype=np.int32)
        kept, flags = self._by_wireframes(grid, result, job)
        if self._measured or self.max_distance:
            distance = sample_distance(places, sites, blocks, Ellipsoid(), job.stage(0.2, 0.6, "Measuring distances"))
        if self.max_distance:
            across, up = self.max_distance[0], self.max_distance[-1]
            if up != across and sites.dims == 2:
                job.note("The vertical max_distance is unused: the samples are in 2D.")
            reach = Ellipsoid.of([across, across, up])
            keep = within(
                distance / across
                if up == across
                else sample_distance(places, sites, blocks, reach, job.stage(0.6, 1.0))
            )
            kept &= keep
            if not kept.any():
                raise InputError(
                    "Every block is farther than max_distance from the samples; raise it, or move the model."
                )
            limit = f"{across:g}" if up == across else f"{across:g} across or {up:g} vertically"
            job.note(
                f"Masked {np.count_nonzero(~keep):,} of {len(grid):,} blocks, farther than {limit} from every sample."
            )
        job.choices["Blocks"] = f"{_by(grid.shape)} of {_by(grid.cell)}"
        result.targets = grid.with_mask(kept) if self.max_distance or not kept.all() else grid
        arrays = {"distance": distance, **flags} if self._measured else flags
        result.arrays = {name: np.where(kept, each, np.nan) for name, each in arrays.items()}

    def without_distances(self) -> "BlockModel":
        """The same tool, for when only the blocks are wanted: the distances take longer than all the rest."""
        tool = replace(self)
        object.__setattr__(tool, "_measured", False)
        return tool

    def _by_wireframes(self, grid: Grid, result: Result, job: Job) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The blocks that the solid and the topography keep, and their flags."""
        from orecast.spatial.piercing import inside, under

        kept, flags = np.ones(len(grid), bool), {}
        steps = (("solid", inside, "inside", "outside"), ("topography", under, "under", "above"))
        for place, (name, test, side, other_side) in enumerate(steps):
            surface, use = result.inputs.get(name), getattr(self, f"{name}_use")
            if surface is None:
                if use != side:
                    job.note(f"The parameter {name}_use is unused: no {name} is given.")
                continue
            if not isinstance(surface, Surface):
                raise InputError(f"The {name} is a {type(surface).__name__}; give what read_surface(...) makes.")
            stage = job.stage(0.1 * place, 0.1 * place + 0.1, f"Finding the blocks {side} the {name}")
            flag = test(surface, _in_space(grid, result.samples, surface, name, job), stage).astype(np.float32)
            beyond, count = np.count_nonzero(np.isnan(flag)), np.count_nonzero(flag == 1)
            apart = f"check that its coordinates ({_span(surface.points)}) are in the samples' system"
            if beyond == len(grid):
                raise InputError(f"The {name} passes over no block; {apart}.")
            if beyond:
                fate = "flagged as blank" if use == "flag" else "kept"
                job.note(f"Beyond the edge of the {name}, and {fate}: {counted(beyond, 'block')}; extend it over them.")
            job.choices[name.title()] = f"{counted(len(surface.triangles), 'triangle')}; {use}"
            if use == "flag":
                flags[f"{side}_{name}"] = flag
                job.note(f"Flagged {count:,} of {len(grid):,} blocks, {side} the {name}.")
                continue
            dropped = flag == (use != side)
            kept &= ~dropped
            if not kept.any():
                raise InputError(f"No block is left with its centre {use} the {name}; use smaller blocks, or {apart}.")
            where = other_side if use == side else side
            job.note(f"Masked {np.count_nonzero(dropped):,} of {len(grid):,} blocks, {where} the {name}.")
        if self.solid_use == "inside" and "solid" in result.inputs and _reaches_beyond(result.inputs["solid"], grid):
            job.note("The solid reaches beyond the block model, which lacks that part; add padding to hold it all.")
        return kept, flags

    def _grid(self, samples: Samples, extent: np.ndarray, job: Job) -> Grid:
        if self.origin or self.shape:
            if not (self.origin and self.shape and self.cell):
                raise InputError("A model with a given origin or shape needs both, and the cell size; give all three.")
            if self.padding:
                job.note("The parameter padding is unused: the origin and the shape fix the model.")
            return Grid(self.origin, self.cell, self.shape, self.azimuth)
        cell = self.cell
        if not cell:
            if not extent.any():
                raise InputError("The samples are all at one place, so no cell size suits them; give one.")
            width = _round_size(math.sqrt(extent[0] * extent[1] + (extent.max() / 3) ** 2) / 100)
            cell = (width, width, *(min(_round_size(height / 30), 2 * width) for height in extent[2:]))
            job.note(f"Chose blocks of {_by(cell)}, as no cell size was given.")
        return Grid.around(samples, cell, self.azimuth, self.padding or 0)

    def sections(self, result: Result) -> list[Section]:
        layer = Layer("Distance to the nearest sample", "Distance", result.arrays["distance"], "spread")
        flags = [
            Layer(name.replace("_", " ").capitalize(), "1 is yes, 0 no", values, "probability")
            for name, values in result.arrays.items()
            if name != "distance"
        ]
        text = "Blank blocks are masked: other tools leave them out."
        return [Section("Blocks", text, [Maps([layer, *flags], result.samples.coords[result.samples.located])])]


def _in_space(grid: Grid, samples: Samples, surface: Surface, name: str, job: Job) -> Grid:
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
        job.note(f"The blocks are in 2D, so they were compared with the {name} at the elevation {level:g}.")
    return Grid((*grid.origin, level - 0.5), (*grid.cell, 1), (*grid.shape, 1), grid.azimuth)


def _reaches_beyond(solid: Surface, grid: Grid) -> bool:
    """Whether it goes as far as the centres of the next blocks."""
    dims = 2 if is_prism(solid) else grid.dims
    steps = ((solid.points[:, : grid.dims] - grid.origin) @ grid.axes.T / grid.cell)[:, :dims]
    return bool(((steps < -0.5) | (steps > np.add(grid.shape[:dims], 0.5))).any())


def _span(points: np.ndarray) -> str:
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    return f"x {low[0]:.7g} to {high[0]:.7g}, y {low[1]:.7g} to {high[1]:.7g}"


def _by(numbers: tuple[float, ...]) -> str:
    return " by ".join(f"{number:g}" for number in numbers)


def _round_size(size: float) -> float:
    """The nearest of 1, 2, 2.5 and 5 times a power of ten."""
    power = math.floor(math.log10(size))
    return min((float(f"{step}e{power}") for step in (1, 2, 2.5, 5, 10)), key=lambda each: abs(math.log(each / size)))
