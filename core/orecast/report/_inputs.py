"""The report's Inputs section: the files of the whole chain, and the size of each input of this run."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from orecast.data.grid import FilledGrid, Grid
from orecast.data.lineage import lineage_of
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.data.surface import Surface
from orecast.data.wireframes import Wireframes
from orecast.errors import counted
from orecast.report._blocks import TextTable
from orecast.report._captions import AXES
from orecast.report._numbers import figures
from orecast.report._tables import facts

_TIMES = " \N{MULTIPLICATION SIGN} "


def input_files(result: Result) -> TextTable:
    """A row for each file, with all its uses. The remark names the inputs that came from no file."""
    uses: dict[tuple[str, int, str], list[str]] = {}
    for each in result.input_files:
        role = each.role.replace("_", " ")
        uses.setdefault((each.name, each.size, each.sha256), []).append(f"{role} in {each.tool}")
    rows = [[name, "; ".join(used), f"{size:,}", sha256] for (name, size, sha256), used in uses.items()]
    in_memory = [label.lower() for label, each in _given(result).items() if not lineage_of(each).files]
    if not rows:
        remark = "The data came from memory, so there is no file or checksum to name."
    elif not len(result.samples) and not any(each.role.startswith("samples") for each in result.input_files):
        remark = "No file of samples is on record: an earlier step took them from memory, or did not name its files."
    else:
        remark = f"From memory, and so without a file or checksum: {', '.join(in_memory)}." if in_memory else ""
    return TextTable("Files", ["File", "Used as", "Bytes", "SHA-256"], [False, False, True, False], rows, remark)


def input_counts(result: Result) -> list[TextTable]:
    """What the tool was given, before it left anything out, and any targets that it made."""
    given = _given(result)
    if result.targets is not None:
        given[_targets_label(result)] = result.targets
    return [facts(label, _facts(each)) for label, each in given.items()]


def _given(result: Result) -> dict[str, Any]:
    """The run's inputs that hold data, by label. A grid without arrays holds none."""
    given: dict[str, Any] = {"Samples": result.samples} if len(result.samples) else {}
    given |= {each.label: result.inputs[each.name] for each in result.tool.inputs if each.name in result.inputs}
    if result.tool.uses_targets and isinstance(result.targets, Samples | FilledGrid):
        given[_targets_label(result)] = result.targets
    return given


def _targets_label(result: Result) -> str:
    return "Block model" if isinstance(result.targets, Grid) else "Target points"


def _facts(data: Samples | Grid | Surface | Mapping[str, Any]) -> dict[str, str]:
    if isinstance(data, Samples):
        return _point_facts(data)
    if isinstance(data, Grid):
        return _grid_facts(data)
    if isinstance(data, Surface):
        return {"Triangles": f"{len(data.triangles):,}"}
    if isinstance(data, Wireframes):
        return {name: counted(len(each.triangles), "triangle") for name, each in data.items()}
    return {"Rows": f"{max((len(data[name]) for name in data), default=0):,}"}


def _point_facts(points: Samples) -> dict[str, str]:
    coords = points.coords[points.located]
    found = {"Rows": f"{len(points):,}, in {points.dims}D"}
    if len(coords) < len(points):
        found["Without coordinates"] = counted(len(points) - len(coords), "row")
    if points.holes is not None:
        found["Holes"] = f"{len({hole for hole in points.holes.tolist() if hole == hole and hole != ''}):,}"
    if len(coords):
        for axis, values in zip(AXES, coords.T, strict=False):
            found[axis] = f"{figures(values.min(), 10)} to {figures(values.max(), 10)}"
    return found


def _grid_facts(grid: Grid) -> dict[str, str]:
    kept = len(grid) if grid.mask is None else int(np.count_nonzero(grid.mask))
    origin = zip(grid.origin, "xyz", strict=False)
    return {
        "Origin (outer corner)": "; ".join(f"{axis} {figures(value, 13)}" for value, axis in origin),
        "Cell": _TIMES.join(figures(size, 12) for size in grid.cell),
        "Shape": f"{_TIMES.join(f'{count:,}' for count in grid.shape)} = {counted(len(grid), 'block')}",
        "Azimuth of the y axis": f"{figures(grid.azimuth, 12)}\N{DEGREE SIGN}",
        "Kept blocks": f"{kept:,} ({figures(100 * kept / len(grid), 3)}%)",
    }
