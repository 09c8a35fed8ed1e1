"""Where a data set's rows are: on its points or at its cell centres, in one block or in many."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkDoubleArray
from vtkmodules.vtkCommonDataModel import VTK_EMPTY_CELL, VTK_POLY_LINE, vtkDataObject, vtkDataSet, vtkDataSetAttributes
from vtkmodules.vtkFiltersCore import vtkCellCenters

from orecast.compute.notes import Note
from orecast.errors import InputError
from orecast.io.vtk.arrays import array_names, columns_of, vtk_array
from orecast.io.vtk.grids import is_structured, point_coords, structured_centres, visible_cells, visible_points


def blocks_of(dataset: Any) -> list[vtkDataSet]:
    """The data set itself, or the blocks of a multiblock, without the empty ones."""
    if not isinstance(dataset, vtkDataObject) or not (dataset.IsA("vtkDataSet") or dataset.IsA("vtkCompositeDataSet")):
        raise InputError(f"A {type(dataset).__name__} has no points or cells; give a VTK data set that has.")
    blocks = [dataset]
    if dataset.IsA("vtkCompositeDataSet"):
        blocks, walk = [], dataset.NewIterator()
        walk.InitTraversal()
        while not walk.IsDoneWithTraversal():
            blocks.append(walk.GetCurrentDataObject())
            walk.GoToNextItem()
    return [block for block in blocks if block.IsA("vtkDataSet") and block.GetNumberOfPoints()]


def _only_vertices(block: vtkDataSet) -> bool:
    if block.IsA("vtkPolyData"):
        return block.GetNumberOfCells() == block.GetNumberOfVerts()
    if block.IsA("vtkUnstructuredGrid") and block.GetNumberOfCells():
        return max(_cell_types(block)) <= 2
    return block.GetNumberOfCells() == 0 or block.GetNumberOfPoints() == 1


def precision_notes(blocks: list[vtkDataSet]) -> list[Note]:
    for block in blocks:
        if block.IsA("vtkPointSet") and block.GetPoints().GetData().GetDataTypeSize() == 4:
            step = float(np.spacing(np.abs(np.float32(block.GetBounds())).max()))
            if step > 0.01:
                text = f"The coordinates are in single precision, so they are rounded to steps of up to {step:.2g}."
                return [Note(text, "single-precision", "caution")]
    return []


def _middles(block: vtkDataSet) -> np.ndarray | None:
    """The middle points, if all cells are lines through three points, as composites are. VTK's centres lie off them."""
    if block.IsA("vtkPolyData") and block.GetNumberOfLines() == block.GetNumberOfCells() > 0:
        lines = block.GetLines()
    elif block.IsA("vtkUnstructuredGrid") and _cell_types(block) == {VTK_POLY_LINE}:
        lines = block.GetCells()
    else:
        return None
    if lines.IsHomogeneous() != 3:
        return None
    return point_coords(block)[vtk_to_numpy(lines.GetConnectivityArray())[1::3]].astype(np.float64)


def _cell_types(block: vtkDataSet) -> set[int]:
    return set(vtk_to_numpy(block.GetDistinctCellTypesArray()).tolist()) if block.GetNumberOfCells() else set()


def _cell_centres(block: vtkDataSet) -> np.ndarray:
    if is_structured(block):
        return structured_centres(block)
    if (middles := _middles(block)) is not None:
        return middles
    array = vtkDoubleArray()
    array.SetNumberOfComponents(3)
    array.SetNumberOfTuples(block.GetNumberOfCells())
    vtkCellCenters.ComputeCellCenters(block, array)
    centres = vtk_to_numpy(array).copy()
    for cell in np.flatnonzero(~centres.any(axis=1)).tolist():
        if block.GetCellType(cell) == VTK_EMPTY_CELL:
            centres[cell] = np.nan
    return centres


@dataclass(frozen=True)
class DataSetRows:
    """The rows of a data set, block after block. Each block gives either its cells or its points."""

    blocks: list[vtkDataSet]
    on_cells: list[bool]

    @classmethod
    def of_targets(cls, dataset: vtkDataObject) -> "DataSetRows":
        """Cell centres, or points where there are only vertices."""
        blocks = blocks_of(dataset)
        return cls(blocks, [not _only_vertices(block) for block in blocks])

    @classmethod
    def of_samples(cls, dataset: vtkDataObject, wanted: Collection[str] = ()) -> "DataSetRows":
        """Wherever the `wanted` arrays are, or failing that most arrays. Points win a tie."""

        def score(data: vtkDataSetAttributes) -> tuple[int, int]:
            names = array_names(data)
            found = sum(name in names or name.rpartition("_")[0] in names for name in wanted)
            return found, 0 if found else len(names)

        blocks = blocks_of(dataset)
        return cls(blocks, [score(block.GetCellData()) > score(block.GetPointData()) for block in blocks])

    @property
    def data(self) -> list[vtkDataSetAttributes]:
        return [block.GetCellData() if cells else block.GetPointData() for block, cells in self._pairs()]

    @property
    def counts(self) -> list[int]:
        return [block.GetNumberOfCells() if cells else block.GetNumberOfPoints() for block, cells in self._pairs()]

    def _pairs(self) -> list[tuple[vtkDataSet, bool]]:
        return list(zip(self.blocks, self.on_cells, strict=True))

    def coords(self) -> np.ndarray:
        """x, y and z of every row; NaN for hidden ones."""
        parts = [np.empty((0, 3))]
        for block, cells in self._pairs():
            coords = _cell_centres(block) if cells else point_coords(block).astype(np.float64)
            coords[~(visible_cells(block) if cells else visible_points(block))] = np.nan
            parts.append(coords)
        return np.concatenate(parts)

    def columns(self) -> dict[str, np.ndarray]:
        """Every column of any block; blank in the blocks that lack it."""
        parts = [columns_of(data) for data in self.data]
        for part, (block, cells) in zip(parts, self._pairs(), strict=True):
            # With one vertex on each point, cell arrays and point arrays are the same rows.
            other = block.GetPointData() if cells else block.GetCellData()
            if array_names(other) and _only_vertices(block) and _vertex_per_point(block):
                part.update(columns_of(other) | part)
        if len(parts) == 1:
            return parts[0]
        return {
            name: np.concatenate(
                [part.get(name, np.full(count, np.nan)) for part, count in zip(parts, self.counts, strict=True)]
            )
            for name in dict.fromkeys(name for part in parts for name in part)
        }

    def add(self, columns: Mapping[str, np.ndarray]) -> None:
        """Add a value per row to the blocks."""
        stops = np.cumsum(self.counts)
        for data, count, stop in zip(self.data, self.counts, stops, strict=True):
            for name, values in columns.items():
                data.AddArray(vtk_array(name, values[stop - count : stop]))

    def show(self, name: str) -> None:
        """Make an array the active scalars, and the only ones."""
        for block, data in zip(self.blocks, self.data, strict=True):
            for other in (block.GetPointData(), block.GetCellData()):
                other.SetActiveAttribute(-1, vtkDataSetAttributes.SCALARS)
            data.SetActiveScalars(name)


def _vertex_per_point(block: vtkDataSet) -> bool:
    same_count = block.GetNumberOfCells() == block.GetNumberOfPoints()
    return same_count and np.array_equal(_cell_centres(block), point_coords(block), equal_nan=True)
