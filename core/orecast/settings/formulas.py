"""Parameters of the tools that calculate and filter."""

from dataclasses import dataclass

from orecast.framework.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class FormulaSettings:
    """What is calculated, and what is kept."""

    formulas: str = parameter(
        "",
        list_separator=";",
        label="Formulas",
        group="Data",
        help="As in CuEq = CU + 2.2 * NI; Zone = if(ROCK in ('LIM', 'FER'), 'oxide', 'fresh'), with semicolons between "
        "them. Put text in single quotes, and a name with spaces or signs in square brackets, as in [Cu %].",
    )
    keep: str = parameter(
        "",
        label="Keep only",
        group="Data",
        help="A condition, as in CuEq > 0.2 and ROCK != 'waste'. It may use the formulas' results. Leave empty to keep "
        "everything.",
    )
