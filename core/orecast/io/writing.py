"""Results to files. The suffix says which format to write."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from orecast.errors import InputError, quoted
from orecast.io.atomic import FilePath, replacing, shown_path
from orecast.io.columns import Header, realization_name
from orecast.io.csv_text import write_columns
from orecast.io.stored import own_arrays
from orecast.spatial.grid import Grid, Targets
from orecast.spatial.samples import Samples
from orecast.tools._result import Result
from orecast.tools._tool import Tool

SIDECAR_VERSION = 1
SAMPLES = "samples"


def write_result(result: Result, path: FilePath, realizations: bool = False, part: str | None = None) -> None:
    """Save a result as .vti, .vts, .vtp, .vtu or .csv, with every realization too if asked.

    `part` saves one of its tables instead, or with "samples" the samples and their arrays.
    A CSV file's provenance goes beside it, in `<name>.csv.json`. If writing fails, an old file stays whole.
    """
    path = Path(path)
    check_format(path, type(result.tool), result.targets, part)
    if part == SAMPLES:
        result = replace(result, targets=result.samples, arrays=result.sample_arrays, realizations={})
    if path.suffix.lower() == ".csv":
        _write_csv(result, path, realizations, None if part == SAMPLES else part)
        return
    from orecast.io.vtk_data import add_realizations, to_vtk
    from orecast.io.vtk_files import write_dataset

    dataset = to_vtk(result)
    if realizations:
        add_realizations(dataset, result)
    write_dataset(dataset, path)


def files_of(path: Path) -> list[Path]:
    """The files that saving a result as `path` writes."""
    return [path, path.with_name(path.name + ".json")] if path.suffix.lower() == ".csv" else [path]


def other_parts(tool: type[Tool]) -> list[str]:
    """What can be saved besides the main output."""
    tables = tool.table_names if "arrays" in tool.gives else tool.table_names[1:]
    return [*tables, *[SAMPLES] * ("sample_arrays" in tool.gives)]


def check_format(path: Path, tool: type[Tool], targets: Targets | None, part: str | None = None) -> None:
    """Refuse a suffix that cannot hold this tool's result on these targets. None means: not made yet."""
    suffixes: tuple[str, ...]
    parts = [*tool.table_names[:1], *other_parts(tool)]
    if part is not None and part not in parts:
        cure = f"use one of {', '.join(dict.fromkeys(parts))}" if parts else "name none"
        raise InputError(f"The result has no part {quoted(part)}; {cure}.")
    if part in tool.table_names or (part is None and "arrays" not in tool.gives and targets is None):
        what, suffixes = "a table", (".csv",)
    elif part == SAMPLES or isinstance(targets, Samples):
        what, suffixes = "points", (".vtp", ".vtu", ".csv")
    elif targets is not None and targets.azimuth % 360:
        # ParaView 5.11 silently drops an image's rotation when it slices or clips.
        what, suffixes = "a rotated block model", (".vts", ".vtu", ".csv")
    else:
        what, suffixes = "a block model", (".vti", ".vts", ".vtu", ".csv")
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{shown_path(path)} cannot hold {what}; end the name with {' or '.join(suffixes)}.")


def _write_csv(result: Result, path: Path, realizations: bool, table_name: str | None) -> None:
    targets, rows = None if table_name else result.targets, None
    record: dict[str, Any] = {"format": SIDECAR_VERSION, **result.provenance}
    if targets is None:
        columns = result.tables[table_name or result.tool.table_names[0]]
    else:
        arrays = dict(result.arrays)
        for variable, values in result.realizations.items() if realizations else ():
            arrays |= {realization_name(variable, number): row for number, row in enumerate(values, 1)}
        columns, record["arrays"] = _target_columns(targets, own_arrays(result), arrays), list(result.arrays)
    if isinstance(targets, Grid):
        record["grid"] = {name: getattr(targets, name) for name in ("origin", "cell", "shape", "azimuth")}
        rows = None if targets.mask is None else np.flatnonzero(targets.mask)
    # The table is put in place first, as it is the one that a spreadsheet may hold open.
    with replacing(files_of(path)[1]) as sidecar, replacing(path) as table:
        sidecar.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
        write_columns(columns, table, rows)


def _target_columns(
    targets: Targets, own: dict[str, np.ndarray], arrays: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """The centres, the targets' own columns and the arrays."""
    columns = {} if own and _show_coordinates(own, targets.coords) else dict(zip("XYZ", targets.coords.T, strict=False))
    for name, values in own.items():
        while name in columns or name in arrays:
            name += "_input"
        columns[name] = values
    return {**columns, **arrays}


def _show_coordinates(columns: dict[str, np.ndarray], coords: np.ndarray) -> bool:
    """Whether a reader would find these coordinates among these columns."""
    with suppress(InputError):
        found = np.column_stack([columns[name] for name in Header(list(columns)).coordinates()])
        return found.dtype != object and np.array_equal(found, coords, equal_nan=True)
    return False
