"""A table laid out so that ParaView's line chart draws it well with no setting changed."""

from collections.abc import Collection, Mapping

import numpy as np

# ParaView takes a column of this name as the x axis, and plots all the others.
X_AXIS = "bin_extents"
# The output port that holds a tool's main table in this layout.
CHART = "chart"


def chart_columns(table: Mapping[str, np.ndarray], charted: Collection[str] = ()) -> dict[str, np.ndarray]:
    """A series for each measure in each group of rows that the text columns name, blank outside its group.

    A measure is a column of decimals that varies within a group, or else one of `charted`. The first is the x axis.
    """
    texts = [values for values in table.values() if values.dtype.kind in "OU"]
    count = len(next(iter(table.values()), ()))
    labels = np.array([", ".join(str(values[row]) for values in texts) for row in range(count)], dtype=object)
    groups = {label: labels == label for label in dict.fromkeys(labels)}
    measures = [name for name in charted if name in table] or [
        name
        for name, values in table.items()
        if values.dtype.kind == "f" and any(len(np.unique(values[rows])) > 1 for rows in groups.values())
    ]
    if not measures:
        return {}
    x = table[measures[0]]
    columns = {X_AXIS: x}
    for label, rows in groups.items():
        for name in measures[1:]:
            if np.isfinite(table[name][rows]).any():
                columns[f"{name}, {label}" if label else name] = np.where(rows, table[name], np.nan)
    # With no second measure, plot the only one against its row.
    return columns if len(measures) > 1 else {measures[0]: x}
