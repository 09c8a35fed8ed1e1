"""For the tests that run every tool, whatever kind of input it takes."""

from dataclasses import replace

import numpy as np

from orecast import Grid, Result, Samples, tools


def naming(tool, variable):
    """The parameters that a tool needs on samples with this variable."""
    return {each.name: variable for each in tool.parameters() if each.required or each.name == "variable"}


def run_any(tool, samples, grid):
    """Run on the samples, or on three realizations of them on the grid, with the arrays `rock` and `mass` too."""
    if not tool.takes_realizations:
        return tool.run(samples, grid if tool.takes_targets else None)
    model = "0.1 nugget + 0.9 spherical(60)"
    made = tools.SGSSimulate(variable=tool.variable, model=model, decluster=False, realizations=3).run(samples, grid)
    made.realizations[tool.variable].flags.writeable = False
    rows = np.arange(len(grid))
    return tool.run(replace(made, arrays=made.arrays | {"rock": rows % 3, "mass": 2.0 + rows % 5}))


def drawn(values, targets=None, **arrays):
    """A result that holds these realizations of Cu; by default on a row of unit cubes."""
    values = np.asarray(values, np.float32)
    targets = Grid((0, 0, 0), 1, (values.shape[1], 1, 1)) if targets is None else targets
    arrays = {name: np.asarray(array) for name, array in arrays.items()}
    return Result(tools.SGSSimulate(variable="Cu"), Samples(np.empty((0, 3))), targets, arrays, {}, {"Cu": values})
