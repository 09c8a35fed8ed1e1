"""Parameters that name the domains of the samples and of the targets."""

from typing import Any

from orecast.framework.parameters import parameter


def domain_parameter() -> Any:
    return parameter(
        "",
        kind="category",
        label="Domain",
        group="Domains",
        help="A column of rock types or domains. Each is modelled from its own samples alone, with hard boundaries.",
    )


def domain_array_parameter() -> Any:
    return parameter(
        "",
        kind="array",
        label="Domains of the targets",
        group="Domains",
        help="The targets' array with the same names or codes. Leave empty for the one called like the domain.",
    )
