"""The synthetic samples of make.R, its models in Orecast's words, and what R gstat computed from them."""

from pathlib import Path

import numpy as np

from orecast import Samples

_FLAT, _DIPPING = "(90, 36; 166)", "(120, 60, 24; 30, -20, 15)"
_SHAPES = ("spherical", "exponential", "gaussian")
#: By space and name.
MODELS = {
    **{("2d", shape): f"0.2 nugget + 0.8 {shape}{_FLAT}" for shape in _SHAPES},
    ("2d", "nested"): "0.2 nugget + 0.3 exponential(30, 24; 40) + 0.5 spherical(150, 60; 166)",
    **{("3d", shape): f"0.2 nugget + 0.8 {shape}{_DIPPING}" for shape in _SHAPES},
    ("3d", "nested"): f"0.2 nugget + 0.3 exponential(60, 30, 30; 100, 10) + 0.5 spherical{_DIPPING}",
}


def rows(name, **wanted):
    """The rows of a table that have these values."""
    table = np.genfromtxt(
        Path(__file__).with_name(f"{name}.csv"), delimiter=",", names=True, dtype=None, encoding="utf-8"
    )
    for column, value in wanted.items():
        table = table[table[column] == value]
    assert len(table)
    return table


def coords_of(table):
    return np.column_stack([table[axis] for axis in "xyz" if axis in table.dtype.names])


def samples(space):
    table = rows(f"synthetic_samples_{space}")
    return Samples(coords_of(table), {"v": table["v"]})


def targets(space):
    return Samples(coords_of(rows(f"synthetic_targets_{space}")))
