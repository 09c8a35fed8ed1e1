"""The tonnes of each block."""

import math

import numpy as np

from orecast.compute.job import Job
from orecast.data.grid import BLOCK_VOLUME, Grid
from orecast.data.result import Result
from orecast.errors import InputError
from orecast.settings.tonnes import TonnesSettings
from orecast.steps.realizations import amounts, blocks_under, described, has_volumes


def block_tonnes(settings: TonnesSettings, source: Result, used: np.ndarray, job: Job) -> tuple[np.ndarray, list[str]]:
    """The tonnes of each whole block, and the factors that were not given and so count as 1."""
    grid = source.targets if isinstance(source.targets, Grid) else None
    volume = BLOCK_VOLUME if settings.volume is None and has_volumes(source) else settings.volume
    if volume is None and (found := blocks_under(source, job)):
        grid = found.grid
    if grid is None and volume is None:
        raise InputError(
            "The realizations are at points or in irregular cells, so their tonnes are unknown; give the volume "
            "that each stands for, or use a regular block model."
        )
    factors = {"density": settings.density}
    if grid is None:
        factors["volume"] = volume
    elif grid.dims == 2:
        factors["thickness"] = settings.thickness
    for name, given, where in (
        ("volume", settings.volume, "points"),
        ("thickness", settings.thickness, "a 2D block model"),
    ):
        if name not in factors and given is not None:
            job.unused(name, f"it applies only to {where}")
    tonnes = np.full(len(used), 1.0 if grid is None else math.prod(grid.cell))
    if grid is not None:
        job.choices["Blocks"] = " by ".join(f"{size:g}" for size in grid.cell)
    for name, given in factors.items():
        job.choices[name.title()] = "not given, so 1" if given is None else described(given)
        if given is None:
            text = f"No {name} is given, so tonnes and metal are for a {name} of 1; give it for real tonnes."
            job.caution(text, "tonnes-factor-missing", name)
        else:
            tonnes *= amounts(source, name, given, used)
    return tonnes, [name for name, given in factors.items() if given is None]
