"""What travels with a fitted transform: the transform itself, and the realizations that wait for its inverse."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from orecast.io.columns import realization_name, realization_of
from orecast.spatial.grid import Grid, Targets
from orecast.spatial.samples import Samples
from orecast.tools._result import FilledGrid, Result
from orecast.tools._tool import Tool

Fitted = dict[str, Any] | None

_OTHER_TRANSFORM = "The targets' earlier realizations are left out: they belong to another fitted transform."


def fitted_in(runs: Iterable[Mapping[str, Any]]) -> Fitted:
    """The first fitted transform that these records hold."""
    return next((run["fitted"] for run in runs if isinstance(run.get("fitted"), dict)), None)


def takes_fitted(tool: Tool | type[Tool]) -> bool:
    return any(each.kind == "fitted" for each in tool.parameters())


def with_fitted(tool: Tool, fitted: Fitted) -> Tool:
    """The tool with the transform that its targets came with, unless it was given one."""
    empty = [each.name for each in tool.parameters() if each.kind == "fitted" and getattr(tool, each.name) is None]
    changes: dict[str, Any] = dict.fromkeys(empty, fitted)
    return replace(tool, **changes) if fitted else tool


def carries(tool: Tool, of_samples: Fitted, of_targets: Fitted) -> tuple[bool, list[str]]:
    """Whether the targets' realizations go along with this run, and notes on that."""
    if takes_fitted(tool):
        return True, []
    if of_samples and of_targets and of_samples != of_targets:
        return False, [_OTHER_TRANSFORM]
    return of_targets is not None, []


def with_realizations(targets: Targets, realizations: Mapping[str, Any]) -> Targets:
    """The targets with these realizations, and no others, among their arrays."""
    own = getattr(targets, "arrays", {})
    arrays: dict[str, np.ndarray] = {name: values for name, values in own.items() if not realization_of(name)}
    for variable, rows in realizations.items():
        arrays |= {realization_name(variable, row + 1): rows[row : row + 1, :][0] for row in range(len(rows))}
    if isinstance(targets, Samples):
        return Samples(targets.coords, arrays, targets.holes, notes=targets.notes)
    return FilledGrid(targets, arrays, getattr(targets, "runs", ()), getattr(targets, "level", 0.0))


def passed_on(result: Result, fitted: Fitted) -> Result:
    """The result with the transform that its inputs came with. A tool that takes one uses up their realizations."""
    if not takes_fitted(result.tool):
        return replace(result, fitted=result.fitted or fitted)
    return result if result.targets is None else replace(result, targets=with_realizations(result.targets, {}))


def uses_targets(tool: Tool) -> bool:
    return getattr(tool, "uses_targets", tool.takes_targets)


def made_targets(blocks: Result) -> Targets | None:
    """The targets that a tool made, with the flags that it put on them, which may serve as domains."""
    flags = {name: named(blocks.arrays[name], names) for name, names in blocks.categories.items()}
    return FilledGrid(blocks.targets, flags) if flags and isinstance(blocks.targets, Grid) else blocks.targets


def named(codes: np.ndarray, names: Mapping[Any, str]) -> np.ndarray:
    """Codes as their names. A blank is empty, and a code without a name is its number."""
    found, places = np.unique(np.where(np.isnan(codes), np.inf, codes), return_inverse=True)
    by_code = {float(code): str(name) for code, name in names.items()} | {np.inf: ""}
    return np.array([by_code.get(code, f"{code:g}") for code in found.tolist()], dtype=object)[places]
