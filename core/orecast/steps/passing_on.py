"""The samples as a tool's output, for the next tool to use."""

from collections.abc import Mapping

import numpy as np

from orecast.data.result import Result
from orecast.data.samples import Samples


def pass_on(result: Result, added: Mapping[str, np.ndarray], kept: np.ndarray | slice = slice(None)) -> None:
    """Make the result's targets the `kept` samples, with their holes, all their columns and the `added` ones."""
    samples = result.samples
    columns, holes = {**samples.arrays, **added}, samples.holes
    # A table has no other place for holes that were given apart from the columns.
    if holes is not None and "hole" not in columns and not any(_same(holes, each) for each in columns.values()):
        columns = {"hole": holes} | columns
    result.targets = made = Samples(
        samples.coords[kept],
        {name: values[kept] for name, values in columns.items()},
        None if holes is None else holes[kept],
        crs=result.crs,
    )
    result.arrays = {name: made[name] for name in added if made[name].dtype != object}


def _same(holes: np.ndarray, column: np.ndarray) -> bool:
    named = holes != "" if holes.dtype == object else ~np.isnan(holes)
    return holes.dtype == column.dtype and np.array_equal(holes[named], column[named])
