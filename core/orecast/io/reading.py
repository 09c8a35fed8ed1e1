"""Samples, targets and results from files. The suffix says which format a file has."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from orecast.errors import InputError, quoted
from orecast.io.atomic import FilePath, shown_path
from orecast.io.options import checked_options
from orecast.io.stored import stored_result
from orecast.io.table import BLANKS, Table
from orecast.io.table import read_table as _table
from orecast.io.writing import SIDECAR_VERSION, files_of
from orecast.spatial.grid import Targets
from orecast.spatial.headers import Header, is_hole_name
from orecast.spatial.samples import Samples
from orecast.tools._result import Result

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_VTK = (".vti", ".vts", ".vtr", ".vtp", ".vtu", ".vtk")


def read_table(path: FilePath, **options: Any) -> Table:
    """Read a table: a mapping of names to columns, with `notes` and the `lines` of its rows."""
    checked_options(options)
    with _reading(path) as file:
        return _table(file)


def read_samples(
    path: FilePath,
    *,
    x: str | None = None,
    y: str | None = None,
    z: str | None = None,
    hole: str | None = None,
    **options: Any,
) -> Samples:
    """Read samples from a CSV table or a VTK file, with all their columns.

    Coordinates and holes are found under their usual names, and `notes` says which were taken.
    Name other columns with `x`, `y`, `z` and `hole`. `z=""` reads in 2D, and `hole=""` without holes.
    """
    with _reading(path) as file:
        if file.suffix.lower() in TABLE_SUFFIXES:
            return _table_points(file, (x, y, z), hole, "--")
        from orecast.io.vtk_data import samples_from_vtk

        return samples_from_vtk(_vtk_dataset(file, (x, y, z)), hole=hole)


def read_targets(
    path: FilePath, *, x: str | None = None, y: str | None = None, z: str | None = None, **options: Any
) -> Targets:
    """Read points from a CSV table or a VTK file, or a saved block model as a Grid with its mask and rotation.

    Their own columns or arrays are saved with any result on them.
    """
    with _reading(path) as file:
        if file.suffix.lower() in TABLE_SUFFIXES:
            return _table_points(file, (x, y, z), "", "--target-")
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
    with _reading(path) as file:
        if file.suffix.lower() in TABLE_SUFFIXES:
            return _table_points(file, (x, y, z), "", "--soft-")
        from orecast.io.vtk_data import soft_from_vtk

        return soft_from_vtk(_vtk_dataset(file, (x, y, z)), names)


def read_result(path: FilePath) -> Result:
    """Read a saved block model or points, with its arrays, its realizations and the tool that made it.

    A CSV table is a block model only with its `.csv.json` file beside it. No file holds the samples.
    """
    with _reading(path) as file:
        if file.suffix.lower() in TABLE_SUFFIXES:
            result = _table_result(file)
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


def _table_result(file: Path) -> Result:
    table, record = _table(file), read_sidecar(file)
    names = list(table.columns)
    # Where the writer put the coordinates first, the targets' own columns may look like coordinates too.
    leading = [axis for axis, name in zip("XYZ", names, strict=False) if axis == name] if record else []
    axes = leading if leading[:2] == ["X", "Y"] else Header(names, shown_path(file.name)).coordinates()
    points = Samples(np.column_stack([table.numbers(name) for name in axes]))
    columns = {name: table.column(name) for name in names if name not in axes}
    return stored_result(points, columns, record, table.notes)


@contextmanager
def _reading(path: FilePath) -> Iterator[Path]:
    file, name = Path(path), shown_path(path)
    try:
        if not file.exists():
            raise InputError(f"There is no file {name}; check its name and folder.")
        if not file.is_file():
            raise InputError(f"{name} is a folder or a device; give the name of a file.")
        if file.suffix.lower() not in TABLE_SUFFIXES + _VTK:
            raise InputError(
                f"{name} is of a type that cannot be read; save it as one of {', '.join(TABLE_SUFFIXES + _VTK)}."
            )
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


def _table_points(file: Path, axes: tuple[str | None, ...], hole: str | None, flag_prefix: str) -> Samples:
    table = _table(file)
    header = Header(list(table.columns), shown_path(file.name), flag_prefix)
    coords = {name: table.numbers(name) for name in header.coordinates(*axes)}
    hole = header.hole(hole)
    arrays = {}
    for name, cells in table.columns.items():
        if name in coords:
            arrays[name] = coords[name]
        else:
            arrays[name] = np.array(cells, dtype=object) if name == hole or is_hole_name(name) else table.column(name)
    names = list(coords)
    if len(names) == 3 and axes[2] is None and np.isnan(coords[names[2]]).all():
        names.pop()
    note = "The coordinates are the columns " + ", ".join(map(quoted, names))
    if len(names) == 2:
        note += ", with no elevation, so the points are in 2D"
    holes = None
    if hole:
        note += f"; the holes are named in {quoted(hole)}"
        holes = np.array(["" if cell.lower() in BLANKS else cell for cell in table.columns[hole]], dtype=object)
    return Samples(np.column_stack([coords[name] for name in names]), arrays, holes, notes=[note + ".", *table.notes])
