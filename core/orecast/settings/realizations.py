"""Parameters of the tools that work on a simulation's realizations."""

from dataclasses import dataclass

from orecast.framework.parameters import parameter, threads_parameter


@dataclass(frozen=True, kw_only=True)
class RealizationSettings:
    """Which variable's realizations are read."""

    variable: str = parameter(
        "",
        label="Variable",
        group="Data",
        help="Whose realizations or estimates to use, or an array of grades. Leave empty if the input has only one.",
    )
    threads: int = threads_parameter()
