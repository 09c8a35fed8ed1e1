"""Parameters for reading drill-hole tables."""

from typing import Any, Protocol

from orecast.data.units import LENGTH_UNIT_HELP, METRES
from orecast.framework.parameters import parameter


def dips_parameter() -> Any:
    return parameter(
        "auto",
        label="Dips",
        group="Data",
        choices=("auto", "negative-down", "positive-down", "from-vertical"),
        help="Which way the dips count. auto takes as downwards the sign that nine holes in ten start with.",
    )


def missing_parameter() -> Any:
    return parameter(
        "auto",
        list_separator=",",
        label="Missing-value codes",
        group="Data",
        advanced=True,
        help="Numbers that mean 'not assayed' among the assays: a list, none, or auto for -9, -99, -999 and the like. "
        "Give both, as in auto, -5, to add a code to those.",
    )


def length_unit_parameter() -> Any:
    return parameter("auto", label="Unit of length", group="Data", choices=("auto", *METRES), help=LENGTH_UNIT_HELP)


def depth_unit_parameter() -> Any:
    return parameter(
        "auto",
        label="Unit of depths",
        group="Data",
        choices=("auto", *METRES),
        advanced=True,
        help="That of the depths down the holes, where their names state none. They are converted to the unit of the "
        "coordinates, which auto takes them to have.",
    )


def column_parameter(role: str) -> Any:
    label, holds = {
        "hole": ("Hole", "the holes' names"),
        "from": ("From", "the intervals' upper depths"),
        "to": ("To", "the intervals' lower depths"),
        "depth": ("Survey depth", "the stations' depths down the hole"),
        "azimuth": ("Azimuth", "azimuths, in degrees clockwise from north"),
        "dip": ("Dip", "dips, in degrees"),
        "rock": ("Rock type", "rock types, whose contacts no composite crosses, or none"),
    }[role]
    help = f"The column of {holds}. Leave empty to find it under its usual names."
    return parameter("", label=label, group="Table columns", advanced=True, help=help)


def as_listed(names: Any) -> Any:
    """A list of names from Python as the text that the parameter `variables` holds."""
    return "".join(f"{name};" for name in names) if isinstance(names, list | tuple) else names


class HoleSettings(Protocol):
    """A tool that has these parameters, and one such as `from_column` for each role of `column_parameter`."""

    @property
    def variables(self) -> str: ...
    @property
    def dips(self) -> str: ...
    @property
    def missing(self) -> str: ...
    @property
    def length_unit(self) -> str: ...
    @property
    def depth_unit(self) -> str: ...
    @property
    def rock_column(self) -> str: ...
