"""Block models to and from VTK's images and structured grids."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkDataSet, vtkDataSetAttributes, vtkImageData, vtkStructuredGrid

from orecast.data.grid import Grid
from orecast.io.vtk.arrays import GHOSTS, add_columns, vtk_array
from orecast.io.vtk.record import LAYOUT, read_record, write_layout

STRUCTURED = ("vtkImageData", "vtkStructuredGrid", "vtkRectilinearGrid")


def is_structured(dataset: vtkDataSet) -> bool:
    return any(map(dataset.IsA, STRUCTURED))


def vtk_points(coords: np.ndarray) -> vtkPoints:
    points = vtkPoints()
    points.SetData(vtk_array("Points", coords))
    return points


def grid_to_vtk(grid: Grid, elevation: float = 0.0, as_points: bool = False) -> vtkDataSet:
    """The blocks, with masked ones hidden. A 2D grid lies flat at `elevation`. `as_points` rules out an image."""
    if as_points or grid.azimuth % 360:
        # ParaView's Slice and Clip ignore an image's direction matrix, so spell the corners out.
        dataset = vtkStructuredGrid()
        dataset.SetPoints(vtk_points(_corners(grid, elevation)))
    else:
        dataset = vtkImageData()
        dataset.SetOrigin((*grid.origin, elevation)[:3])
        dataset.SetSpacing((*grid.cell, 1.0)[:3])
    dataset.SetDimensions([count + 1 for count in (*grid.shape, 0)[:3]])
    hide_masked(dataset, grid)
    layout = {"origin": grid.origin, "cell": grid.cell, "shape": grid.shape, "azimuth": grid.azimuth}
    write_layout(dataset, grid, grid=layout)
    return dataset


def hide_masked(dataset: vtkDataSet, grid: Grid) -> None:
    if grid.mask is not None:
        add_columns(dataset.GetCellData(), {GHOSTS: ~grid.mask * np.uint8(vtkDataSetAttributes.HIDDENCELL)})


def _lattice(origin: np.ndarray, steps: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """origin + i steps[0] + j steps[1] + k steps[2], with i running fastest."""
    x, y, z = (np.arange(count)[:, None] * step for count, step in zip(counts, steps, strict=True))
    points = (z[:, None, None] + y[:, None] + x).reshape(-1, 3)
    points += origin
    return points


def _corners(grid: Grid, elevation: float) -> np.ndarray:
    steps = np.zeros((3, 3))
    steps[: grid.dims, : grid.dims] = grid.axes * np.array(grid.cell)[:, None]
    return _lattice(np.array((*grid.origin, elevation)[:3]), steps, np.array((*grid.shape, 0)[:3]) + 1)


def _cell_counts(dataset: vtkDataSet) -> np.ndarray:
    """Cells along each axis; 0 where the data set is flat."""
    extent = np.array(dataset.GetExtent())
    return extent[1::2] - extent[::2]


def _image_frame(image: vtkImageData) -> tuple[np.ndarray, np.ndarray]:
    """The first corner, and the edges of a cell as rows."""
    direction = np.array(image.GetDirectionMatrix().GetData()).reshape(3, 3)
    steps = (direction * image.GetSpacing()).T
    return image.GetOrigin() + np.array(image.GetExtent()[::2]) @ steps, steps


def point_coords(dataset: vtkDataSet) -> np.ndarray:
    """The points of any data set, in its own precision."""
    if not dataset.GetNumberOfPoints():
        return np.empty((0, 3))
    if dataset.IsA("vtkImageData"):
        return _lattice(*_image_frame(dataset), _cell_counts(dataset) + 1)
    if dataset.IsA("vtkRectilinearGrid"):
        axes = (dataset.GetZCoordinates(), dataset.GetYCoordinates(), dataset.GetXCoordinates())
        return np.stack(np.meshgrid(*map(vtk_to_numpy, axes), indexing="ij")[::-1], axis=-1).reshape(-1, 3)
    return vtk_to_numpy(dataset.GetPoints().GetData())


def structured_centres(dataset: vtkDataSet) -> np.ndarray:
    """The cell centres. VTK's own differ between versions for rotated images and hidden cells."""
    counts = _cell_counts(dataset)
    centres = point_coords(dataset).astype(np.float64).reshape(*(counts[::-1] + 1), 3)
    for axis in np.flatnonzero(counts[::-1]):
        centres = (np.delete(centres, 0, axis) + np.delete(centres, -1, axis)) / 2
    return centres.reshape(-1, 3)


