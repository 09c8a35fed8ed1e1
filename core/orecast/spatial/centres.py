"""Turns a result at the centres of regular blocks into a result on those blocks."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from orecast.compute.job import Job
from orecast.compute.memory import require_memory
from orecast.data.grid import BLOCK_VOLUME, FilledGrid
from orecast.data.realizations import Realizations
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.errors import counted
from orecast.spatial.lattice import Lattice, lattice_of


def lattice_under(points: Samples) -> Lattice | None:
    """The block model whose centres these points are, if any. A single level is 2D, as its height is unknown."""
    if BLOCK_VOLUME in points or not len(points):
        return None
    return lattice_of(points.coords if np.ptp(points.coords[:, 2:], axis=0).any() else points.coords[:, :2])


def on_blocks(arrays: Mapping[str, np.ndarray], found: Lattice) -> dict[str, np.ndarray]:
    """Arrays with a value per centre, as arrays with a value per block."""
    order = np.full(len(found.grid), -1)
    order[found.blocks] = np.arange(len(found.blocks))
    return {name: scattered(values, order) for name, values in arrays.items()}


def scattered(values: np.ndarray, order: np.ndarray) -> np.ndarray:
    """`values[order]`, with a blank where `order` is -1."""
    return np.where(order >= 0, values[order], np.array("", object) if values.dtype == object else np.nan)


def filled(points: Samples, found: Lattice, notes: tuple[str, ...] = ()) -> FilledGrid:
    """The block model, with the points' columns as its arrays."""
    require_memory(
        8.0 * len(found.grid) * (len(points.arrays) + 1),
        f"{counted(len(found.grid), 'block')}, absent ones too, with {counted(len(points.arrays), 'column')}",
        "delete columns, or use the centres as points",
    )
    level = float(points.coords[0, 2]) if points.dims > found.grid.dims else 0.0
    arrays = on_blocks(points.arrays, found)
    return FilledGrid(
        found.grid, arrays, level=level, notes=notes, rows=found.blocks, crs=points.crs, lineage=points.lineage
    )


def as_blocks(source: Result, job: Job) -> Result:
    """The same result on a block model if its targets are the centres of one, and otherwise `source` itself."""
    if not isinstance(source.targets, Samples) or (found := lattice_under(source.targets)) is None:
        return source
    job.caution(f"The points are taken as the centres of {found.described()}.", "targets-taken-as-blocks")
    count = sum(map(len, source.realizations.values()))
    require_memory(
        4.0 * count * len(found.grid),
        f"{counted(len(found.grid), 'block')} by {counted(count, 'realization')}",
        "simulate on the centres as a block model, with blocks=True (--target-blocks in a command)",
    )
    realizations: dict[str, Realizations] = {}
    for variable, rows in source.realizations.items():
        realizations[variable] = values = np.full((len(rows), len(found.grid)), np.nan, np.float32)
        for number in range(len(rows)):
            values[number, found.blocks] = rows[number : number + 1, :][0]
    arrays = on_blocks(source.arrays, found)
    return replace(source, targets=filled(source.targets, found), arrays=arrays, realizations=realizations)
