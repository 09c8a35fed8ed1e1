"""Tables as text: a tool's own, and the record of its inputs and parameters."""

from itertools import islice, zip_longest
from numbers import Integral, Real
from typing import Any

import numpy as np

from orecast.data.figures import Table
from orecast.data.grid import Grid, Targets
from orecast.data.samples import Samples
from orecast.errors import counted
from orecast.framework.tool import Tool
from orecast.report._blocks import TextTable
from orecast.report._captions import AXES
from orecast.report._numbers import figures

_MOST_ROWS = 200
_TIMES = " \N{MULTIPLICATION SIGN} "


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if isinstance(value, Real):
        return figures(float(value), 4)
    return "" if value is None else str(value)


def text_table(table: Table) -> TextTable:
    columns = [list(islice(column, _MOST_ROWS)) for column in table.columns.values()]
    count = max(map(len, table.columns.values()), default=0)
    remark = f"The first {_MOST_ROWS} of {count:,} rows." if count > _MOST_ROWS else "" if count else "No rows."
    numeric = [any(isinstance(value, Real) for value in column) for column in columns]
    rows = [[_cell(value) for value in row] for row in zip_longest(*columns)]
    shades = [] if table.shades is None else [[0.0, *row] for row in np.round(0.55 * table.shades, 2).tolist()]
    return TextTable(table.title, list(table.columns), numeric, rows, remark, shades)


def inputs(samples: Samples, soft: Samples | None, targets: Targets | None) -> list[TextTable]:
    """What the tool was given, before it left anything out."""
    tables = [facts("Samples", _point_facts(samples))] if len(samples) else []
    if soft is not None:
        tables.append(facts("Soft samples", _point_facts(soft)))
    if isinstance(targets, Grid):
        tables.append(facts("Block model", _grid_facts(targets)))
    elif targets is not None:
        tables.append(facts("Target points", _point_facts(targets)))
    return tables


def facts(title: str, values: dict[str, str]) -> TextTable:
    return TextTable(title, [], [False, False], list(values.items()))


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


def _setting(value: Any) -> str:
    """With every digit, so that the run can be repeated from it."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if value is None or value in ("", ()):
        return "blank"
    if isinstance(value, tuple):
        return " ".join(map(_setting, value))
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def parameters(tool: Tool) -> TextTable:
    rows = []
    for declared in tool.parameters():
        value = getattr(tool, declared.name)
        if declared.required:
            source = "given"
        else:
            source = "default" if value == declared.default else f"given (default: {_setting(declared.default)})"
        rows.append([declared.label, declared.name, _setting(value), declared.unit, source, declared.help])
    return TextTable("", ["Parameter", "Name", "Value", "Unit", "Source", "Meaning"], [False] * 6, rows)
