"""Parameters for transforming several variables together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from orecast.framework.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class CompositionSettings:
    """How the parts are closed and made into independent normal scores."""

    units: str = parameter(
        "",
        list_separator=",",
        label="Units",
        group="Data",
        help="Of each part, as in '%, %, ppm': %, ppm, g/t, ppb or fraction. Results keep them. Leave empty if all "
        "are in the unit of the total.",
    )
    detection_limits: Sequence[float] = parameter(
        (),
        label="Detection limits",
        group="Data",
        minimum=0,
        advanced=True,
        help="Of each part, in its own unit; 0 for none. Lower values, zeros too, become 65% of the limit.",
    )
    sigma0: float = parameter(
        0.1,
        label="Kernel width",
        group="Transform",
        minimum=0.02,
        maximum=10,
        advanced=True,
        help="Of the flow's kernels, in standard deviations. Narrower ones keep results closer to the samples' values.",
    )
    passes: int = parameter(
        1,
        label="Passes",
        group="Transform",
        minimum=1,
        maximum=10,
        advanced=True,
        help="How often the flow is applied. Each pass makes the scores more normal, and costs as much again.",
    )
    widen: bool = parameter(
        True,
        label="Widen simulated scores",
        group="Transform",
        advanced=True,
        help="The samples' scores vary less than the flow expects, so realizations would too. This restores their "
        "spread before the inverse, except at the samples.",
    )
    maf: str = parameter(
        "auto",
        label="MAF",
        group="Transform",
        choices=("auto", "always", "never"),
        advanced=True,
        help="Turn the scores into minimum/maximum autocorrelation factors, so that each can be simulated alone. Auto "
        "does so if it lowers their cross variograms.",
    )
    maf_lag: float | None = parameter(
        None,
        label="Lag of MAF",
        group="Transform",
        unit="length",
        minimum=0,
        advanced=True,
        help="The distance at which the factors are decorrelated. Leave empty for the one that does best overall.",
    )


def total_parameter(blank: str) -> Any:
    return parameter(
        None,
        label="Total",
        group="Data",
        minimum=1e-12,
        maximum=1e15,
        help=f"What the parts and a filler sum to: 100 for percent, 1 for fractions. Leave empty {blank}.",
    )
