"""Tables, samples, targets and results from files. The suffix says which format a file has."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from orecast.compute.job import Job
from orecast.errors import InputError
from orecast.io.atomic import FilePath, shown_path
from orecast.io.options import checked_options
from orecast.io.stored import stored_result
from orecast.io.table import Table
from orecast.io.table_files import TABLE_SUFFIXES, WORKBOOK_SUFFIXES, table_and_grid, table_of, table_points
from orecast.io.writing import SIDECAR_VERSION, files_of
from orecast.spatial.grid import Targets
from orecast.spatial.headers import Header
from orecast.spatial.missing import without_codes
from orecast.spatial.samples import Samples
from orecast.tools._result import FilledGrid, Result

_VTK = (".vti", ".vts", ".vtr", ".vtp", ".vtu", ".vtk")
_Axes = tuple[str | None, str | None, str | None]


def read_table(path: FilePath, **options: Any) -> Table:
    """Read delimited text, a workbook or a GSLIB file, as a mapping of names to columns with `notes` and `lines`.

    The `options` settle what a file leaves in doubt: `separator`, `decimal`, `encoding`, `sheet`, `header_line`,
    `blanks`, `below_detection` and `grid_definition`. The path `book.xlsx#Collars` names a sheet too.
    """
    with _reading(_without_sheet(path, options), TABLE_SUFFIXES) as file:
        return table_of(file, options)


def read_samples(
    path: FilePath,
    *,
    x: str | None = None,
    y: str | None = None,
    z: str | None = None,
    hole: str | None = None,
    **options: Any,
) -> Samples:
    """Read samples with all their columns, or a grid as its centres. The `options` are those of `read_table`.

    Coordinates and holes are found under their usual names, and `notes` says which were taken.
    Name other columns with `x`, `y`, `z` and `hole`. `z=""` reads in 2D, and `hole=""` without holes.
    """
    with _reading(_without_sheet(path, options)) as file:
        if file.suffix.lower() in TABLE_SUFFIXES:
            return _table_samples(file, options, (x, y, z), hole, "--")
        from orecast.io.vtk_data import samples_from_vtk

        return samples_from_vtk(_vtk_dataset(file, (x, y, z)), hole=hole)


def read_targets(
    path: FilePath, *, x: str | None = None, y: str | None = None, z: str | None = None, **options: Any
) -> Targets:
    """Read points, or a block model as a Grid with its mask and rotation. The `options` are those of `read_table`.

    Their own columns or arrays are saved with any result on them.
    """
    with _reading(_without_sheet(path, options)) as file:
        if file.suffix.lower() in TABLE_SUFFIXES:
            table, grid = table_and_grid(file, options, has_points=bool(x or y))
            if grid is not None:
                return FilledGrid(grid, _grid_arrays(grid, table.notes), notes=table.notes)
            return _points(table, (x, y, z), "", "--target-")
        from orecast.io.vtk_data import targets_from_vtk, with_own_arrays

        dataset = _vtk_dataset(file, (x, y, z))
        return with_own_arrays(targets_from_vtk(dataset), dataset)


def read_soft(
    path: FilePath,
    names: Sequence[str],
    *,
    x: str | None = None,
    y: str | None = None,
    z: str | None = None,
    **options: Any,
) -> Samples:
    """Read soft samples, or a grid as its centres. `names` are those of the columns that may be wanted."""
    with _reading(_without_sheet(path, options)) as file:
        if file.suffix.lower() in TABLE_SUFFIXES:
            return _table_samples(file, options, (x, y, z), "", "--soft-")
        from orecast.io.vtk_data import soft_from_vtk

        return soft_from_vtk(_vtk_dataset(file, (x, y, z)), names)


def read_result(path: FilePath, **options: Any) -> Result:
    """Read a saved block model, points or a run's store, with the arrays, the realizations and the tool.

    A CSV table is a block model only with its `.csv.json` file beside it. No file holds the samples.
    """
    with _reading(_without_sheet(path, options)) as file:
        if file.suffix.lower() in TABLE_SUFFIXES:
            result = _table_result(file, options)
        else:
            from orecast.io.vtk_data import result_from_vtk

            result = result_from_vtk(_vtk_dataset(file, ()))
        rows: dict[str, Any] = result.realizations
        result.realizations = {variable: each.gathered() for variable, each in rows.items()}
        return result


def read_sidecar(file: Path) -> dict[str, Any]:
    """The record beside a CSV file, or an empty one if it has none."""
    sidecar = files_of(file)[-1]
    if sidecar == file or not sidecar.exists():
        return {}
    try:
        record = json.loads(sidecar.read_bytes())
        newer = record["format"] > SIDECAR_VERSION
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{shown_path(sidecar)} is damaged; save the result again, or delete that file.") from None
    if newer:
        raise InputError(f"{shown_path(file)} was made by a newer Orecast; upgrade Orecast to use it.")
    return record


def _table_samples(file: Path, options: Mapping[str, Any], axes: _Axes, hole: str | None, flag_prefix: str) -> Samples:
    table, grid = table_and_grid(file, options, has_points=any(axes[:2]))
    if grid is None:
        return _points(table, axes, hole, flag_prefix)
    note = f"{shown_path(file.name)} is a grid of {' x '.join(map(str, grid.shape))} blocks, read as their centres."
    return Samples(grid.coords[:, : 2 if axes[2] == "" else 3], grid.arrays, notes=[note, *table.notes])


def _points(table: Table, axes: _Axes, hole: str | None, flag_prefix: str) -> Samples:
    header = Header(list(table), shown_path(table.path.name), flag_prefix)
    return table_points(table, header, header.coordinates(*axes), hole, flat=axes[2] is None)


def _grid_arrays(grid: FilledGrid, notes: list[str]) -> dict[str, np.ndarray]:
    """Without the codes that GSLIB programs write in blocks that they could not estimate."""
    job = Job(notes=notes)
    return {
        name: values if values.dtype == object else without_codes(values, name, "auto", job)
        for name, values in grid.arrays.items()
    }


def _table_result(file: Path, options: Mapping[str, Any]) -> Result:
    (table, grid), record = table_and_grid(file, options), read_sidecar(file)
    if grid is not None:
        return stored_result(grid, _grid_arrays(grid, table.notes), record, table.notes)
    names = list(table)
    # Where the writer put the coordinates first, the targets' own columns may look like coordinates too.
    leading = [axis for axis, name in zip("XYZ", names, strict=False) if axis == name] if record else []
    axes = leading if leading[:2] == ["X", "Y"] else Header(names, shown_path(file.name)).coordinates()
    points = Samples(np.column_stack([table.numbers(name) for name in axes]))
    return stored_result(points, {name: table[name] for name in names if name not in axes}, record, table.notes)


def _without_sheet(path: FilePath, options: dict[str, Any]) -> FilePath:
    """Check the options, and move among them a sheet that is named after a # in the path."""
    checked_options(options)
    book, _, sheet = str(path).rpartition("#")
    if not book.lower().endswith(WORKBOOK_SUFFIXES):
        return path
    options["sheet"] = sheet
    return book


@contextmanager
def _reading(path: FilePath, suffixes: Sequence[str] = TABLE_SUFFIXES + _VTK) -> Iterator[Path]:
    file, name = Path(path), shown_path(path)
    try:
        if not file.exists():
            raise InputError(f"There is no file {name}; check its name and folder.")
        if not file.is_file():
            raise InputError(f"{name} is a folder or a device; give the name of a file.")
        if file.suffix.lower() not in suffixes:
            raise InputError(f"{name} is of a type that cannot be read; save it as one of {', '.join(suffixes)}.")
        yield file
    except OSError as error:
        raise InputError(
            f"{name} cannot be read ({error.strerror}); close it in other programs and check its permissions."
        ) from None
    except MemoryError:
        raise InputError(f"{name} does not fit in memory; use a file with fewer rows or columns.") from None


def _vtk_dataset(file: Path, axes: tuple[str | None, ...]) -> Any:
    from orecast.io.vtk_files import read_dataset

    if any(name is not None for name in axes):
        raise InputError(f"{shown_path(file)} holds its own coordinates; do not name columns for x, y or z.")
    return read_dataset(file)
