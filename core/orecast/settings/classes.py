"""Parameters of the rules that class blocks."""

from collections.abc import Sequence
from dataclasses import dataclass

from orecast.framework.parameters import PerTarget, parameter


@dataclass(frozen=True, kw_only=True)
class ClassSettings:
    """The rule, and the limits of each rule."""

    by: str = parameter(
        "auto",
        label="Class by",
        group="Classes",
        choices=("auto", "spacing", "pass", "production", "error"),
        help="The distance to the holes, the search pass of kriging, the error of a quarter's and a year's "
        "production, or each block's own error. Auto is spacing for a kriged model, and error for a simulated one.",
    )
    hole_distances: Sequence[float] = parameter(
        (),
        label="Distances to the holes",
        group="Classes",
        unit="length",
        minimum=0,
        help="The largest mean distance to the three nearest holes of measured, indicated and inferred blocks. A "
        "square pattern of 50 gives at most 35.4. By production, only the third counts. Leave empty to choose them "
        "from the variogram and the drilling.",
    )
    last_passes: Sequence[float] = parameter(
        (1.0, 2.0, 3.0),
        label="Last passes",
        group="Classes",
        minimum=0,
        needs=("by", "pass"),
        help="The last search pass of measured, indicated and inferred blocks. With 0 1 2, none is measured.",
    )
    production: float | None = parameter(
        None,
        label="Production",
        group="Classes",
        unit="tonnes a year",
        minimum=1e-9,
        needs=("by", "production"),
        help="The tonnes of these blocks that are mined in a year. Leave empty for Taylor's rule.",
    )
    production_error: float = parameter(
        0.15,
        label="Error of the production",
        group="Classes",
        minimum=0,
        maximum=10,
        needs=("by", "production"),
        help="The largest relative error of a quarter's grade for measured, and of a year's for indicated.",
    )
    window_height: float | None = parameter(
        None,
        label="Height of the window",
        group="Classes",
        unit="length",
        minimum=1e-9,
        advanced=True,
        needs=("by", "production"),
        help="That of the benches that are mined at once. Leave empty for a window in the shape of a block.",
    )
    reference: PerTarget = parameter(
        "",
        kind="array",
        label="Reference",
        group="Data",
        help="An array of the input with the true grades. Leave empty to go by the spread of the realizations.",
    )
    confidence: float = parameter(
        0.9,
        label="Confidence",
        group="Classes",
        minimum=0.5,
        maximum=1,
        needs=("reference", ""),
        help="The share of the realizations that must stay within the error: 0.9 is 90%.",
    )
    measured: float = parameter(
        0.3,
        label="Measured up to",
        group="Classes",
        minimum=0,
        maximum=10,
        help="By error, the largest relative error of a measured block: 0.3 is 30%.",
    )
    indicated: float = parameter(
        0.5,
        label="Indicated up to",
        group="Classes",
        minimum=0,
        maximum=10,
        help="By error, the largest relative error of an indicated block. All others are inferred.",
    )
    smoothing: int | None = parameter(
        None,
        kind="integer",
        label="Smoothing",
        group="Classes",
        minimum=0,
        maximum=50,
        help="Each block takes the class of most blocks within so many of it; 0 keeps islands. Leave empty for 1, or "
        "by error for 0.",
    )
    barren: float | None = parameter(
        None,
        label="Barren up to",
        group="Classes",
        minimum=-1e30,
        maximum=1e30,
        advanced=True,
        help="Blocks with no more than this grade are unclassified. Leave empty for a hundredth of the model's mean, "
        "or by error for no limit.",
    )
