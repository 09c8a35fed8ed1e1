"""Passes a fitted transform from run to run, with the simulated scores that its inverse will need."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from orecast.compute.memory import require_memory
from orecast.compute.notes import Note
from orecast.data.grid import FilledGrid, Targets
from orecast.data.realizations import Realizations, realization_name, realization_of
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.framework.tool import Tool
from orecast.io.records.output import SAMPLES

Fitted = dict[str, Any] | None

_OTHER_TRANSFORM = Note(
    "The targets' earlier realizations are left out: they belong to another fitted transform.",
    "targets-other-transform",
    "caution",
)


def fitted_in(runs: Iterable[Mapping[str, Any]]) -> Fitted:
    """The first fitted transform that these records hold."""
    return next((run["fitted"] for run in runs if isinstance(run.get("fitted"), dict)), None)


def takes_fitted(tool: Tool | type[Tool]) -> bool:
    return any(each.kind == "fitted" for each in tool.parameters())


def with_fitted(tool: Tool, fitted: Fitted) -> Tool:
    """The tool with the transform that its inputs came with, unless it was given one."""
    empty = [each.name for each in tool.parameters() if each.kind == "fitted" and getattr(tool, each.name) is None]
    changes: dict[str, Any] = dict.fromkeys(empty, fitted)
    return replace(tool, **changes) if fitted else tool


def carries(tool: Tool, of_samples: Fitted, of_targets: Fitted) -> tuple[bool, list[Note]]:
    """Whether the targets' realizations go along with this run, and notes on that."""
    if takes_fitted(tool):
        return True, []
    if of_samples and of_targets and of_samples != of_targets:
        return False, [_OTHER_TRANSFORM]
    return bool(of_samples or of_targets), []


def with_realizations(targets: Targets, realizations: Mapping[str, Realizations], others: bool = False) -> Targets:
    """The targets with these realizations among their arrays. Those that they had are kept only with `others`."""
    size = 8.0 * len(targets) * sum(map(len, realizations.values()))
    require_memory(size, "The targets' realizations", "simulate all the variables in one run, with a store")
    own = getattr(targets, "arrays", {})
    arrays: dict[str, np.ndarray] = {name: values for name, values in own.items() if others or not realization_of(name)}
    for variable, rows in realizations.items():
        arrays |= {realization_name(variable, number): row for number, row in enumerate(rows, 1)}
    if isinstance(targets, Samples):
        return Samples(
            targets.coords, arrays, targets.holes, notes=targets.notes, crs=targets.crs, lineage=targets.lineage
        )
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
    """Whether default blocks can be the targets. An inverse transform needs targets that hold realizations."""
    return tool.uses_targets and not takes_fitted(tool)


def main_part(tool: Tool) -> str | None:
    """The `part` to save as the main output: the samples if the tool gives nothing else, and otherwise None."""
    return SAMPLES if (tool.takes_targets and not tool.uses_targets) or tool.gives == ("sample_arrays",) else None
