"""GSLIB, GeoEAS and SGeMS text files: a title, the number of columns, a line for each name, and the rows."""

import io
import re
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from orecast.data.grid import FilledGrid, Grid
from orecast.data.realizations import realization_name
from orecast.errors import InputError, counted
from orecast.io.request import ReadRequest
from orecast.io.tables.cells import CellRows, split_rows
from orecast.io.tables.delimited import delimited_rows
from orecast.io.tables.layout import names_and_body, no_rows
from orecast.io.tables.numerals import Form, spelled
from orecast.io.tables.options import setting
from orecast.io.tables.source import TableSource
from orecast.io.tables.table import FileTable

# SGeMS writes 'name (100x130x30)', and programs that follow it '100 130 30'.
_SHAPE_IN_TITLE = re.compile(r"(?:.*\()?(\d{1,9})[ \tx]{1,20}(\d{1,9})[ \tx]{1,20}(\d{1,9})\)?")
_SGEMS_REALIZATION = re.compile(r"(.+)__real([0-9]{1,6})")


@dataclass(frozen=True)
class Heading:
    """`layout` holds the numbers that follow the count of columns on line 2."""

    title: str
    layout: list[float]
    names: list[str]


def read_table(request: ReadRequest) -> FileTable:
    """A file with such a suffix may also be plain delimited text."""
    source = TableSource.of(request)
    data = source.text()
    if (heading := gslib_heading(source, data)) is None:
        rows, separator = delimited_rows(source, data)
        del data
        return FileTable(source, *names_and_body(source, rows), separator)
    table = gslib_table(source, data, heading)
    table.to_grid = partial(gslib_grid, source, heading)
    return table


def gslib_heading(source: TableSource, data: bytes) -> Heading | None:
    """The lines above the rows, if they are those of a GSLIB file."""
    lines = (line.decode().strip() for line in io.BytesIO(data))
    title, second = next(lines, ""), [spelled(word) for word in next(lines, "").replace(",", " ").split()[:20]]
    if not second or second[0][1] != Form.WHOLE or not 1 <= second[0][0] < 2**31:
        return None
    count = int(second[0][0])
    names: list[str] = []
    for name in islice(lines, count):
        if not names and len(second) > 1 and _is_row(name):
            return None
        names.append(name)
        source.check_columns(len(names), 2)
    if len(names) < count or spelled(names[0])[1] != Form.TEXT:
        return None
    return Heading(title, [value for value, form, _ in second[1:] if form > Form.TEXT], names)


def _is_row(line: str) -> bool:
    """A plain table may begin with a whole number too, but then another row follows, and not a name."""
    numbers = [spelled(word)[1] > Form.TEXT for word in line.replace(",", " ").split()[:100]]
    return any(numbers[:1]) or sum(numbers) > 1


def gslib_table(source: TableSource, data: bytes, heading: Heading) -> FileTable:
    count = len(heading.names)
    first = next((line for line in islice(io.BytesIO(data), count + 2, None) if line.strip()), b"")
    separator = "," if count > 1 and first.count(b",") == count - 1 and len(first.split()) != count else " "
    rows = split_rows(data.replace(b", ", b"  ") if separator == " " else data, separator)
    body = rows[rows.lines > count + 2]
    if not len(body):
        raise no_rows(source)
    body = _unwrapped(source, body, count)
    if (wrong := body.counts != count).any():
        row = wrong.argmax()
        raise InputError(
            f"{source.line(body.lines[row])} has {counted(body.counts[row], 'value')} but line 2 announces "
            f"{counted(count, 'column')}; give a name on a line for each column, and a value for each in every row."
        )
    return FileTable(source, heading.names, body, separator)


