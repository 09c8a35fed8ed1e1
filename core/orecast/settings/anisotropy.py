"""Parameters of local anisotropy."""

from dataclasses import dataclass
from typing import Any

from orecast.framework.inputs import WALLS, Input
from orecast.framework.parameters import PerTarget, parameter

GUIDE = Input(
    "guide",
    "surface",
    "Guide surface",
    "With local anisotropy, a surface or a thin solid that the layers of grade are parallel to.",
)
#: The surfaces that may be steep, and so must be read as they are in 3D.
SHEETS = (GUIDE, *WALLS)
#: The choice that records that a run had a guide, which no saved result holds.
GUIDED = "Guide surface given"
#: The parameters that give each target's angles.
ANGLE_ARRAYS = ("azimuth_array", "dip_array", "third_angle_array")


def angle_parameter(label: str, text: str) -> Any:
    return parameter(
        "", kind="array", label=label, group="Model", advanced=True, needs=("anisotropy", "local"), help=text
    )


@dataclass(frozen=True, kw_only=True)
class AnisotropySettings:
    """Whether the ellipsoids turn from target to target, and the arrays that may give their angles."""

    anisotropy: str = parameter(
        "global",
        label="Anisotropy",
        group="Model",
        choices=("global", "local"),
        help="Local turns the model and the search at each target, to follow folds. The angles come from a guide "
        "surface or from arrays; with neither they are inferred from the samples, and used only if they predict "
        "holes that are left out better.",
    )
    azimuth_array: PerTarget = angle_parameter(
        "Azimuths of the targets",
        "The targets' array with the azimuth of the major axis, in degrees clockwise from north.",
    )
    dip_array: PerTarget = angle_parameter(
        "Dips of the targets",
        "The targets' array with the dip of the major axis, in degrees, negative downwards. Leave empty for 0.",
    )
    third_angle_array: PerTarget = angle_parameter(
        "Third angles of the targets",
        "The targets' array with the rotation about the major axis, in degrees, as in a model. Leave empty for 0.",
    )
