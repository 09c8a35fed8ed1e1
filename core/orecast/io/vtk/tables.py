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
    if (lines := getattr(table, "lines", None)) is not None:
        add_columns(dataset.GetFieldData(), {_LINES: lines})
    return dataset


def table_from_vtk(dataset: vtkDataObject) -> Columns:
    """A copy of a table's columns, or of the arrays of any other data set."""
    columns = columns_of(dataset.GetRowData()) if dataset.IsA("vtkTable") else DataSetRows.of_samples(dataset).columns()
    table = Columns({name: values.copy() for name, values in columns.items()})
    notes, table.lineage = notes_and_lineage(dataset)
    table.notes = tuple(notes)
    lines = columns_of(dataset.GetFieldData()).get(_LINES)
    if lines is not None and all(len(values) == len(lines) for values in table.values()):
        table.lines = lines.copy()
    return table
