"""Tables as text: a tool's own, and the record of its choices and parameters."""

from itertools import islice, zip_longest
from numbers import Integral, Real
from typing import Any

import numpy as np

from orecast.data.figures import Table
from orecast.framework.tool import Tool
from orecast.report._blocks import TextTable
from orecast.report._numbers import figures

_MOST_ROWS = 200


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
    numeric = [
        name in table.figures or any(isinstance(value, Real) for value in column)
        for name, column in zip(table.columns, columns, strict=True)
    ]
    rows = [[_cell(value) for value in row] for row in zip_longest(*columns)]
    shades = [] if table.shades is None else [[0.0, *row] for row in np.round(0.55 * table.shades, 2).tolist()]
    return TextTable(
        table.title, list(table.columns), numeric, rows, remark, shades, np.flatnonzero(table.totals).tolist()
    )


def facts(title: str, values: dict[str, str]) -> TextTable:
    return TextTable(title, [], [False, False], list(values.items()))


def _setting(value: Any) -> str:
    """A parameter's value as text, with every digit, so that the run can be repeated from it."""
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
