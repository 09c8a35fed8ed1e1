"""Tables to and from VTK, with the notes on how they were read and the line of each row."""

from collections.abc import Mapping

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkTable

from orecast.compute.notes import Note
from orecast.data.lineage import Lineage
from orecast.io.vtk.arrays import add_columns, columns_of, vtk_table
from orecast.io.vtk.record import notes_and_lineage, write_layout
from orecast.io.vtk.sites import DataSetRows

_LINES = "orecast_lines"


class Columns(dict[str, np.ndarray]):
    """A table as tools take it."""

    notes: tuple[Note, ...] = ()
    lineage = Lineage()
    lines: np.ndarray | None = None


def table_to_vtk(table: Mapping[str, np.ndarray]) -> vtkTable:
    dataset = vtk_table(table)
    write_layout(dataset, table)
    add_lines(dataset, getattr(table, "lines", None))
    return dataset


def add_lines(dataset: vtkDataObject, lines: np.ndarray | None) -> None:
    """Record the line that each row has in its file."""
    if lines is not None:
        add_columns(dataset.GetFieldData(), {_LINES: lines})


def lines_of(dataset: vtkDataObject, rows: int) -> np.ndarray | None:
    """The recorded lines, unless a filter has dropped rows since."""
    lines = columns_of(dataset.GetFieldData()).get(_LINES)
    return lines.copy() if lines is not None and len(lines) == rows else None


def table_from_vtk(dataset: vtkDataObject) -> Columns:
    """A copy of a table's columns, or of the arrays of any other data set."""
    columns = columns_of(dataset.GetRowData()) if dataset.IsA("vtkTable") else DataSetRows.of_samples(dataset).columns()
    table = Columns({name: values.copy() for name, values in columns.items()})
    notes, table.lineage = notes_and_lineage(dataset)
    table.notes = tuple(notes)
    table.lines = lines_of(dataset, max(map(len, table.values()), default=0))
    return table
