"""The input and the parameters that turn wireframes into domains."""

from typing import Any, Protocol

from orecast.framework.inputs import Input
from orecast.framework.parameters import parameter

#: The domain that has no tonnes.
AIR = "air"
OUTSIDE, COLUMN = "outside", "domain"


class WireframeSettings(Protocol):
    """A tool that has the three parameters below."""

    @property
    def domains(self) -> str: ...
    @property
    def outside(self) -> str: ...
    @property
    def flag_column(self) -> str: ...


def wireframes_input(use: str, required: bool = False) -> Input:
    return Input("wireframes", "surfaces", "Wireframes", f"Solids and surfaces, each with a name. {use}", required)


def domains_parameter(group: str = "Domains") -> Any:
    return parameter(
        "",
        list_separator=";",
        label="Domains",
        group=group,
        help="Rules in order of priority, as in 'air = above ground; oxide = inside lode and above base; fresh = "
        "inside lode'. The sides are inside, outside, above and below. Leave empty for a domain in each solid, in "
        "their order.",
    )


def outside_parameter(group: str = "Domains") -> Any:
    return parameter(OUTSIDE, label="The rest", group=group, help="The name of the domain where no rule is met.")


def flag_column_parameter(group: str = "Domains") -> Any:
    return parameter(COLUMN, label="Column of domains", group=group, advanced=True, help="The name of the new column.")
