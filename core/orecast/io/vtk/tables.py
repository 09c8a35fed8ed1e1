"""Tables to and from VTK, with the notes on how they were read and the line of each row."""

from collections.abc import Mapping

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkTable

from orecast.io.vtk.arrays import add_columns, columns_of, vtk_table
from orecast.io.vtk.record import LAYOUT, read_record, write_record
from orecast.io.vtk.sites import Sites

_LINES = "orecast_lines"


class Columns(dict[str, np.ndarray]):
    """A table as tools take it."""

    notes: tuple[str, ...] = ()
    lines: np.ndarray | None = None


def table_to_vtk(table: Mapping[str, np.ndarray]) -> vtkTable:
    dataset = vtk_table(table)
    write_record(dataset, LAYOUT, {"notes": list(getattr(table, "notes", ()))})
    if (lines := getattr(table, "lines", None)) is not None:
        add_columns(dataset.GetFieldData(), {_LINES: lines})
    return dataset


def table_from_vtk(dataset: vtkDataObject) -> Columns:
    """A copy of a table's columns, or of the arrays of any other data set."""
    columns = columns_of(dataset.GetRowData()) if dataset.IsA("vtkTable") else Sites.of_samples(dataset).columns()
    table = Columns({name: values.copy() for name, values in columns.items()})
    table.notes = tuple(read_record(dataset, LAYOUT).get("notes", ()))
    lines = columns_of(dataset.GetFieldData()).get(_LINES)
    if lines is not None and all(len(values) == len(lines) for values in table.values()):
        table.lines = lines.copy()
    return table
