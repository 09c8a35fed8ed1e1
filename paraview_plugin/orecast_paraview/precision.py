"""Block models in the kind of data set that ParaView cuts without moving their corners."""

from typing import Any

import numpy as np

from orecast import Grid, Result
from orecast.io.vtk.grids import grid_to_vtk


def precise(dataset: Any, result: Result) -> Any:
    """The data set of a result's targets, as a structured grid if an image would not do."""
    if not isinstance(result.targets, Grid) or not dataset.IsA("vtkImageData"):
        return dataset
    # ParaView cuts an image into single-precision points, which lie half a metre apart at UTM northings.
    rounding = np.spacing(np.abs(np.float32(dataset.GetBounds()))).reshape(3, 2).max(axis=1)
    if (rounding <= 1e-3 * np.array(dataset.GetSpacing())).all():
        return dataset
    spelt = grid_to_vtk(result.targets, dataset.GetOrigin()[2], as_points=True)
    spelt.GetCellData().ShallowCopy(dataset.GetCellData())
    spelt.GetFieldData().ShallowCopy(dataset.GetFieldData())
    return spelt
