"""What travels with a fitted transform: the transform itself, and the realizations that wait for its inverse."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from orecast.compute.memory import require_memory
from orecast.data.grid import FilledGrid, Targets
from orecast.data.realizations import realization_name, realization_of
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.errors import InputError
from orecast.framework.tool import Tool
from orecast.io.atomic import shown_path
from orecast.io.gis.files import GIS_SUFFIXES
from orecast.io.writing import SAMPLES

Fitted = dict[str, Any] | None

_OTHER_TRANSFORM = "The targets' earlier realizations are left out: they belong to another fitted transform."


def fitted_in(runs: Iterable[Mapping[str, Any]]) -> Fitted:
    """The first fitted transform that these records hold."""
    return next((run["fitted"] for run in runs if isinstance(run.get("fitted"), dict)), None)


def is_saved(path: Path) -> bool:
    """Whether this is a store, or a file that may have a record of the run that made it."""
    from orecast.io.reading import read_sidecar

    return path.is_dir() or _is_vtk(path) or bool(read_sidecar(path))


def _is_vtk(path: Path) -> bool:
    return path.suffix.lower().startswith(".vt")


def saved_fitted(path: Path) -> Fitted:
    """The fitted transform in a saved output's record, if it has one."""
    from orecast.io.reading import read_result, read_sidecar

    if path.is_dir() or path.suffix.lower() in GIS_SUFFIXES:
        with suppress(InputError):
            return read_result(path).fitted
        return None
    if not _is_vtk(path):
        return fitted_in([read_sidecar(path)])
    from orecast.io.vtk.files import read_dataset
    from orecast.io.vtk.record import history

    return fitted_in(history(read_dataset(path, arrays=False)))


def named_fitted(path: Path) -> Fitted:
    """The fitted transform of a file that was named for it."""
    if not path.exists():
        raise InputError(f"There is no file {shown_path(path)}; check its name and folder.")
    if (fitted := saved_fitted(path)) is None:
        raise InputError(
            f"{shown_path(path)} holds no fitted transform; give the output that made one: "
            "a VTK file, or a CSV table with its .json file."
        )
    return fitted


def takes_fitted(tool: Tool | type[Tool]) -> bool:
    return any(each.kind == "fitted" for each in tool.parameters())


def with_fitted(tool: Tool, fitted: Fitted) -> Tool:
    """The tool with the transform that its inputs came with, unless it was given one."""
    empty = [each.name for each in tool.parameters() if each.kind == "fitted" and getattr(tool, each.name) is None]
    changes: dict[str, Any] = dict.fromkeys(empty, fitted)
    return replace(tool, **changes) if fitted else tool


def carries(tool: Tool, of_samples: Fitted, of_targets: Fitted) -> tuple[bool, list[str]]:
    """Whether the targets' realizations go along with this run, and notes on that."""
    if takes_fitted(tool):
        return True, []
    if of_samples and of_targets and of_samples != of_targets:
        return False, [_OTHER_TRANSFORM]
    return bool(of_samples or of_targets), []


def with_realizations(targets: Targets, realizations: Mapping[str, Any], others: bool = False) -> Targets:
    """The targets with these realizations among their arrays, and only if asked with the `others` that they have."""
    size = 8.0 * len(targets) * sum(map(len, realizations.values()))
    require_memory(size, "The targets' realizations", "simulate all the variables in one run, with a store")
    own = getattr(targets, "arrays", {})
    arrays: dict[str, np.ndarray] = {name: values for name, values in own.items() if others or not realization_of(name)}
    for variable, rows in realizations.items():
        arrays |= {realization_name(variable, row + 1): rows[row : row + 1, :][0] for row in range(len(rows))}
    if isinstance(targets, Samples):
        return Samples(targets.coords, arrays, targets.holes, notes=targets.notes, crs=targets.crs)
    filled = copy(targets) if isinstance(targets, FilledGrid) else FilledGrid(targets, {})
    filled.arrays = arrays
    return filled


def passed_on(result: Result, fitted: Fitted) -> Result:
    """The result with the transform that its inputs came with. A tool that takes one uses up their realizations."""
    if takes_fitted(result.tool):
        return without_carried(result)
    return replace(result, fitted=result.fitted or fitted) if result.arrays or result.sample_arrays else result


def without_carried(result: Result) -> Result:
    """The result, without any realizations that its targets came with."""
    if result.targets is None or not any(map(realization_of, result.target_arrays)):
        return result
    return replace(result, targets=with_realizations(result.targets, {}))


def makes_blocks(tool: Tool) -> bool:
    """Whether blocks round the samples will do for targets. A transform's inverse needs what its targets carry."""
    return tool.uses_targets and not takes_fitted(tool)


def main_part(tool: Tool) -> str | None:
    """The part of its result that is a tool's main output: the samples, if it is set to do without its targets."""
    return SAMPLES if tool.takes_targets and not tool.uses_targets else None
