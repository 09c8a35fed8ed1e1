"""The BlockModel tool."""

import math
from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.compute.memory import require_memory
from orecast.errors import InputError, counted
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.grid import Grid
from orecast.spatial.samples import Samples
from orecast.tools._parameters import parameter
from orecast.tools._result import Result
from orecast.tools._sections import Layer, Maps, Section
from orecast.tools._tool import Tool


@dataclass(frozen=True, kw_only=True)
class BlockModel(Tool):
    """Make a block model round the samples, and mask the blocks far from any.

    Gives the distance from each block's centre to the nearest sample. Use the model as the targets of another tool.
    """

    label = "Block model"
    gives = ("arrays",)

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
        distance = sample_distance(places, sites, blocks, Ellipsoid(), job.stage(0.0, 0.5, "Measuring distances"))
        if self.max_distance:
            across, up = self.max_distance[0], self.max_distance[-1]
            if up != across and sites.dims == 2:
                job.note("The vertical max_distance is unused: the samples are in 2D.")
            reach = Ellipsoid.of([across, across, up])
            keep = within(
                distance / across
                if up == across
                else sample_distance(places, sites, blocks, reach, job.stage(0.5, 1.0))
            )
            if not keep.any():
                raise InputError(
                    "Every block is farther than max_distance from the samples; raise it, or move the model."
                )
            grid, distance = grid.with_mask(keep), np.where(keep, distance, np.nan)
            limit = f"{across:g}" if up == across else f"{across:g} across or {up:g} vertically"
            job.note(
                f"Masked {np.count_nonzero(~keep):,} of {len(grid):,} blocks, farther than {limit} from every sample."
            )
        job.choices["Blocks"] = f"{_by(grid.shape)} of {_by(grid.cell)}"
        result.targets, result.arrays = grid, {"distance": distance}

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
        text = "Blank blocks are masked: other tools leave them out."
        return [Section("Blocks", text, [Maps([layer], result.samples.coords[result.samples.located])])]


def _by(numbers: tuple[float, ...]) -> str:
    return " by ".join(f"{number:g}" for number in numbers)


def _round_size(size: float) -> float:
    """The nearest of 1, 2, 2.5 and 5 times a power of ten."""
    power = math.floor(math.log10(size))
    return min((float(f"{step}e{power}") for step in (1, 2, 2.5, 5, 10)), key=lambda each: abs(math.log(each / size)))
