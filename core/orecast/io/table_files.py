"""Table files of any format: delimited text, workbooks and GSLIB, as columns, points or a grid."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from orecast.errors import InputError, quoted
from orecast.io.delimited import delimited_rows
from orecast.io.gslib import gslib_grid, gslib_heading, gslib_table
from orecast.io.layout import names_and_body
from orecast.io.options import checked_options, setting
from orecast.io.source import Source
from orecast.io.table import Table
from orecast.spatial.headers import Header, has_coordinates
from orecast.spatial.missing import BLANKS, CODES
from orecast.spatial.samples import Samples
from orecast.tools._result import FilledGrid

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_DELIMITED = (".csv", ".tsv")
TABLE_SUFFIXES = (*_DELIMITED, ".txt", ".dat", ".out", ".gslib", ".geoeas", ".sgems", *WORKBOOK_SUFFIXES)


def table_of(file: Path, options: Mapping[str, Any]) -> Table:
    return table_and_grid(file, options, has_points=True)[0]


def table_and_grid(file: Path, options: Mapping[str, Any], has_points: bool = False) -> tuple[Table, FilledGrid | None]:
    """The table, and the grid that it fills if it is a GSLIB file without coordinates."""
    source = Source(file, checked_options(options))
    source.check_size()
    if file.suffix.lower() in WORKBOOK_SUFFIXES:
        from orecast.io.excel import sheet_rows

        return Table(source, *names_and_body(source, sheet_rows(source), ragged=True)), None
    data = source.text()
    heading = None if file.suffix.lower() in _DELIMITED else gslib_heading(source, data)
    if heading is None:
        rows, separator = delimited_rows(source, data)
        del data
        return Table(source, *names_and_body(source, rows), separator), None
    table = gslib_table(source, data, heading)
    if has_points or has_coordinates(list(table)):
        return table, None
    grid = gslib_grid(source, table, heading)
    if grid is None:
        raise InputError(
            f"{source.name} has neither columns such as X and Y nor a grid on line 2; "
            f"name the columns with x and y, or define the grid with {setting('grid_definition')}."
        )
    return table, grid


def table_points(table: Table, header: Header, axes: Sequence[str], hole: str | None, flat: bool) -> Samples:
    """`axes` name the coordinates. If `flat` is allowed, elevations that are all blank are left out."""
    coords = {name: table.numbers(name) for name in axes}
    hole, names = header.hole(hole), list(axes)
    if len(names) == 3 and flat and np.isnan(coords[names[2]]).all():
        names.pop()
    note = "The coordinates are the columns " + ", ".join(map(quoted, names))
    if len(names) == 2:
        note += ", with no elevation, so the points are in 2D"
    arrays, holes = {**table, **coords}, None
    if hole:
        note += f"; the holes are named in {quoted(hole)}"
        holes = arrays[hole] = table.texts(hole)
        for blank in BLANKS.intersection(word.casefold() for word in set(holes) if word):
            holes = np.array(["" if name.casefold() == blank else name for name in holes], dtype=object)
    notes = [note + ".", *table.notes, *(doubt for name in names for doubt in _coded(table, name, coords[name]))]
    return Samples(np.column_stack([coords[name] for name in names]), arrays, holes, notes=notes)


def _coded(table: Table, name: str, values: np.ndarray) -> list[str]:
    """A note if a coordinate looks like a missing-value code, far below all the others."""
    real = values[np.abs(values) < 1e30]
    lowest = real.min(initial=0.0)
    if lowest not in CODES or not len(others := real[real > lowest]) or others.min() - lowest <= np.ptp(others):
        return []
    return [
        f"Line {table.lines[np.argmax(values == lowest)]} has {lowest:g} in {quoted(name)}, which was kept as a "
        "coordinate; if it means missing, leave it blank."
    ]