def _unwrapped(source: TableSource, body: CellRows, count: int) -> CellRows:
    """Fortran breaks long rows over several lines. They are joined if every row is broken in the same places."""
    totals = np.cumsum(body.counts[:count])
    lines = int(np.searchsorted(totals, count)) + 1
    if not 1 < lines <= len(totals) or totals[lines - 1] != count:
        return body
    wrong = body.counts != np.resize(body.counts[:lines], len(body))
    wrong[-1] |= len(body) % lines > 0
    if wrong.any():
        raise InputError(
            f"{source.line(body.lines[wrong.argmax()])} does not complete a row of {count} values over {lines} lines, "
            "as the first row has; give a value for every column."
        )
    source.note(
        f"Each row of {source.name} runs over {lines} lines, as line 2 announces {count} columns.", "rows-over-lines"
    )
    first = body[::lines]
    return CellRows(body.cells, first.firsts, np.full(len(first), count), first.lines)


def gslib_grid(source: TableSource, heading: Heading, table: FileTable) -> FilledGrid:
    """The rows as blocks of the grid that the file or the user defines. Each further set of blocks is a realization."""
    defined = _definition(source, heading)
    if defined is None:
        raise InputError(
            f"{source.name} has neither columns such as X and Y nor a grid on line 2; "
            f"name the columns with x and y, or define the grid with {setting('grid_definition')}."
        )
    shape, centre, cell = defined
    # These programs have no 2D grids, and leave the third axis at its default.
    dims = 2 if shape[2] == 1 and cell[2] == 1 and centre[2] in (0, 0.5) else 3
    with np.errstate(all="ignore"):
        grid = Grid((centre - cell / 2)[:dims], cell[:dims], shape[:dims])
    sets, rest = divmod(len(table.lines), len(grid))
    stated = heading.layout[9] if len(heading.layout) > 9 and not source.options.grid_definition else sets
    if rest or sets != stated:
        blocks = " x ".join(map(str, grid.shape)) + (" blocks" if stated == sets else f" blocks, times {stated:g}")
        raise InputError(
            f"{source.name} has {counted(len(table.lines), 'row')}, but its grid has {blocks}; "
            f"use a complete file, or correct the grid with {setting('grid_definition')}."
        )
    source.check_columns(sets * len(table), 2)
    arrays = {
        realization_name(name, number) if sets > 1 else _our_name(name): part
        for name, values in table.items()
        for number, part in enumerate(values.reshape(sets, -1), 1)
    }
    return FilledGrid(grid, arrays)


def _our_name(name: str) -> str:
    """SGeMS counts its realizations from Cu__real0."""
    found = _SGEMS_REALIZATION.fullmatch(name)
    return realization_name(found[1], int(found[2]) + 1) if found else name


def _definition(source: TableSource, heading: Heading) -> np.ndarray | None:
    """Rows of the counts of blocks, the first centre, and the cell size."""
    if given := source.options.grid_definition:
        if len(given) not in (6, 9):
            raise InputError(
                f"The grid's definition has {counted(len(given), 'number')}; "
                "give nx xmn xsiz ny ymn ysiz, and in 3D also nz zmn zsiz."
            )
        if len(heading.layout) >= 9:
            source.note(
                f"The grid definition that was given replaces the one on line 2 of {source.name}.",
                "grid-definition-replaced",
                "caution",
            )
        return np.reshape([*given, 1, 0.5, 1][:9], (3, 3)).T
    if len(heading.layout) >= 9:
        return np.reshape(heading.layout[:9], (3, 3))
    if in_title := _SHAPE_IN_TITLE.fullmatch(heading.title[-200:]):
        shape, first = [float(count) for count in in_title.groups()], 0.0
    elif len(heading.layout) in (3, 4):
        shape, first = heading.layout[:3], 0.5
    else:
        return None
    source.note(
        f"{source.name} gives only the number of its blocks, so their size is taken as 1 and the first centre as "
        f"{first:g} on each axis; place it with {setting('grid_definition')}.",
        "grid-not-placed",
        "warning",
    )
    return np.array([shape, [first] * 3, [1.0] * 3])
