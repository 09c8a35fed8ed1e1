"""The files that a command reads besides its samples: further inputs, targets and fitted transforms."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import orecast
from orecast.errors import InputError
from orecast.io import read_result, read_targets
from orecast.io.atomic import shown_path
from orecast.io.columns import realization_of
from orecast.io.lineage import Fitted, carries, fitted_in, with_realizations
from orecast.io.reading import read_sidecar
from orecast.spatial.grid import Targets
from orecast.tools._inputs import Input
from orecast.tools._tool import Tool


def read_inputs(declared: Iterable[Input], paths: Mapping[str, Path | None]) -> dict[str, Any]:
    """The tables and surfaces that were given, by name."""
    return {
        each.name: getattr(orecast, f"read_{each.kind}")(path) for each in declared if (path := paths.get(each.name))
    }


def saved_fitted(path: Path) -> Fitted:
    """The fitted transform in a saved output's record, if it has one."""
    if not path.suffix.lower().startswith(".vt"):
        return fitted_in([read_sidecar(path)])
    from orecast.io.vtk_files import read_dataset
    from orecast.io.vtk_record import history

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


def targets_for(
    tool: Tool, path: Path, columns: Mapping[str, Any], of_samples: Fitted
) -> tuple[Targets, Fitted, list[str]]:
    """The targets in a file with any realizations that must go along, the transform that those belong to, and notes."""
    targets, fitted = read_targets(path, **columns), saved_fitted(path)
    carried, notes = carries(tool, of_samples, fitted)
    if notes:
        return with_realizations(targets, {}), None, notes
    if carried and not any(map(realization_of, getattr(targets, "arrays", ()))) and not any(columns.values()):
        targets = with_realizations(targets, read_result(path).realizations)
    return targets, fitted, []
