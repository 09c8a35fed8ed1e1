"""Tables, samples, targets and results from files. The suffix says which format a file has."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from orecast.compute.job import Job
from orecast.data.grid import FilledGrid, Targets
from orecast.data.headers import has_coordinates
from orecast.data.missing import CODES, without_codes
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.errors import InputError
from orecast.io.atomic import FilePath, shown_path
from orecast.io.gis import files as gis
from orecast.io.records.output import SIDECAR_VERSION
from orecast.io.records.stored import listed_in, recorded_grid, recorded_run, stored_result
from orecast.io.tables.blocks import block_targets, indexed_points
from orecast.io.tables.files import TABLE_SUFFIXES, WORKBOOK_SUFFIXES, table_and_grid, table_of
from orecast.io.tables.options import checked_options
from orecast.io.tables.points import Axes, as_given, header_of, recorded_columns, table_points
from orecast.io.tables.table import Table
from orecast.io.writing import files_of

_VTK = (".vti", ".vts", ".vtr", ".vtp", ".vtu", ".vtk")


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
        if file.suffix.lower() in gis.GIS_SUFFIXES:
            _refuse_axes(file, (x, y))
            return gis.gis_samples(file, hole, z)
        from orecast.io.vtk.data import samples_from_vtk

        return samples_from_vtk(_vtk_dataset(file, (x, y, z)), hole=hole)


def read_targets(
    path: FilePath,
    *,
    x: str | None = None,
    y: str | None = None,
    z: str | None = None,
    blocks: bool | None = None,
    **options: Any,
) -> Targets:
    """Read points, or a block model as a Grid with its mask and rotation. The `options` are those of `read_table`.

    Their own columns or arrays are saved with any result on them. A table is a block model if `blocks` is true or,
    by default, if it has columns of sizes or indices, or was saved as one.
    """
    with _reading(_without_sheet(path, options)) as file:
        if file.suffix.lower() in TABLE_SUFFIXES:
            return _table_targets(file, options, (x, y, z), blocks)
        if file.suffix.lower() in gis.GIS_SUFFIXES:
            _refuse_axes(file, (x, y))
            return gis.gis_targets(file, z, blocks)
        from orecast.io.vtk.data import targets_from_vtk, with_own_arrays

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
        if file.suffix.lower() in gis.GIS_SUFFIXES:
            _refuse_axes(file, (x, y))
            return gis.gis_soft(file, z)
        from orecast.io.vtk.data import soft_from_vtk

        return soft_from_vtk(_vtk_dataset(file, (x, y, z)), names)


def read_result(path: FilePath, **options: Any) -> Result:
    """Read a saved block model, points or a run's store, with the arrays, the realizations and the tool.

    A CSV table is a block model only with its `.csv.json` file beside it. No file holds the samples.
    """
    if os.path.isdir(path):  # noqa: PTH112 (unlike Path's, it never raises)
        from orecast.io.records.run_store import read_store

        return read_store(path)
    with _reading(_without_sheet(path, options)) as file:
        if file.suffix.lower() in TABLE_SUFFIXES:
            result = _table_result(file, options)
        elif file.suffix.lower() in gis.GIS_SUFFIXES:
            result = gis.gis_result(file)
        else:
            from orecast.io.vtk.data import result_from_vtk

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


def _table_samples(file: Path, options: Mapping[str, Any], axes: Axes, hole: str | None, flag_prefix: str) -> Samples:
    (table, grid), record = table_and_grid(file, options, has_points=any(axes[:2])), read_sidecar(file)
    if grid is None:
        return table_points(table, record, axes, hole, flag_prefix)
    note = f"{shown_path(file.name)} is a grid of {' x '.join(map(str, grid.shape))} blocks, read as their centres."
    coords, arrays = grid.coords[:, : 2 if axes[2] == "" else 3], as_given(grid.arrays, record)
    return Samples(coords, arrays, notes=[note, *table.notes])


def _table_targets(file: Path, options: Mapping[str, Any], axes: Axes, blocks: bool | None) -> Targets:
    (table, grid), record = table_and_grid(file, options, has_points=any(axes[:2])), read_sidecar(file)
    if grid is None:
        name, points = shown_path(file.name), None
        if not any(axes[:2]) and not has_coordinates(list(table)):
            points = indexed_points(table, checked_options(options).grid_definition, name)
        return block_targets(points or table_points(table, record, axes, "", "--target-"), record, blocks, name)
    arrays = as_given(_grid_arrays(grid, record, table.notes), record)
    exact, runs = recorded_grid(grid, grid.arrays, record), [listed_in(record, "arrays")]
    return FilledGrid(exact, arrays, runs, notes=table.notes, crs=recorded_run(record).crs)


def _table_result(file: Path, options: Mapping[str, Any]) -> Result:
    (table, grid), record = table_and_grid(file, options), read_sidecar(file)
    if grid is not None:
        return stored_result(grid, _grid_arrays(grid, record, table.notes), record, table.notes)
    axes = header_of(table, record).coordinates()
    points = Samples(np.column_stack([table.numbers(name) for name in axes]))
    columns = {name: values for name, values in recorded_columns(table, record).items() if name not in axes}
    return stored_result(points, columns, record, table.notes)


def _grid_arrays(grid: FilledGrid, record: Mapping[str, Any], notes: list[str]) -> dict[str, np.ndarray]:
    """Without the codes that GSLIB programs write in blocks that they could not estimate. A record names its own."""
    arrays = dict(grid.arrays)
    for name, values in grid.arrays.items():
        if not record and values.dtype != object and ((values <= max(CODES)) | (values >= 1e30)).any():
            arrays[name] = without_codes(values, name, "auto", Job(notes=notes))
    return arrays


def _without_sheet(path: FilePath, options: dict[str, Any]) -> FilePath:
    """Check the options, and move among them a sheet that is named after a # in the path."""
    checked_options(options)
    book, _, sheet = str(path).rpartition("#")
    if not book.lower().endswith(WORKBOOK_SUFFIXES):
        return path
    options["sheet"] = sheet
    return book


@contextmanager
def _reading(path: FilePath, suffixes: Sequence[str] = TABLE_SUFFIXES + _VTK + gis.GIS_SUFFIXES) -> Iterator[Path]:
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
    from orecast.io.vtk.files import read_dataset

    _refuse_axes(file, axes)
    return read_dataset(file)


def _refuse_axes(file: Path, axes: tuple[str | None, ...]) -> None:
    if any(name is not None for name in axes):
        raise InputError(f"{shown_path(file)} holds its own coordinates; do not name columns for them.")
