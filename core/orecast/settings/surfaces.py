"""Parameters for modelling one unit between its top and its base."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from orecast.framework.inputs import Input
from orecast.framework.parameters import parameter, threads_parameter

#: The names in the column that GradeDomain makes.
MINERALISED, WASTE = "mineralised", "waste"
#: The variable of UnitSimulate's realizations.
UNIT_SHARE = "unit_share"
UNIT = Input(
    "unit_shares",
    "model",
    "Unit shares",
    "The realizations of UnitSimulate on the same blocks. Only the unit's share of each block then counts.",
)


def mesh_size_parameter() -> Any:
    return parameter(
        None,
        label="Mesh size",
        group="Surfaces",
        unit="length",
        minimum=1e-6,
        maximum=1e9,
        advanced=True,
        help="The distance between the corners of the triangles. Leave empty for about a quarter of the hole spacing.",
    )


@dataclass(frozen=True, kw_only=True)
class UnitSettings:
    """Which unit, how it lies, and how far it may reach."""

    variable: str = parameter(
        kind="category", label="Rock types", group="Data", help="The column of the samples with the logged units."
    )
    unit: str = parameter(
        "",
        list_separator=",",
        label="Unit",
        group="Data",
        help="Its name in that column, or several with commas between them, which are taken as one. Leave empty for "
        "mineralised, or else for the one that the most holes pass through.",
    )
    orientation: Sequence[float] = parameter(
        (),
        label="Dip and dip direction",
        group="Surfaces",
        unit="degrees",
        minimum=0,
        maximum=360,
        help="Of the plane that the unit roughly follows, as in 70, 120. Leave empty to find it from the holes.",
    )
    reach: float | None = parameter(
        None,
        label="Reach",
        group="Surfaces",
        unit="length",
        minimum=1e-6,
        maximum=1e15,
        help="The unit ends this far from the nearest hole that tests it: in plan, or if it is steep, in its own "
        "plane. Leave empty for the hole spacing.",
    )
    mesh_size: float | None = mesh_size_parameter()
    threads: int = threads_parameter()
