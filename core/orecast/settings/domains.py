"""Parameters that name the domains of the samples and of the targets."""

from typing import Any

from orecast.framework.parameters import parameter


def domain_parameter() -> Any:
    return parameter(
        "",
        kind="category",
        label="Domain",
        group="Domains",
        help="A column of rock types or domains. Each is modelled from its own samples, with hard boundaries unless "
        "soft_boundaries are given.",
    )


def domain_array_parameter() -> Any:
    return parameter(
        "",
        kind="array",
        label="Domains of the targets",
        group="Domains",
        help="The targets' array with the same names or codes. Leave empty for the one called like the domain.",
    )


def soft_boundaries_parameter() -> Any:
    return parameter(
        "",
        label="Soft boundaries",
        group="Domains",
        list_separator=",",
        help="Samples within this distance of another domain inform it too. Give one distance for all contacts, or "
        "pairs, as in 'Oxide and Fresh=5', or one way, as in 'Waste into Ore=2'. ContactAnalysis proposes them. Leave "
        "empty for hard boundaries.",
    )
