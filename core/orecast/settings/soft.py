"""Parameters for soft data."""

from dataclasses import dataclass

from orecast.framework.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class SoftSettings:
    """Where the soft samples are, and how they are used."""

    soft_use: str = parameter(
        "calibrated",
        label="Use of soft data",
        group="Soft data",
        choices=("calibrated", "ignore", "collocated", "experimental", "gaussian"),
        help="Calibrated corrects their bias and weighs them by their error. Collocated takes them as a secondary "
        "variable. Experimental and gaussian are the paper's local distributions, which keep part of the bias.",
    )
    soft_variable: str = parameter(
        "",
        label="Soft variable",
        group="Soft data",
        help="The soft data's column, if its name is not that of the variable.",
    )
    soft_flag: str = parameter(
        "",
        kind="column",
        label="Soft flag",
        group="Soft data",
        help="For hard and soft samples in one table: a column that is 1 in the soft rows, and 0 or blank in the hard.",
    )
    soft_deviation: str = parameter(
        "",
        label="Own standard deviation",
        group="Soft data",
        advanced=True,
        help="A column of the soft data. A row that has one is taken as unbiased, with its value as its mean.",
    )
    soft_low: str = parameter(
        "",
        label="Interval from",
        group="Soft data",
        advanced=True,
        help="A column of the soft data: the least that a grade is.",
    )
    soft_high: str = parameter(
        "",
        label="Interval to",
        group="Soft data",
        advanced=True,
        help="A column of the soft data: the most that a grade is, as below detection. The row needs no value.",
    )
    soft_error: str = parameter(
        "auto",
        label="Soft error",
        group="Soft data",
        choices=("auto", "constant", "growing"),
        advanced=True,
        needs=("soft_use", "calibrated"),
        help="Whether the error is the same at all grades or grows with them; auto fits a mix.",
    )
    soft_neighbours: int = parameter(
        15,
        label="Values per local distribution",
        group="Soft data",
        minimum=2,
        maximum=200,
        advanced=True,
        help="How many of the nearest soft values make an experimental or gaussian distribution.",
    )
    correlation: float | None = parameter(
        None,
        label="Correlation",
        group="Soft data",
        minimum=-0.99,
        maximum=0.99,
        advanced=True,
        needs=("soft_use", "collocated"),
        help="Between the grade and the secondary variable. Leave empty to estimate it.",
    )