def visible_points(dataset: vtkDataSet) -> np.ndarray:
    return _visible(dataset.GetPointData(), vtkDataSetAttributes.HIDDENPOINT, dataset.GetNumberOfPoints())


def visible_cells(dataset: vtkDataSet) -> np.ndarray:
    visible = _visible(dataset.GetCellData(), vtkDataSetAttributes.HIDDENCELL, dataset.GetNumberOfCells())
    if is_structured(dataset) and len(visible) and not (corners := visible_points(dataset)).all():
        counts = _cell_counts(dataset)[::-1]
        corners = corners.reshape(counts + 1)
        for axis in np.flatnonzero(counts):
            corners = np.delete(corners, 0, axis) & np.delete(corners, -1, axis)
        visible &= corners.ravel()
    return visible


def _visible(data: vtkDataSetAttributes, flag: int, count: int) -> np.ndarray:
    ghosts = data.GetArray(GHOSTS)
    return np.ones(count, bool) if ghosts is None else vtk_to_numpy(ghosts).astype(np.uint8) & flag == 0


def grid_from_vtk(dataset: vtkDataSet) -> Grid | None:
    """The Grid whose blocks are the data set's cells, in the same order, if there is one."""
    if not is_structured(dataset) or (_cell_counts(dataset) < (1, 1, 0)).any():
        return None
    counts = _cell_counts(dataset)
    if dataset.IsA("vtkImageData"):
        # An image is regular, so its eight outer corners stand for all.
        origin, steps = _image_frame(dataset)
        sampled = np.minimum(counts, 1)
        corners = _lattice(origin, steps * counts[:, None], sampled + 1)
    else:
        sampled, corners = counts, point_coords(dataset)
    if not np.isfinite(corners).all():
        return None
    rounding = 4 * float(np.spacing(np.abs(corners).max()))
    ends = corners[[0, *(sampled * np.cumprod([1, *sampled[:2] + 1]))]].astype(np.float64)
    for grid in _candidates(dataset, ends[0], ends[1:] - ends[0], counts, rounding):
        used = sampled[: grid.dims]
        coarse = Grid(grid.origin, np.multiply(grid.cell, grid.shape) / used, used, grid.azimuth)
        # Rounding may explain a misfit, but never one that is a real share of a block.
        if np.abs(_corners(coarse, ends[0, 2]) - corners).max() <= min(4 * rounding, 1e-3 * min(grid.cell)):
            visible = visible_cells(dataset)
            return grid if visible.all() else grid.with_mask(visible)
    return None


def _candidates(
    dataset: vtkDataSet, origin: np.ndarray, edges: np.ndarray, counts: np.ndarray, rounding: float
) -> Iterator[Grid]:
    """Grids that may fit: the recorded one, which a filter may since have moved or cut, then measured ones."""
    dims = 3 if counts[2] else 2
    shape = tuple(counts[:dims].tolist())
    with suppress(KeyError, TypeError, ValueError):
        recorded = Grid(**read_record(dataset, LAYOUT)["grid"])
        if recorded.shape == shape:
            yield recorded
    lengths = np.linalg.norm(edges[:dims], axis=1)
    if not lengths.all():
        return
    east, north = edges[1, :2] if lengths[1] >= lengths[0] else (-edges[0, 1], edges[0, 0])
    azimuth = _shortest(math.degrees(math.atan2(east, north)), math.degrees(rounding / lengths[:2].max())) % 360
    if dataset.IsA("vtkImageData"):
        cell = np.abs(dataset.GetSpacing()[:dims]).tolist()
    else:
        cell = [_shortest(length / count, rounding / count) for length, count in zip(lengths, shape, strict=True)]
    if min(cell) > 0:
        yield Grid(origin[:dims], cell, shape, azimuth)


def _shortest(value: float, error: float) -> float:
    """The number with the fewest decimals within `error`: most likely the one that was typed."""
    return next((near for digits in range(17) if abs((near := round(float(value), digits)) - value) <= error), value)
