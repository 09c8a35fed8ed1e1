"""Table files of any format: delimited text, workbooks and GSLIB."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from orecast.data.grid import FilledGrid
from orecast.data.headers import has_coordinates
from orecast.errors import InputError
from orecast.io.gslib.reading import gslib_grid, gslib_heading, gslib_table
from orecast.io.tables.delimited import delimited_rows
from orecast.io.tables.layout import names_and_body
from orecast.io.tables.options import checked_options, setting
from orecast.io.tables.source import Source
from orecast.io.tables.table import Table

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
        from orecast.io.tables.excel import sheet_rows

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
