"""Parameters of the plurigaussian model."""

from dataclasses import dataclass

from orecast.framework.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class RockTypeSettings:
    """The rule, the proportions and the Gaussian fields of a simulation of rock types."""

    variable: str = parameter(
        kind="category", label="Rock type", group="Data", help="The column of the samples with names or codes."
    )
    missing: str = parameter(
        "auto",
        list_separator=",",
        label="Missing-value codes",
        group="Data",
        advanced=True,
        help="Names or codes that mean 'not logged', with commas between them; none; or auto, which takes NA, -9, -99 "
        "and the like.",
    )
    rule: str = parameter(
        "",
        label="Rule",
        group="Domains",
        help="As in 'field1(soil, field2(ore, waste))': each field is cut into slices, from low values to high, and "
        "types touch only where their slices do. 'layers(soil, oxide, fresh)' keeps layers in that order from the top "
        "down. Leave empty to propose one from the contacts.",
    )
    fields: int = parameter(
        3,
        label="Most fields",
        group="Domains",
        minimum=1,
        maximum=8,
        advanced=True,
        needs=("rule", ""),
        help="The most Gaussian fields that a proposed rule may use. Each takes as long as one simulation of a grade.",
    )
    proportions: str = parameter(
        "vertical",
        label="Proportions",
        group="Domains",
        choices=("vertical", "global", "curve"),
        needs=("local_proportions", ""),
        help="Vertical keeps the order of layers if the logs show one and the model is fitted, and else follows a "
        "smoothed curve of the proportions by level. Curve always follows the curve. In 2D both are global.",
    )
    datum: str = parameter(
        "auto",
        label="Levels from",
        group="Domains",
        choices=("auto", "elevation", "ground"),
        advanced=True,
        help="Whether the curve follows elevation, or depth below the tops of the holes. Auto takes the one that "
        "predicts left-out holes better. Any other choice uses the curve, even for layers.",
    )
    local_proportions: str = parameter(
        "",
        label="Prefix of local proportions",
        group="Domains",
        advanced=True,
        help="Take the proportions from the targets' arrays: with 'p_', those called p_ore, p_waste and so on.",
    )
    model: str = parameter(
        "",
        label="Variogram models of the fields",
        group="Model",
        help="One for all fields, as in '1 spherical(130, 75, 7; 90)', or one for each, on a line each or with | "
        "between them. Layers take one for each contact, as in 'elevation: 9 spherical(200)'. Leave empty to fit them.",
    )
    sweeps: int = parameter(
        0,
        label="Gibbs sweeps",
        group="Simulation",
        minimum=0,
        maximum=1_000_000,
        advanced=True,
        help="How often the fields' values at the samples are drawn anew. 0 chooses it: more for smoother fields.",
    )
